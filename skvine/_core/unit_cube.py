"""Data on the unit cube, as the copula-level classes take and give it."""

import sys
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri
from scipy.stats import qmc, rankdata

from .._utils.checks import as_generator, check_integer, check_option, check_weights, is_integer
from .._utils.limits import check_columns
from .._utils.typing import Array, Seed
from .intervals import Intervals, clip_scores
from .measures import mid_ranks
from .ties import warn_of_ties


def pseudo_observations(
    X: ArrayLike,
    ties: Literal["average", "min", "max", "first", "random"] = "average",
    *,
    random_state: Seed = 0,
) -> Array:
    """Each column's ranks over n + 1: data on the unit cube, as the copula classes take them.

    Parameters
    ----------
    X : array-like or data frame of shape (n_rows, n_columns) or (n_rows,)
        Numbers. A missing value stays NaN, and n counts a column's known values.
    ties : {"average", "min", "max", "first", "random"}, default="average"
        The rank of equal values: the mean, least or greatest of theirs, or distinct ranks in the
        order of the rows or at random.
    random_state : int, RandomState or Generator, default=0
        Seeds ``ties="random"``.

    Returns
    -------
    ndarray of the shape of `X`
        Values strictly between 0 and 1.

    Examples
    --------
    >>> from skvine import pseudo_observations
    >>> pseudo_observations([[3.1, 7], [-2.0, 7], [0.4, 9]]).tolist()
    [[0.75, 0.375], [0.25, 0.375], [0.5, 0.75]]
    """
    check_option("ties", ties, ("average", "min", "max", "first", "random"))
    try:
        values = _as_floats(X)
    except (TypeError, ValueError) as error:
        raise ValueError(f"X must hold numbers: {error}. VineDensity takes any table.") from None
    if values.ndim not in (1, 2) or not values.size:
        raise ValueError(f"X must have shape (n_rows, n_columns) or (n_rows,); got {values.shape}.")
    rng, columns = as_generator(random_state), values.reshape(len(values), -1)
    result = np.full(columns.shape, np.nan)
    for x, u in zip(columns.T, result.T, strict=True):
        rows = np.flatnonzero(~np.isnan(x))
        rows = rng.permutation(rows) if ties == "random" else rows
        ranks = rankdata(x[rows], "ordinal" if ties in ("first", "random") else ties)
        u[rows] = ranks / (len(rows) + 1)
    return result.reshape(values.shape)


def unit_scores(
    u: ArrayLike, n_columns: int | None, *, allow_nan: bool = False, name: str = "u"
) -> Array:
    """Check `u` and return its normal scores, one row for each of its columns."""
    try:
        u = _as_floats(u)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers in [0, 1]: {error}") from None
    if u.ndim != 2 or 0 in u.shape or n_columns not in (None, u.shape[1]):
        raise ValueError(
            f"{name} must have shape (n_rows, {n_columns or 'n_columns'}); got {u.shape}."
        )
    if n_columns is None:
        check_columns(name, u.shape[1])
    bad = (u < 0) | (u > 1) if allow_nan else ~((u >= 0) & (u <= 1))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        if np.isnan(u[row, column]):
            raise ValueError(
                f"{name} must lie in [0, 1], but column {column} is missing (NaN) in row {row}. "
                "Leave out the rows with missing values."
            )
        raise ValueError(
            f"{name} must lie in [0, 1], but column {column} holds {u[row, column]:g}. Transform "
            "the data to ranks over n + 1 first, or use VineDensity, which fits the margins too."
        )
    return ndtri(np.ascontiguousarray(u.T))


def unit_intervals(
    u: ArrayLike,
    lower: ArrayLike | None,
    n_columns: int | None,
    *,
    allow_nan: bool = True,
    name: str = "u",
) -> list[Intervals]:
    """Check `u` and its left limits `lower`, if any, and return each column's intervals."""
    tops = unit_scores(u, n_columns, allow_nan=allow_nan, name=name)
    if lower is None:
        return list(map(Intervals.points, tops))
    bottoms = unit_scores(lower, len(tops), allow_nan=True, name="lower")
    if bottoms.shape != tops.shape:
        raise ValueError(
            f"lower must have the shape of {name}, {tops.T.shape}; got {bottoms.T.shape}."
        )
    if (bad := ~(bottoms <= tops) & ~np.isnan(tops)).any():
        row, column = np.argwhere(bad.T)[0]
        raise ValueError(
            f"lower is missing or above {name} in row {row} of column {column}. It must hold "
            f"F(x-) where {name} holds F(x), and so equal {name} in a continuous column."
        )
    return list(map(_between, bottoms, tops))


def training_intervals(
    u: ArrayLike, lower: ArrayLike | None, n_columns: int | None, sample_weight: ArrayLike | None
) -> tuple[list[Intervals], Array]:
    """Check the arguments of a fit. Return the intervals and weights of the rows that have any."""
    columns = unit_intervals(u, lower, n_columns)
    weights = check_weights(sample_weight, len(columns[0]))
    check_ties(u, columns, weights)
    return [intervals[weights > 0] for intervals in columns], weights[weights > 0]


def is_ranked(intervals: Intervals, weights: Array) -> bool:
    """Whether points are within a rank of their ranks over n + 1, as chance all but never is."""
    size = weights.sum()
    ranks = mid_ranks(intervals.lower, weights) + 0.5
    return bool(np.abs(ndtr(intervals.lower) * (size + 1) - ranks).max() <= weights.max())


def discrete_columns(columns: Sequence[Intervals]) -> tuple[int, ...]:
    """The positions of the columns in which a known value has a left limit below it."""
    return tuple(k for k, x in enumerate(columns) if np.any((x.lower < x.upper) & ~x.missing))


def read_discrete(discrete: Iterable[int], n_columns: int) -> tuple[int, ...]:
    """Check the parameter `discrete`, and return its positions in order."""
    positions = list(discrete) if np.iterable(discrete) else [-1]
    if not all(is_integer(k) and 0 <= k < n_columns for k in positions):
        raise ValueError(
            f"discrete must list positions of columns, from 0 to {n_columns - 1}; got {discrete!r}."
        )
    return tuple(sorted(set(map(int, positions))))


def column_names(u: ArrayLike, n_columns: int) -> list[str]:
    """A frame's names, or else the positions."""
    # An Arrow table's `columns` are its values.
    attribute = "column_names" if hasattr(type(u), "column_names") else "columns"
    return list(map(str, getattr(u, attribute, range(n_columns))))


def check_ties(
    u: ArrayLike, columns: Sequence[Intervals], weights: Array | None = None, name: str = "u"
) -> None:
    """Warn of ties among the values of `u` that have no left limit."""
    warn_of_ties(
        name,
        column_names(u, len(columns)),
        (
            np.where(intervals.lower == intervals.upper, intervals.upper, np.nan)
            for intervals in columns
        ),
        np.ones(len(columns[0])) if weights is None else weights,
        f"Declare them discrete: give F(x) in {name}, and the left limits F(x-) in lower.",
    )


def refuse_lower(lower: ArrayLike | None) -> None:
    """Refuse left limits that came with an estimator's raw rows."""
    if lower is not None:
        raise ValueError("lower is only for copulas; an estimator knows its discrete columns.")


def random_scores(n_samples: int, n_columns: int, random_state: Seed, quasi: bool = False) -> Array:
    """Independent normal scores as (column, row), from a scrambled Sobol sequence if `quasi`."""
    check_integer("n_samples", n_samples, 1)
    rng = as_generator(random_state)
    if not (quasi and n_columns):
        return rng.standard_normal((n_columns, n_samples))
    # Any length beats chance, but SciPy warns unless its first draw is a power of 2 long.
    sequence = qmc.Sobol(n_columns, seed=rng)
    points = np.vstack([sequence.random(1), sequence.random(n_samples - 1)])
    return ndtri(np.ascontiguousarray(points.T) + 2.0**-31)


def _between(bottom: Array, top: Array) -> Intervals:
    points, wide = Intervals.points(top), bottom < top
    if not wide.any():
        return points
    bottom, top = (np.where(np.isinf(end), end, clip_scores(end)) for end in (bottom, top))
    return Intervals(np.where(wide, bottom, points.lower), np.where(wide, top, points.upper))


def _as_floats(u: ArrayLike) -> Array:
    """Floats, with NaN for None, pandas' NA, a null or a masked cell."""
    masked: np.ma.MaskedArray = np.ma.asarray(u)
    cells, missing = np.asarray(masked), np.ma.getmaskarray(masked)
    if cells.dtype.kind == "c":
        raise TypeError("it is complex")
    if cells.dtype == object and (pandas := sys.modules.get("pandas")):
        missing = missing | pandas.isna(cells)
    if missing.any():
        cells = np.where(missing, np.nan, cells.astype(object))
    return cells.astype(float, copy=False)


def golden_shares(ranks: Array) -> Array:
    """Shares that cover [0, 1] evenly over any run of ranks: multiples of the golden ratio."""
    return (0.5 + (5**0.5 - 1) / 2 * ranks) % 1
