"""The margin of a class or a cluster, on the support of the whole column's margin."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._profile import ValueCounts
from .._utils.typing import Array
from .atoms import Discrete, PointMasses
from .base import Margin
from .confined import Confined
from .methods import Method, fit_spline
from .spline import Spline

# Fewer distinct values show no shape, so they only shift and scale the pooled margin.
_FEW_VALUES = 6
# Leave-one-out likelihood chooses among these: bandwidths in levels, the first of which is no
# smoothing, and weights of the pooled margin in observations.
_BANDWIDTHS = (0.1, 0.6, 1.2, 2.5, 5)
_PRIORS = (0.5, 2, 8, 32, 128)


def fit_submargin(pooled: Margin, x: Array, weights: Array, method: Method) -> Margin:
    """The margin of some of the rows, with the atoms and the bounds of the `pooled` one."""
    if isinstance(pooled, Spline | Confined):
        return _continuous_part(pooled, x, weights, method)
    if not isinstance(pooled, Discrete | PointMasses):
        return pooled
    nearest, on_atom = pooled.nearest(x)
    counts = np.bincount(nearest, weights * on_atom, len(pooled.values))
    if isinstance(pooled, Discrete):
        return replace(pooled, masses=_smoothed_masses(counts, pooled.masses))
    rest = _continuous_part(pooled.rest, x[~on_atom], weights[~on_atom], method)
    return replace(
        pooled, masses=(counts + pooled.masses) / (weights @ ~np.isnan(x) + 1), rest=rest
    )


def _continuous_part(
    pooled: Spline | Confined, x: Array, weights: Array, method: Method
) -> Spline | Confined:
    distinct = ValueCounts.of(x, weights)
    spline = _spline(pooled.unconfined(), distinct, method)
    if isinstance(pooled, Spline):
        return spline
    ends = distinct.values[[0, -1]].clip(*pooled.ends) if len(distinct) else pooled.ends
    return replace(pooled, spline=spline, ends=ends)


def _spline(pooled: Spline, distinct: ValueCounts, method: Method) -> Spline:
    values, counts, total = distinct.values, distinct.counts, distinct.counts.sum()
    if len(values) >= _FEW_VALUES and total >= _FEW_VALUES:
        return fit_spline(method, values, counts).truncated(pooled.lower, pooled.upper)
    # The scores' mean and spread, each drawn towards the pooled 0 and 1 by a row or less.
    scores = pooled.encode(values).centre
    centre = scores @ counts / (total + 0.25)
    spread = np.sqrt(((scores - centre) ** 2 @ counts + 1) / (total**2 / 4 + total + 1))
    spread = max(spread, np.sqrt((scores - centre) ** 2 @ counts / (total + 1)), 0.01)
    scores, slopes = (pooled.scores - centre) / spread, pooled.slopes / spread
    return replace(pooled, scores=scores, slopes=slopes, df=2.0)


def _smoothed_masses(counts: Array, pooled: Array) -> Array:
    """Tilt the pooled probabilities by a ratio that is smoothed and shrunk as serves best."""
    best, best_loglik = pooled, -np.inf
    left_out = np.minimum(counts, 1)
    # The filter reaches four bandwidths each way.
    reach = 4 * int(max(_BANDWIDTHS))
    impulse = np.arange(-reach, reach + 1) == 0
    for bandwidth in (b for b in _BANDWIDTHS if 3 * b < len(counts)):
        seen, expected, own = (
            gaussian_filter1d(part.astype(float), bandwidth, mode="constant")
            for part in (counts, pooled, impulse)
        )
        for prior in _PRIORS:
            masses = pooled * (seen / expected + prior)
            others = np.maximum(masses - pooled * own[reach] * left_out / expected, pooled * prior)
            loglik = counts @ np.log(others / max(masses.sum() - 1, prior))
            if loglik > best_loglik + 1e-9:
                best, best_loglik = masses / masses.sum(), loglik
    return best
