"""Many Gaussian pairs at once, which spares each the overhead of its own NumPy calls.

Intervals and weights have the shape (pair, row).
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._core.intervals import Intervals, clip_scores
from .._core.measures import score_moments
from .._utils.typing import Array
from .families import FAMILIES
from .families.gaussian import RHO_LIMITS, residual_scale
from .formulas import Formulas
from .intervals import both_ways, density_on

# From trial correlations, as (trial, pair), and the pairs' places, to their log-likelihoods.
_Likelihood = Callable[[Array, Array], Array]

# A batch of this many values stays in the processor's cache.
_BATCH = 16_384
GAUSSIAN = FAMILIES["gaussian"]
# Where the likelihood is read for its slope and curvature, around a value on Fisher's scale.
_STENCIL = 1e-3 * np.array([[-1.0], [0.0], [1.0]])
_MAX_ROUNDS = 30
# Newton's method squares its error, so a step this short on Fisher's scale is the last.
_LAST_STEP = 0.01
# A fit with a prior is not the exact maximum anyway, and may miss so much log-likelihood too.
_SHORTFALL = 1e-3
_MOST_Z = np.arctanh(RHO_LIMITS[1])
# Up to this product of rho^2 and the variance that intervals hide, their two moments give rho to
# well within its standard error.
_ROUGH = 0.06


class Conditioned(NamedTuple):
    """The log density of each row, and each argument given the other."""

    log_density: Array
    first: Intervals
    second: Intervals


def batches(kinds: Sequence[Hashable], n_rows: int) -> Iterator[list[int]]:
    """The places of pairs, in batches of one kind."""
    groups: dict[Hashable, list[int]] = {}
    for place, kind in enumerate(kinds):
        groups.setdefault(kind, []).append(place)
    size = max(_BATCH // max(n_rows, 1), 1)
    for group in groups.values():
        yield from (group[first : first + size] for first in range(0, len(group), size))


def condition_gaussians(rho: Array, x: Intervals, y: Intervals) -> Conditioned:
    """Apply a Gaussian copula to each pair."""
    if x.all_points and y.all_points:
        rho, scale = rho[:, None], residual_scale(rho)[:, None]
        first, second = (x.lower - rho * y.lower) / scale, (y.lower - rho * x.lower) / scale
        logs = 0.5 * (y.lower * y.lower - second * second) - np.log(scale)
        first, second = clip_scores(first), clip_scores(second)
        return Conditioned(logs, Intervals(first, first), Intervals(second, second))
    shape = x.lower.shape
    formulas = Formulas(GAUSSIAN, (rho.repeat(shape[1]),))
    logs, left, right = both_ways(formulas, x.reshape(-1), y.reshape(-1))
    return Conditioned(logs.reshape(shape), left.reshape(shape), right.reshape(shape))


def fit_gaussians(x: Intervals, y: Intervals, weights: Array, prior: float) -> tuple[Array, Array]:
    """The correlations that maximise the log-likelihood plus `prior` log(1 - rho^2), and that sum.

    With no prior that is the exact maximum. With one, two moments may stand for an interval, where
    that is close. Missing values must have no weight.
    """
    (first, first_explained), (second, second_explained) = score_moments(x), score_moments(y)
    n_rows, products = weights.sum(axis=1), first * second
    squares = second_explained * first * first + first_explained * second * second
    cross, square = (weights * products).sum(axis=1), (weights * squares).sum(axis=1)

    def of_points(rho: Array, pairs: Array) -> Array:
        return _log_ratio(rho, n_rows[pairs], 1.0, cross[pairs], square[pairs])

    start = np.arctanh(np.clip(2 * cross / (square + 4 * prior + 1e-300), -0.999, 0.999))
    if x.all_points and y.all_points:
        return climb(of_points, start, np.arange(len(start)), prior)
    explained = np.asarray(first_explained * second_explained)

    def of_moments(rho: Array, pairs: Array) -> Array:
        logs = _log_ratio(rho[:, :, None], 1.0, explained[pairs], products[pairs], squares[pairs])
        return (logs * weights[pairs]).sum(axis=2)

    def of_intervals(rho: Array, pairs: Array) -> Array:
        formulas = Formulas(GAUSSIAN, (rho.repeat(weights.shape[1], axis=1),))
        logs = density_on(x[pairs].reshape(-1), y[pairs].reshape(-1))(formulas)
        return (logs.reshape(*rho.shape, -1) * weights[pairs]).sum(axis=2)

    rho, value = climb(of_moments, start.clip(-1.5, 1.5), np.arange(len(start)), prior)
    hidden = 1 - (weights * explained).sum(axis=1) / np.maximum(n_rows, 1e-300)
    pairs = np.flatnonzero((prior == 0) | (rho * rho * hidden > _ROUGH * (1 - rho * rho)))
    rho[pairs], value[pairs] = climb(of_intervals, np.arctanh(rho[pairs]).clip(-2, 2), pairs, prior)
    return rho, value


def _log_ratio(
    rho: Array, count: Array | float, explained: Array | float, cross: Array, square: Array
) -> Array:
    """The Gaussian copula's mean density over two normal variables, as a logarithm.

    With the means m, n and the variances 1 - a, 1 - b, `explained` is ab, `cross` is mn and
    `square` is bm^2 + an^2. Points have a = b = 1, so that `count` of them enter by their sums.
    """
    left = 1 - rho * rho * explained
    return (rho * cross - 0.5 * rho * rho * square) / left - 0.5 * count * np.log(left)


def climb(loglik: _Likelihood, start: Array, pairs: Array, prior: float) -> tuple[Array, Array]:
    """Newton's method on Fisher's scale. Each pair stops by itself, whatever its batch."""
    z, value, active = start.copy(), np.zeros(len(start)), np.arange(len(start))
    radius, last = np.ones(len(start)), np.zeros(len(start))
    for _ in range(_MAX_ROUNDS):
        if not len(active):
            break
        rho = np.tanh(z[active] + _STENCIL)
        behind, here, ahead = loglik(rho, pairs[active]) + prior * np.log1p(-rho * rho)
        slope = (ahead - behind) / (2 * _STENCIL[2])
        bend = (2 * here - ahead - behind) / _STENCIL[2] ** 2
        # Turning back shortens the steps, so that they cannot swing for ever.
        radius = np.where(slope * last < 0, np.abs(last) / 2, radius)
        step = slope / np.maximum(bend, np.abs(slope) / radius + 1e-9)
        step = np.minimum(np.maximum(z[active] + step, -_MOST_Z), _MOST_Z) - z[active]
        z[active] += step
        value[active] = here + step * (slope - 0.5 * bend * step)
        going = (np.abs(step) > _LAST_STEP) & (np.abs(bend) * step**4 > _SHORTFALL * bool(prior))
        active, radius, last = active[going], radius[going], step[going]
    return np.tanh(z), value
