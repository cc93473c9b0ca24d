"""Measures of a pair's copula, from weighted ranks."""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from .._core.ties import warn_of_ties
from .._core.unit_cube import column_names
from .._utils.checks import check_number, check_option
from .._utils.typing import Array

MeasureName: TypeAlias = Literal[
    "spearman", "lower_tail", "upper_tail", "permutation", "reflection"
]
# From two arrays of ranks, and weights that sum to 1, all with the rows along the last axis.
Measure = Callable[[Array, Array, Array], Array]
# With fewer rows a rank correlation has a standard error, 1 / sqrt(n - 1), of 0.19 or more.
MIN_ROWS = 30


def spearman_rho(data: ArrayLike) -> float:
    """Spearman's rank correlation.

    Parameters
    ----------
    data : array-like of shape (n_rows, 2)
        Two columns, on any scale. Rows with a missing value are left out.

    Returns
    -------
    float
        The correlation of the average ranks.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 4.2.2.
    """
    return _of_pair(_spearman, data)


def tail_weighted_dependence(
    data: ArrayLike, tail: Literal["upper", "lower"] = "upper", alpha: float = 5.0
) -> float:
    """Lee, Joe and Krupskii's ζ, which tends to the tail dependence coefficient as `alpha` grows.

    Parameters
    ----------
    data : array-like of shape (n_rows, 2)
        Two columns, on any scale. Rows with a missing value are left out.
    tail : {"upper", "lower"}, default="upper"
        The joint tail.
    alpha : float, default=5.0
        How much weight goes to the tail.

    Returns
    -------
    float
        0 under independence, and 1 for perfect positive dependence.

    References
    ----------
    * Lee, Joe and Krupskii (2018). Tail-weighted dependence measures with limit being the tail
      dependence coefficient. Journal of Nonparametric Statistics 30.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, equation 4.2.
    """
    check_option("tail", tail, ("upper", "lower"))
    check_number("alpha", alpha, 0, strict=True)
    return _of_pair(partial(_zeta, upper=tail == "upper", alpha=alpha), data)


def permutation_asymmetry(data: ArrayLike, k: float = 0.2) -> float:
    """Krupskii's measure of asymmetry about the main diagonal, not normalised.

    Parameters
    ----------
    data : array-like of shape (n_rows, 2)
        Two positively dependent columns, on any scale. Rows with a missing value are left out.
    k : float, default=0.2
        The measure is the mean of sign(u - v) times abs(u - v) to the power k + 2.

    Returns
    -------
    float
        0 for an exchangeable copula; positive if the lower right corner is the fuller.

    References
    ----------
    * Krupskii (2017). Copula-based measures of reflection and permutation asymmetry and statistical
      tests. Statistical Papers 58.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 4.2.4.
    """
    check_number("k", k, 0, strict=True)
    return _of_pair(partial(_permutation, k=k), data)


def reflection_asymmetry(data: ArrayLike, k: float = 0.2) -> float:
    """Krupskii's measure of asymmetry between the two tails, not normalised.

    Parameters
    ----------
    data : array-like of shape (n_rows, 2)
        Two positively dependent columns, on any scale. Rows with a missing value are left out.
    k : float, default=0.2
        The measure is the mean of sign(1 - u - v) times abs(1 - u - v) to the power k + 2.

    Returns
    -------
    float
        0 if the tails are alike; positive if the lower one is the more dependent.

    References
    ----------
    * Krupskii (2017). Copula-based measures of reflection and permutation asymmetry and statistical
      tests. Statistical Papers 58.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 4.2.4.
    """
    check_number("k", k, 0, strict=True)
    return _of_pair(partial(_reflection, k=k), data)


def as_columns(name: str, data: ArrayLike, widths: tuple[int, ...]) -> Array:
    """A table of numbers with one of the given widths, as (column, row)."""
    try:
        matrix = np.asarray(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers: {error}") from None
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or matrix.shape[1] not in widths:
        wanted = " or ".join(map(str, widths))
        raise ValueError(f"{name} must have {wanted} columns; got shape {np.shape(data)}.")
    return matrix.T


def complete_rows(columns: Array, least: int) -> Array:
    """The rows with no missing value, of which there must be enough, and not all alike."""
    columns = columns[:, ~np.isnan(columns).any(axis=0)]
    if columns.shape[1] < least or (columns == columns[:, :1]).all(axis=1).any():
        raise ValueError(f"The data needs {least} complete rows, and no constant column.")
    return columns


def unit_ranks(values: Array) -> Array:
    """(rank - 0.5) / n along the last axis, with average ranks for ties."""
    return (rankdata(values, axis=-1) - 0.5) / values.shape[-1]


def check_continuous(data: ArrayLike, pair: Array) -> None:
    """Warn of ties in the `pair` of columns that came from `data`."""
    cure = "Break the ties at random first, or use spearman_rho, which allows for them."
    warn_of_ties("data", column_names(data, 2), pair, np.ones(pair.shape[1]), cure)


def _of_pair(measure: Measure, data: ArrayLike) -> float:
    pair = complete_rows(as_columns("data", data, (2,)), 2)
    if measure is not _spearman:
        check_continuous(data, pair)
    u, v = unit_ranks(pair)
    return float(measure(u, v, np.full(len(u), 1 / len(u))))


def _spearman(u: Array, v: Array, w: Array) -> Array:
    u, v = u - 0.5, v - 0.5
    variances = (w * u * u).sum(axis=-1) * (w * v * v).sum(axis=-1)
    return (w * u * v).sum(axis=-1) / np.sqrt(np.maximum(variances, 1e-30))


def _zeta(u: Array, v: Array, w: Array, upper: bool, alpha: float = 5.0) -> Array:
    larger = np.maximum(u, v) if upper else 1 - np.minimum(u, v)
    return 2 - alpha * (1 / (1 - (w * np.abs(larger) ** alpha).sum(axis=-1)) - 1)


def _permutation(u: Array, v: Array, w: Array, k: float = 0.2) -> Array:
    return (w * (u - v) * np.abs(u - v) ** (k + 1)).sum(axis=-1)


def _reflection(u: Array, v: Array, w: Array, k: float = 0.2) -> Array:
    return _permutation(1 - u, v, w, k)


MEASURES: dict[str, Measure] = {
    "spearman": _spearman,
    "lower_tail": partial(_zeta, upper=False),
    "upper_tail": partial(_zeta, upper=True),
    "permutation": _permutation,
    "reflection": _reflection,
}
