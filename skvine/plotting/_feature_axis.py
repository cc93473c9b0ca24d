"""A feature's values along an axis, in the column's own order."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from .._columns import is_interval
from .._utils.typing import Array

_GRID_SIZE = 40
# More numbers held as text than this are measurements, and too many to label one by one.
_MOST_TEXT_CODES = 12


class Feature(NamedTuple):
    """A column's values, and the levels of its dtype if that is ordered."""

    values: Array
    order: list[object] | None


def known(values: Array) -> Array:
    """Which values are not missing."""
    # pandas' NA is neither equal nor unequal to itself.
    return np.array([v is not None and (v == v) is True for v in values.tolist()], dtype=bool)


def order_keys(column: Feature) -> tuple[Array, Array]:
    """The rows of a column that are known, and keys that sort them in its order."""
    rows = np.flatnonzero(known(column.values))
    return rows, _sort_keys(column.values[rows], column.order)


def grid_rows(column: Feature) -> Array:
    """Rows whose values cover the range of a column, in its order."""
    rows, keys = order_keys(column)
    distinct, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    if len(distinct) > _GRID_SIZE:
        levels = np.linspace(0.005, 0.995, _GRID_SIZE)
        first = first[np.unique(np.quantile(codes, levels).astype(int))]
    return rows[first]


def is_measured(grid: Array) -> bool:
    """Whether the values rise along a scale. Others get one labelled place each."""
    if isinstance(grid[0], str) and len(grid) <= _MOST_TEXT_CODES:
        return False
    try:
        places = coordinates(grid)
    except (TypeError, ValueError):
        return False
    return bool(np.all(places[1:] >= places[:-1]))


def is_duration(values: Array) -> bool:
    """Whether the values are lengths of time."""
    return len(values) > 0 and isinstance(values[0], timedelta | np.timedelta64)


def coordinates(values: Array) -> Array:
    """Numbers, dates, or durations in days. Raises TypeError or ValueError for labels."""
    if is_duration(values):
        return values.astype("m8[us]") / np.timedelta64(1, "D")
    if values.dtype.kind == "M":
        return values
    if len(values) and isinstance(values[0], date):  # as the clock read, in its own time zone
        naive = [v.replace(tzinfo=None) if hasattr(v, "tzinfo") else v for v in values]
        return np.array(naive, dtype="M8[us]")
    return values.astype(float)


def _sort_keys(values: Array, declared: list[object] | None) -> Array:
    if declared is not None:
        place = {level: index for index, level in enumerate(declared)}
        return np.array([place[str(v) if is_interval(v) else v] for v in values.astype(object)])
    if values.dtype.kind not in "OUT":
        return values
    ranks = {value: rank for rank, value in enumerate(_sorted(set(values.tolist())))}
    return np.array([ranks[value] for value in values.tolist()])


def _sorted(values: set[Any]) -> list[Any]:
    """Numbers by size, whether or not they are held as text, and then the rest."""
    if not any(isinstance(value, str) for value in values):
        return sorted(values)

    def key(value: Any) -> tuple[float, str]:
        try:
            return float(np.nan_to_num(float(value), nan=np.inf)), str(value)
        except (TypeError, ValueError):
            return np.inf, str(value)

    return sorted(values, key=key)
