"""A feature's values along an axis, in the column's own order."""

from __future__ import annotations

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from .._columns import Data, Table, as_table, cells_and_keys, find_column
from .._utils.typing import Array, TableLike

_GRID_SIZE = 40
# More numbers held as text than this are measurements, and too many to label one by one.
_MOST_TEXT_CODES = 12


class Feature(NamedTuple):
    """A column of a table: its values, and floats that sort them, which are NaN if missing."""

    table: Table
    position: int
    values: Array
    keys: Array

    @classmethod
    def read(cls, X: TableLike, feature: object) -> Feature:
        """The column that a name or a position refers to, found as the estimators find one."""
        table = as_table(X)
        position = find_column(table.labels, feature, "feature must be one column of X, but it")
        return cls(table, position, *cells_and_keys(table.column(position)))

    @property
    def name(self) -> str:
        """The column's name."""
        return str(self.table.labels[self.position])

    @property
    def known(self) -> Array:
        """The rows that have a value."""
        return np.flatnonzero(~np.isnan(self.keys))

    def grid_rows(self) -> Array:
        """Rows whose values cover the range of the column, in its order."""
        _, first, codes = np.unique(self.keys[self.known], return_index=True, return_inverse=True)
        if len(first) > _GRID_SIZE:
            levels = np.linspace(0.005, 0.995, _GRID_SIZE)
            first = first[np.unique(np.quantile(codes, levels).astype(int))]
        return self.known[first]

    def crossed(self, rows: Array, donors: Array) -> Data:
        """Some rows, with this column from other rows. The container stays, for a pipeline."""
        column = list(self.table.take(donors).series())[self.position]
        return self.table.take(rows).with_columns({self.position: column})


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
