"""Choose and fit the margin of a column, or of a subset of its rows."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d
from scipy.stats import rv_discrete

from .._utils.typing import Array
from .atoms import Discrete, PointMasses
from .base import Absent, Margin
from .kernel import kernel_spline, rank_scores, steady_ends
from .parametric import family_of, parametric_masses, parametric_spline
from .spline import Spline

METHODS = ("auto", "kde", "empirical")
# A point mass has this many rows, this many times its neighbours' rows, and this share of all.
_ATOM_ROWS, _ATOM_CONTRAST = 5, 6
_END_ATOM_SHARE, _INNER_ATOM_SHARE = 0.02, 0.1
_MOST_EMPIRICAL_KNOTS = 4096
# With fewer distinct values, a subset only shifts and scales the pooled margin.
_FEW_VALUES = 6


def check_method(method: Any) -> None:
    """Require the name of a method, or a SciPy distribution."""
    if not (isinstance(method, str) and method in METHODS) and family_of(method) is None:
        raise ValueError(
            f"use one of {', '.join(map(repr, METHODS))}, or a SciPy distribution such as "
            f"scipy.stats.skewnorm; got {method!r}."
        )


def fit_margin(
    x: Array,
    weights: Array,
    *,
    discrete: bool,
    method: Any = "auto",
    draws: Array | None = None,
    bounds: tuple[float, float] = (-np.inf, np.inf),
    floor: float = -np.inf,
    point_masses: bool = True,
) -> Margin:
    """The margin of a column with no probability under `floor`.

    A continuous SciPy distribution makes the column continuous, and a discrete one discrete.
    """
    check_method(method)
    floor = max(floor, bounds[0])
    values, counts, rows = _tally(x, weights)
    if not len(values):
        return Absent()
    if isinstance(family_of(method), rv_discrete):
        return parametric_masses(method, values, counts)
    if len(values) == 1 or (discrete and isinstance(method, str)):
        return Discrete(values, counts / counts.sum(), _tolerance(values, np.arange(len(values))))
    is_atom = np.zeros(len(values), dtype=bool)
    if point_masses:
        # Relative weights say nothing about ties.
        ties = counts if np.all(weights == weights.round()) else rows
        is_atom = _heaps(ties if draws is None else _tally(x, draws)[1]) | (values == floor)
    if not is_atom.any() or (~is_atom).sum() < 2:
        return _bounded(_continuous(method, values, counts), floor, bounds[1])
    rest = _continuous(method, values[~is_atom], counts[~is_atom])
    rest = _bounded(
        rest, values[0] if is_atom[0] else floor, values[-1] if is_atom[-1] else bounds[1]
    )
    tolerance = _tolerance(values, np.flatnonzero(is_atom))
    return PointMasses(values[is_atom], counts[is_atom] / counts.sum(), tolerance, rest)


def fit_joint_margin(
    x: Array,
    weights: Array,
    *,
    discrete: bool,
    method: Any = "auto",
    draws: Array | None = None,
    numeric: bool = True,
) -> Margin:
    """The margin of a column of a density, which is also drawn from."""
    bounds = (0.0 if numeric and not np.any(x < 0) else -np.inf, np.inf)
    return fit_margin(x, weights, discrete=discrete, method=method, draws=draws, bounds=bounds)


def fit_submargin(pooled: Margin, x: Array, weights: Array, method: Any) -> Margin:
    """The margin of a class or a cluster, with the same atoms as that of the whole column."""
    if isinstance(pooled, Spline):
        return _continuous_part(pooled, x, weights, method)
    if not isinstance(pooled, Discrete | PointMasses):
        return pooled
    nearest, on_atom = pooled._nearest(x)
    counts = np.bincount(nearest, weights * on_atom, len(pooled.values))
    if isinstance(pooled, Discrete):
        return replace(pooled, masses=_smoothed_masses(counts, pooled.masses))
    rest = _continuous_part(pooled.rest, x[~on_atom], weights[~on_atom], method)
    return replace(
        pooled, masses=(counts + pooled.masses) / (weights @ ~np.isnan(x) + 1), rest=rest
    )


def _tally(x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The distinct known values, with their weights and their numbers of rows."""
    known = ~np.isnan(x)
    values, codes, rows = np.unique(x[known], return_inverse=True, return_counts=True)
    counts = np.bincount(codes, weights[known], len(values))
    return values, np.maximum(counts, 1e-12 * counts.sum()), rows


def _heaps(counts: Array) -> Array:
    """Which values recur far more often than those next to them."""
    # Rounding heaps many values inside the range, so an atom there must be a large one.
    shares = np.full(len(counts), _INNER_ATOM_SHARE)
    shares[[0, -1]] = _END_ATOM_SHARE
    heaps = counts >= np.maximum(_ATOM_ROWS, shares * counts.sum())
    if heaps.any():
        windows = sliding_window_view(np.pad(counts, 4, mode="reflect"), 9)[heaps]
        usual = np.sort(np.delete(windows, 4, axis=1), axis=1)[:, 4]
        heaps[heaps] = counts[heaps] >= _ATOM_CONTRAST * usual + 4 * np.sqrt(usual) * (usual > 1)
    return heaps


def _tolerance(values: Array, atoms: Array) -> float:
    """How far rounding may move an atom, well short of any other value."""
    gaps = np.concatenate([[np.inf], np.diff(values), [np.inf]])
    return float(min(1e-3 * gaps[[atoms, atoms + 1]].min(), 1e-6 * np.abs(values).max()))


def _continuous(method: Any, values: Array, counts: Array) -> Spline:
    if not isinstance(method, str):
        return parametric_spline(method, values, counts)
    return (_empirical if method == "empirical" else kernel_spline)(values, counts)


def _empirical(values: Array, counts: Array) -> Spline:
    scores = rank_scores(counts)
    if len(values) > _MOST_EMPIRICAL_KNOTS:
        even = np.linspace(scores[0], scores[-1], _MOST_EMPIRICAL_KNOTS)
        kept = np.unique(scores.searchsorted(even))
        values, scores = values[kept], scores[kept]
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = steady_ends(values, scores, np.gradient(scores) / np.gradient(values))
    return Spline.through(values, scores, slopes, "empirical", len(values))


def _bounded(spline: Spline, lower: float, upper: float) -> Spline:
    """The spline with those of the bounds that its knots leave room for."""
    return replace(
        spline,
        lower=float(lower) if lower <= spline.knots[0] else -np.inf,
        upper=float(upper) if upper >= spline.knots[-1] else np.inf,
    )


def _continuous_part(pooled: Spline, x: Array, weights: Array, method: Any) -> Spline:
    values, counts, _ = _tally(x, weights)
    if len(values) >= _FEW_VALUES and counts.sum() >= _FEW_VALUES:
        return _bounded(_continuous(method, values, counts), pooled.lower, pooled.upper)
    scores, total = pooled.encode(values).centre, counts.sum()
    centre = scores @ counts / (total + 0.25)
    spread = np.sqrt(((scores - centre) ** 2 @ counts + 1) / (total**2 / 4 + total + 1))
    spread = max(spread, np.sqrt((scores - centre) ** 2 @ counts / (total + 1)), 0.01)
    scores, slopes = (pooled.scores - centre) / spread, pooled.slopes / spread
    return replace(pooled, scores=scores, slopes=slopes, df=2.0)


def _smoothed_masses(counts: Array, pooled: Array) -> Array:
    """Tilt the pooled probabilities by a ratio that is smoothed and shrunk as serves best."""
    best, best_loglik = pooled, -np.inf
    left_out = np.minimum(counts, 1)
    for bandwidth in [0.1, *(b for b in (0.6, 1.2, 2.5, 5) if 3 * b < len(counts))]:
        impulse = np.arange(41) == 20
        seen, expected, own = (
            gaussian_filter1d(part.astype(float), bandwidth, mode="constant")
            for part in (counts, pooled, impulse)
        )
        for prior in 0.5, 2, 8, 32, 128:
            masses = pooled * (seen / expected + prior)
            others = np.maximum(masses - pooled * own[20] * left_out / expected, pooled * prior)
            loglik = counts @ np.log(others / max(masses.sum() - 1, prior))
            if loglik > best_loglik + 1e-9:
                best, best_loglik = masses / masses.sum(), loglik
    return best
