"""Data on the unit cube, as the copula-level classes take and give it."""

import sys

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import qmc

from .._utils.checks import as_generator, check_integer
from .._utils.typing import Array, Seed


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
    bad = (u < 0) | (u > 1) if allow_nan else ~((u >= 0) & (u <= 1))
    if bad.any():
        row, column = np.argwhere(bad)[0]
        if np.isnan(u[row, column]):
            raise ValueError(
                f"{name} must lie in [0, 1], but column {column} is missing (NaN) in row {row}. "
                "Leave out the rows with gaps."
            )
        raise ValueError(
            f"{name} must lie in [0, 1], but column {column} holds {u[row, column]:g}. Transform "
            "the data to ranks over n + 1 first, or use VineDensity, which fits the margins too."
        )
    return ndtri(np.ascontiguousarray(u.T))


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
