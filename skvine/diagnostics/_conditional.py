"""A measure of dependence as a smooth function of one or two conditioning variables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._core.unit_cube import column_names
from .._utils.checks import as_generator, check_integer, check_number, check_option
from .._utils.chunks import in_chunks
from .._utils.typing import Array, Seed
from ._measures import (
    MEASURES,
    MIN_ROWS,
    MeasureName,
    as_columns,
    check_continuous,
    complete_rows,
    unit_ranks,
)

_BANDWIDTHS = np.array([0.1, 0.14, 0.2, 0.28, 0.4])
# No window is narrower than it takes to hold about this many rows.
_ROWS_A_WINDOW = 150
# Smoothing from every row to every other looks at no more than this many.
_MOST_NEIGHBOURS = 4000
_GRID_LEVELS = {1: np.linspace(0.05, 0.95, 19), 2: np.linspace(0.1, 0.9, 7)}


@dataclass(frozen=True, eq=False)
class ConditionalDependence:
    """A measure along a grid of conditioning values, with simultaneous bands.

    Attributes
    ----------
    measure : str
        Its name.
    grid : ndarray of shape (n_points, n_given)
        The conditioning values. With two, points that have few rows near them are left out.
    values, lower, upper : ndarray of shape (n_points,)
        The estimate, and bands that hold the whole curve with probability `coverage`.
    overall : float
        The measure over all rows, once the conditioning variables' effect on each is removed.
    coverage : float
        The level of the bands.
    bandwidth : float
        The radius of the kernel, on the scale of ranks.
    names : tuple of str
        The pair's two columns, then the conditioning ones.
    """

    measure: str
    grid: Array
    values: Array
    lower: Array
    upper: Array
    overall: float
    coverage: float
    bandwidth: float
    names: tuple[str, ...]

    @property
    def is_constant(self) -> bool:
        """Whether some constant fits between the bands."""
        return bool(self.lower.max() <= self.upper.min())


def conditional_dependence(
    data: ArrayLike,
    given: ArrayLike,
    measure: MeasureName = "spearman",
    *,
    bandwidth: float | Literal["cv"] = "cv",
    coverage: float = 0.9,
    n_bootstrap: int = 200,
    random_state: Seed = 0,
) -> ConditionalDependence:
    """Smooth a measure of a pair's conditional copula, by Chang's Algorithm 4.1.

    The bands are the estimate plus or minus a multiple of its bootstrap standard error, with the
    multiple that makes them hold `coverage` of the bootstrap curves whole.

    Parameters
    ----------
    data : array-like of shape (n_rows, 2)
        Two continuous columns, on any scale. Rows with a missing value are left out.
    given : array-like of shape (n_rows,), (n_rows, 1) or (n_rows, 2)
        The conditioning variables. One needs some hundreds of rows, and two some thousands.
    measure : {"spearman", "lower_tail", "upper_tail", "permutation", "reflection"}
        Spearman's rho (the default), ζ with alpha = 5, or an asymmetry with k = 0.2.
    bandwidth : float or "cv", default="cv"
        The radius of the Epanechnikov kernel on the ranks of `given`, which run from 0 to 1.
        "cv" takes the one that best predicts each row's concordance from the other rows.
    coverage : float, default=0.9
        The level of the bands.
    n_bootstrap : int, default=200
        Number of bootstrap samples.
    random_state : int, RandomState or Generator, default=0
        The seed.

    Returns
    -------
    ConditionalDependence
        The curve and its bands.

    Notes
    -----
    Our own are the removal of trends, the choice of bandwidth, and studentised bands in place of
    the envelope of Algorithm 4.2.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, Algorithms 4.1 and 4.2.

    Examples
    --------
    >>> from skvine.datasets import make_gamma_factor
    >>> from skvine.diagnostics import conditional_dependence
    >>> X = make_gamma_factor(2000, random_state=0)
    >>> conditional_dependence(X[:, 1:], given=X[:, 0]).is_constant
    False
    """
    check_option("measure", measure, MEASURES)
    check_number("bandwidth", bandwidth, 0, strict=True, also=["cv"])
    check_number("coverage", coverage, 0, 1, strict=True)
    check_integer("n_bootstrap", n_bootstrap, 20)
    pair, others = as_columns("data", data, (2,)), as_columns("given", given, (1, 2))
    if pair.shape[1] != others.shape[1]:
        raise ValueError(f"data has {pair.shape[1]} rows, but given has {others.shape[1]}.")
    rng = as_generator(random_state)
    columns = complete_rows(np.vstack([pair, others]), MIN_ROWS)
    check_continuous(data, columns[:2])
    columns = columns[:, rng.permutation(columns.shape[1])]
    ranks = unit_ranks(columns)
    places, residuals = ranks[2:], _detrended(ranks[:2], ranks[2:])
    radius = _cross_validated(residuals, places) if isinstance(bandwidth, str) else bandwidth
    u, v = _conditional_ranks(residuals, places, radius)
    grid, windows = _grid(columns[2:], places, radius)
    orders = u.argsort(), v.argsort()

    def estimate(weights: Array) -> Array:
        weights = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
        first, second = (_weighted_ranks(order, weights) for order in orders)
        return MEASURES[measure](first, second, weights)

    values = estimate(windows)
    draws = (
        np.bincount(rng.integers(len(u), size=len(u)), None, len(u)) for _ in range(n_bootstrap)
    )
    errors = np.array([estimate(windows * counts) for counts in draws]) - values
    spread = np.sqrt(np.mean(errors**2, axis=0)) + 1e-12
    half = spread * np.quantile(np.abs(errors / spread).max(axis=1), coverage, method="higher")
    names = (
        *_names(data, ["first", "second"]),
        *_names(given, ["given", "given 2"][: len(places)]),
    )
    overall = float(estimate(np.ones(len(u))))
    return ConditionalDependence(
        measure, grid, values, values - half, values + half, overall, coverage, radius, names
    )


def _names(data: ArrayLike, default: list[str]) -> list[str]:
    if isinstance(name := getattr(data, "name", None), str) and len(default) == 1:
        return [name]
    return column_names(data, len(default)) if hasattr(data, "columns") else default


def _kernel(points: Array, places: Array, radius: float) -> Array:
    """Epanechnikov weights, as (point, row)."""
    distances = ((points[:, :, None] - places[:, None]) ** 2).sum(axis=0)
    return np.maximum(1 - distances / radius**2, 0)


def _detrended(pair: Array, places: Array) -> Array:
    """Normal scores less their trend in the conditioning variables.

    A shift that depends on those alone leaves the conditional copula as it is, and a trend within
    a window would pass for dependence.
    """
    design = np.vstack([np.ones(pair.shape[1]), ndtri(places), places, places**2]).T
    scores = ndtri(pair).T
    return (scores - design @ np.linalg.lstsq(design, scores, rcond=None)[0]).T


def _cross_validated(residuals: Array, places: Array) -> float:
    least = (_ROWS_A_WINDOW / places.shape[1] / (2, np.pi)[len(places) - 1]) ** (1 / len(places))
    radii = np.unique(np.maximum(_BANDWIDTHS, least))
    u, v = unit_ranks(residuals[:, : _MOST_NEIGHBOURS // 2]) - 0.5
    concordance, places = u * v, places[:, : len(u)]
    losses = []
    for radius in radii:
        weights = _kernel(places, places, radius) - np.eye(len(u))
        predicted = (weights @ concordance + concordance.mean()) / (weights.sum(axis=1) + 1)
        losses.append(np.mean((concordance - predicted) ** 2))
    return float(radii[np.argmin(losses)])


def _conditional_ranks(residuals: Array, places: Array, radius: float) -> Array:
    """Each value's rank among the rows near its own."""
    near = slice(_MOST_NEIGHBOURS)

    def piece(rows: slice) -> Array:
        weights = _kernel(places[:, rows], places[:, near], radius) + 1e-9
        signs = np.sign(residuals[:, rows, None] - residuals[:, None, near])
        return ((signs * weights).sum(axis=2) / weights.sum(axis=1)).T

    return in_chunks(piece, places.shape[1], 4 * _MOST_NEIGHBOURS).T


def _grid(given: Array, places: Array, radius: float) -> tuple[Array, Array]:
    """The points, as (point, variable), and the rows' weights at each."""
    at = (_GRID_LEVELS[len(given)] * given.shape[1]).astype(int)
    points, centres = (
        np.array(np.meshgrid(*(np.unique(np.sort(x)[at]) for x in table))).reshape(len(given), -1)
        for table in (given, places)
    )
    windows = _kernel(centres, places, radius)
    filled = np.count_nonzero(windows, axis=1) >= MIN_ROWS // 2
    if not filled.any():
        raise ValueError(f"bandwidth={radius:g} leaves too few rows in every window; raise it.")
    return points.T[filled], windows[filled]


def _weighted_ranks(order: Array, weights: Array) -> Array:
    ranks = np.empty(weights.shape)
    ranks[..., order] = weights[..., order].cumsum(axis=-1)
    return ranks - weights / 2
