"""How formats 1 and 2 integrate a distribution: over fixed levels, and on tables of scores."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, cast
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr

from .._core.intervals import SCORE_LIMIT, Intervals, clip_scores, score_of
from .._model.regression.calibrated import Calibrated
from .._model.regression.distribution import (
    PredictiveDistribution,
    rows_of,
    scale_quantiles,
    values_at,
)
from .._model.regression.interpolation import NODES, WEIGHTS, interpolated, weighted_moments
from .._model.regression.scales import TargetScale
from .._model.regression.score_maps import Conditional
from .._pair.base import EdgeCopula, h_function
from .._pair.copula import PairCopula
from .._pair.split import SplitCopula
from .._stored import stored
from .._utils.typing import Array, Rows
from .._vine.chain import Step

# The knots of a table's known argument, those for a mean over an interval, and the other's.
_STEP = 0.035
_KNOWN = _STEP * np.arange(-132, 133)
_EDGES = np.concatenate([[0], ndtr(_KNOWN[2:-2:2]), [1]])
_UPPER = np.r_[0.07 * np.arange(1, 41), 0.14 * np.arange(21, 25), 3.7, 4.2, 5, 6, 8, SCORE_LIMIT]
_SCORES = np.r_[-_UPPER[::-1], 0, _UPPER]
# A copula more dependent than this is evaluated as it is.
_MOST_TAU = 0.7
# Curves lie end to end, each with this much room on both sides.
_ROOM = 40.0
# A row starts with every so many nodes, and gets those between until its mean and standard
# deviation move by less than these shares of the target's spread.
_FIRST_STRIDE, _SETTLED = 8, np.array([1e-3, 3e-3])
# For each side. A table lives as long as its copula does.
_TABLES = [WeakKeyDictionary[PairCopula, Array]() for _ in range(2)]


@stored("old_quadrature")
@dataclass(frozen=True, eq=False)
class OldQuadrature:
    """Format 1 integrates the chains themselves, and format 2, which is `sketched`, curves."""

    sketched: bool

    def stand_in(self, part: Conditional) -> Conditional:
        return interpolated(part, _sketch) if self.sketched else part

    def moments(self, distribution: PredictiveDistribution) -> Array:
        if not self.sketched:
            return weighted_moments(values_at(distribution, NODES[::4, None]), WEIGHTS[::4, None])
        spread = np.ptp(scale_quantiles(distribution, np.array([[-2.5], [2.5]])), axis=0) / 5
        rows, stride = np.arange(len(distribution)), _FIRST_STRIDE
        values = np.empty((len(NODES), len(distribution)))
        values[::stride] = values_at(distribution, NODES[::stride, None])
        moments = weighted_moments(values[:: 2 * stride], WEIGHTS[:: 2 * stride, None])
        while True:
            finer = weighted_moments(values[::stride, rows], WEIGHTS[::stride, None])
            unsettled = (np.abs(finer - moments[rows]) / _SETTLED).max(axis=1) > spread[rows]
            moments[rows], rows = finer, rows[unsettled]
            if stride == 1 or not len(rows):
                return moments
            between, stride = slice(stride // 2, None, stride), stride // 2
            values[between, rows] = rows_of(distribution, rows).ppf(ndtr(NODES[between, None]))


class _Curves(NamedTuple):
    """Stands in for a step. A row's curve lies around its offset in `scores` and `levels`."""

    copula: EdgeCopula
    scores: Array
    levels: Array
    offsets: Array

    def take(self, rows: Rows) -> _Curves:
        return self._replace(offsets=self.offsets[rows])

    def forward(self, intervals: Intervals) -> Intervals:
        return intervals.mapped(self._level)

    def backward(self, levels: Array) -> Array:
        return np.interp(levels + self.offsets, self.levels, self.scores) - self.offsets

    def _level(self, scores: Array) -> Array:
        levels = np.interp(clip_scores(scores) + self.offsets, self.scores, self.levels)
        return np.where(np.isinf(scores), scores, clip_scores(levels - self.offsets))


def _sketch(chain: Calibrated, _: TargetScale) -> Calibrated:
    offsets = 2 * _ROOM * np.arange(len(chain.spread))[:, None]
    scores, steps = (_SCORES + offsets).ravel(), list(chain.steps)
    for place, step in enumerate(steps):
        if _is_smooth(step.copula):
            levels = (_curves(step) + offsets).ravel()
            steps[place] = cast(Step, _Curves(step.copula, scores, levels, offsets[:, 0]))
    return Calibrated(steps, chain.spread, chain.rarity)


def _is_smooth(copula: EdgeCopula) -> bool:
    if isinstance(copula, SplitCopula):
        return _is_smooth(copula.below) and _is_smooth(copula.above)
    return isinstance(copula, PairCopula) and abs(copula.tau) <= _MOST_TAU


def _curves(step: Step) -> Array:
    """Each row's levels at the knots."""
    copula, side, known, context = step
    if isinstance(copula, SplitCopula):
        low = context[copula.position].centre < copula.cut
        below, above = (_curves(step._replace(copula=c)) for c in (copula.below, copula.above))
        return np.where(low[:, None], below, above)
    table = _table(cast(PairCopula, copula), side)
    places = (known.centre.clip(_KNOWN[0], _KNOWN[-1]) - _KNOWN[0]) / _STEP
    knots = np.minimum(places.astype(np.intp), len(_KNOWN) - 2)
    curves = table[knots] + (places - knots)[:, None] * np.diff(table, axis=0)[knots]
    if len(rows := np.flatnonzero(known.wide | known.missing)):
        ends = np.column_stack([known.lower[rows], known.upper[rows]])
        ends, codes = np.unique(ends, axis=0, return_inverse=True)
        weights = _knot_weights(ends.T)
        means = score_of(weights @ ndtr(table[::2]), weights @ ndtr(-table[::2]))
        curves[rows, 1:-1] = clip_scores(means)[codes.ravel(), 1:-1]
    return curves


def _knot_weights(ends: Array) -> Array:
    """The knots' weights in each interval's mean of probabilities that are linear between them."""
    widths = np.diff(_EDGES)
    start, end = ((ndtr(ends)[:, :, None] - _EDGES[:-1]) / widths).clip(0, 1)
    spans = (end - start) * widths
    weights = np.zeros((len(spans), len(_EDGES)))
    weights[:, 1:] = spans * (start + end) / 2
    weights[:, :-1] += spans - weights[:, 1:]
    return weights / spans.sum(axis=1, keepdims=True)


def _table(copula: PairCopula, side: int) -> Array:
    if (table := _TABLES[side].get(copula)) is None:
        x, y = (Intervals.points(a.ravel()) for a in np.meshgrid(_KNOWN, _SCORES, indexing="ij"))
        levels = h_function(copula, side, x, y).upper.reshape(len(_KNOWN), -1)
        table = _TABLES[side][copula] = np.maximum.accumulate(levels, axis=1)
        table[:, [0, -1]] = 1 - _ROOM, _ROOM - 1
    return table
