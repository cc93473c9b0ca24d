"""Read the conditions that a user gives: a value or a range, for all rows or for each."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._core.intervals import Intervals
from .._core.unit_cube import unit_scores
from .._utils.checks import check_integer
from .._utils.typing import Array
from .sequential import Conditions

# From a key and the parameter's name, to a column's position.
Finder = Callable[[object, str], int]


class Ends(NamedTuple):
    """Closed ranges in the user's units, as (scenario, column).

    Equal ends are a value, and infinite ones are open.
    """

    low: Array
    high: Array

    @classmethod
    def of_values(cls, matrix: Array) -> "Ends":
        """Rows of values, with NaN for no condition."""
        missing = np.isnan(matrix)
        return cls(np.where(missing, -np.inf, matrix), np.where(missing, np.inf, matrix))

    @property
    def values(self) -> Array:
        """The values, with NaN elsewhere."""
        return np.where(self.low == self.high, self.low, np.nan)

    @property
    def is_range(self) -> Array:
        """Where a range limits a column."""
        return (self.low < self.high) & (np.isfinite(self.low) | np.isfinite(self.high))

    def take(self, rows: Array) -> "Ends":
        """Some of the scenarios."""
        return Ends(self.low[rows], self.high[rows])

    def n_rows(self, n_samples: int) -> int:
        """How many rows are drawn: `n_samples` of one scenario, or one for each of several."""
        check_integer("n_samples", n_samples, 1)
        if (size := len(self.low)) > 1 and n_samples not in (1, size):
            raise ValueError(
                f"n_samples is {n_samples}, but given holds {size} scenarios, with one row drawn "
                "for each. Give a single value for each column, or a tuple (low, high) for a "
                "range; or leave n_samples out."
            )
        return max(size, n_samples)


def read_columns(columns: Iterable[Hashable] | None, find: Finder) -> tuple[int, ...]:
    """The positions of the columns in `conditioning`."""
    if columns is None:
        return ()
    if isinstance(columns, str) or not np.iterable(columns):
        raise TypeError(f"conditioning must be a list of columns, or None; got {columns!r}.")
    positions = [find(key, "conditioning") for key in columns]
    if len(set(positions)) < len(positions):
        raise ValueError("conditioning has the same column twice; drop one.")
    return tuple(positions)


def read_ends(
    name: str,
    given: Mapping[Hashable, object],
    n_columns: int,
    find: Finder,
    encode: Callable[[int, object, bool], Array],
) -> Ends:
    """The conditions in the parameter `name`.

    `encode` takes a column, one or many cells, and whether they are ends of ranges. It gives their
    numbers, with NaN for none.
    """
    if not isinstance(given, Mapping):
        raise TypeError(
            f"{name} must be a dict from column to a value or a range (low, high); got a "
            f"{type(given).__name__}."
        )
    found: dict[int, tuple[object, bool, list[Array]]] = {}
    for key, condition in given.items():
        if (column := find(key, name)) in found:
            raise ValueError(f"{name} must hold a single value or range for column {key!r}.")
        is_range = isinstance(condition, tuple)
        cells = condition if isinstance(condition, tuple) else (condition,)
        depths = [np.asarray(cell, dtype=object).ndim for cell in cells]
        if len(cells) != 1 + is_range or max(depths) > 1:
            raise ValueError(
                f"{name} must hold a single value for column {key!r}, a tuple (low, high), or "
                "arrays in their place with one entry a scenario."
            )
        numbers = [encode(column, cell, is_range) for cell in cells]
        # None opens a range on purpose, but a lone NaN is a mistake.
        pairs = zip(cells, depths, numbers, strict=True)
        if any(not d and np.isnan(x[0]) and not (is_range and c is None) for c, d, x in pairs):
            raise ValueError(f"{name} has no usable value for column {key!r}; leave it out.")
        found[column] = key, is_range, numbers
    sizes = {len(x) for _, _, numbers in found.values() for x in numbers} - {1}
    if len(sizes) > 1 or 0 in sizes:
        raise ValueError(
            f"The arrays in {name} must have one length, above 0; got {sorted(sizes)}."
        )
    ends = Ends.of_values(np.full((max(sizes, default=1), n_columns), np.nan))
    for column, (key, is_range, numbers) in found.items():
        ends.low[:, column] = np.where(np.isnan(numbers[0]), -np.inf, numbers[0])
        ends.high[:, column] = np.where(np.isnan(numbers[-1]), np.inf, numbers[-1])
        low, high = ends.low[:, column], ends.high[:, column]
        if is_range and ((low > high) | (low == np.inf) | (high == -np.inf)).any():
            raise ValueError(empty_range(name, key))
    return ends


def empty_range(name: str, key: object) -> str:
    """The message for a range with nothing in it."""
    return f"{name} has an empty range for column {key!r}: low must be below high."


def unit_conditions(
    given: Mapping[Hashable, object], n_columns: int, find: Finder
) -> tuple[Ends, Conditions]:
    """The parameter `given` of a copula, on the unit scale and in normal scores."""

    def encode(column: int, cells: object, _: bool) -> Array:
        try:
            numbers = np.array(cells, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise ValueError(f"given must hold numbers; column {column} has {cells!r}.") from None
        if (outside := (numbers < 0) | (numbers > 1)).any():
            raise ValueError(
                f"given must lie in the unit interval [0, 1], but column {column} holds "
                f"{numbers[outside][0]:g}. For conditions in the data's units, use VineDensity."
            )
        return numbers

    ends = read_ends("given", given, n_columns, find, encode)
    lower, upper = (ndtri(end.T.clip(0, 1)) for end in ends)
    is_value = (ends.low == ends.high).T
    for key, condition in given.items():
        column = find(key, "given")
        if isinstance(condition, tuple) and (lower[column] >= upper[column]).any():
            raise ValueError(empty_range("given", key))
    points = Intervals.points(lower).lower
    limits = Intervals(np.where(is_value, points, lower), np.where(is_value, points, upper))
    return ends, Conditions(limits, is_value)


def unit_boxes(lower: ArrayLike | None, upper: ArrayLike | None, n_columns: int) -> Conditions:
    """The boxes between corners on the unit cube. NaN or None sets no limit."""

    def scores(corners: ArrayLike | None, name: str, open_end: float) -> Array:
        if corners is None:
            return np.full((n_columns, 1), open_end)
        depth = np.asarray(corners, dtype=object).ndim
        rows: Any = corners if depth > 1 else [corners] if depth else [[corners] * n_columns]
        found = unit_scores(rows, n_columns, allow_nan=True, name=name)
        return np.where(np.isnan(found), open_end, found)

    bottoms, tops = scores(lower, "lower", -np.inf), scores(upper, "upper", np.inf)
    if len({bottoms.shape[1], tops.shape[1]} - {1}) > 1:
        raise ValueError(
            f"lower and upper must have as many rows, or one; got {bottoms.shape[1]} and "
            f"{tops.shape[1]}."
        )
    bottoms, tops = np.broadcast_arrays(bottoms, tops)
    if (empty := bottoms > tops).any():
        row, column = np.argwhere(empty.T)[0]
        raise ValueError(
            f"lower is above upper in row {row} of column {column}, so that range is empty."
        )
    return Conditions.of_ranges(bottoms, tops)
