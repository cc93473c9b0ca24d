"""The margin of a class or a cluster, on the support of the whole column's margin."""

from dataclasses import replace

import numpy as np

from .._core.intervals import normal_mass
from .._core.measures import score_moments
from .._profile import ValueCounts
from .._rows.dirichlet import prior_strength
from .._rows.level_effects import Shrinkage
from .._utils.typing import Array
from .atoms import Discrete, PointMasses
from .base import Margin
from .confined import Confined
from .methods import Method, fit_spline
from .spline import Spline

# Fewer distinct values show no shape, so they only shift and scale the pooled margin.
_FEW_VALUES = 6


def fit_submargin(pooled: Margin, x: Array, weights: Array, method: Method) -> Margin:
    """The margin of some of the rows, with the atoms and the bounds of the `pooled` one."""
    if isinstance(pooled, Spline | Confined):
        return _continuous_part(pooled, x, weights, method)
    if not isinstance(pooled, Discrete | PointMasses):
        return pooled
    nearest, on_atom = pooled.nearest(x)
    counts = np.bincount(nearest, weights * on_atom, len(pooled.values))
    if isinstance(pooled, Discrete):
        return replace(pooled, masses=_shrunk(counts, _moved(pooled, counts)), params=())
    rest = _continuous_part(pooled.rest, x[~on_atom], weights[~on_atom], method)
    counts = np.append(counts, weights @ (~on_atom & ~np.isnan(x)))
    masses = _shrunk(counts, np.append(pooled.masses, 1 - pooled.masses.sum()))
    return replace(pooled, masses=masses[:-1], rest=rest)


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
    return replace(pooled, scores=scores, slopes=slopes, df=2.0, params=())


def _moved(pooled: Discrete, counts: Array) -> Array:
    """The pooled masses with their scores shifted and scaled, so that neighbours share evidence.

    As a prior, that takes 2% off the log loss on `vehicle` and `sonar`, and 0.3% on the corpus.
    """
    steps, total = pooled.encode(pooled.values), counts.sum()

    def effect(of_rows: Array, variance: float) -> float:
        """The shrunken mean of a statistic that has mean 0 and this variance in all the rows."""
        sums = np.array([counts @ of_rows])
        prior_rows = Shrinkage.of_sums(sums / np.sqrt(variance), np.array([total])).prior_rows
        return float(sums[0] / (total + max(prior_rows, 1)))

    means, explained = score_moments(steps)
    centre = effect(means, 1)
    spread = np.sqrt(1 + effect((means - centre) ** 2 - explained, 2))
    masses = normal_mass((steps.lower - centre) / spread, (steps.upper - centre) / spread)
    # One row of the pooled margin keeps every value possible.
    return (total * masses + pooled.masses) / (total + 1)


def _shrunk(counts: Array, prior: Array) -> Array:
    """The counts' shares, drawn towards the `prior` probabilities."""
    seen, total = counts > 0, counts.sum()
    strength = prior_strength(counts[seen], prior[seen], np.array([total]))
    return prior + (counts - total * prior) / (total + strength)
