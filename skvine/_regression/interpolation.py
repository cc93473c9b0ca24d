"""Quick stand-ins for chains, for integrals that read each row at dozens of levels.

A pair copula's h-function is tabulated once. A row then gets its own curve from the table, and
each level costs one linear interpolation, whatever the family and the kind of interval. The method
is our own. Quantiles, probabilities and draws that are asked for as such never use it.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr

from .._core.intervals import SCORE_LIMIT, Intervals, clip_scores, score_of
from .._pair.base import EdgeCopula, h_function
from .._pair.copula import PairCopula
from .._pair.split import SplitCopula
from .._utils.typing import Array, Rows
from .._vine.chain import Step
from .calibration import Calibrated
from .chains import Average, ChainLike, Mixed
from .rebased import QuantileAverage, Rebased

# Both arguments' knots include those of the nonparametric family, where it bends.
# The known argument's span the scores that a stage takes. The mean over an interval needs only
# every other one.
_STEP = 0.035
_KNOWN = _STEP * np.arange(-132, 133)
_EDGES = np.concatenate([[0], ndtr(_KNOWN[2:-2:2]), [1]])
_UPPER = np.r_[0.07 * np.arange(1, 41), 0.14 * np.arange(21, 25), 3.7, 4.2, 5, 6, 8, SCORE_LIMIT]
_SCORES = np.r_[-_UPPER[::-1], 0, _UPPER]
# A copula more dependent than this bends between the knots, and is evaluated as it is.
_MOST_TAU = 0.9
# Curves lie end to end, so that one call interpolates all. Each has this much room on both sides.
_ROOM = 40.0


def interpolated(chain: ChainLike, most_tau: float = _MOST_TAU) -> ChainLike:
    """A chain whose scores are right to about 1e-3. It is fastest when a row's values adjoin."""
    if isinstance(chain, QuantileAverage):
        parts = [part._replace(chain=interpolated(part.chain, most_tau)) for part in chain.parts]
        return QuantileAverage(parts, chain.weights, chain.target)
    if isinstance(chain, Average):
        return Average([interpolated(member, most_tau) for member in chain.chains], chain.weights)
    if isinstance(chain, Mixed):
        return Mixed(
            [interpolated(member, most_tau) for member in chain.chains], chain.weights, chain.cuts
        )
    if isinstance(chain, Rebased):
        return Rebased(
            chain.own._replace(chain=interpolated(chain.own.chain, most_tau)), chain.target
        )
    if not isinstance(chain, Calibrated):
        return chain
    # Curves have no density, which no integral of quantiles or probabilities asks for.
    steps = [
        cast(Step, _Curves.of(s)) if _is_smooth(s.copula, most_tau) else s for s in chain.steps
    ]
    return Calibrated(steps, chain.spread, chain.rarity)


class _Curves:
    """Stands in for a step. A row's curve lies around its `offset` in `scores` and `levels`."""

    def __init__(self, copula: EdgeCopula, scores: Array, levels: Array, offsets: Array) -> None:
        self.copula, self.scores, self.levels, self.offsets = copula, scores, levels, offsets

    @classmethod
    def of(cls, step: Step) -> _Curves:
        curves, places = _curves(step)
        offsets, scores = _laid_out(len(curves))
        curves += offsets[:, None]
        return cls(step.copula, scores, curves.ravel(), offsets[places])

    def take(self, rows: Rows) -> _Curves:
        return _Curves(self.copula, self.scores, self.levels, self.offsets[rows])

    def forward(self, intervals: Intervals) -> Intervals:
        upper = self._level(intervals.upper)
        return Intervals(upper if intervals.all_points else self._level(intervals.lower), upper)

    def backward(self, levels: Array) -> Array:
        return np.interp(levels + self.offsets, self.levels, self.scores) - self.offsets

    def _level(self, scores: Array) -> Array:
        levels = np.interp(clip_scores(scores) + self.offsets, self.scores, self.levels)
        return np.where(np.isinf(scores), scores, clip_scores(levels - self.offsets))


class _Table:
    """An h-function as normal scores, by the known argument's knot and then the other's."""

    def __init__(self, copula: PairCopula, side: int) -> None:
        known, other = (
            Intervals.points(_KNOWN.repeat(len(_SCORES))),
            Intervals.points(np.tile(_SCORES, len(_KNOWN))),
        )
        levels = h_function(copula, side, known, other).upper.reshape(len(_KNOWN), -1)
        self.levels = np.maximum.accumulate(levels, axis=1)
        self.levels[:, [0, -1]] = 1 - _ROOM, _ROOM - 1
        self.rises = np.diff(self.levels, axis=0)

    def curves(self, known: Intervals) -> Array:
        """One row of levels for each interval."""
        if known.all_points:
            return self._at_points(known.lower)
        curves = self._at_points(known.centre)
        rows = np.flatnonzero(known.wide | known.missing)
        curves[rows, 1:-1] = self._on_intervals(known[rows])[:, 1:-1]
        return curves

    @cached_property
    def _tails(self) -> Array:
        return np.hstack([ndtr(self.levels[::2]), ndtr(-self.levels[::2])])

    def _at_points(self, scores: Array) -> Array:
        places = (scores.clip(_KNOWN[0], _KNOWN[-1]) - _KNOWN[0]) / _STEP
        knots = np.minimum(places.astype(np.intp), len(_KNOWN) - 2)
        curves = self.rises.take(knots, axis=0)
        curves *= (places - knots)[:, None]
        curves += self.levels.take(knots, axis=0)
        return curves

    def _on_intervals(self, intervals: Intervals) -> Array:
        """The mean over each interval of probabilities that are linear between the knots."""
        widths = np.diff(_EDGES)
        ends = ndtr([intervals.lower, intervals.upper])[:, :, None]
        start, end = ((ends - _EDGES[:-1]) / widths).clip(0, 1)
        spans = (end - start) * widths
        weights = np.zeros((len(intervals), len(_EDGES)))
        weights[:, 1:] = spans * (start + end) / 2
        weights[:, :-1] += spans - weights[:, 1:]
        tails = weights @ self._tails / intervals.mass[:, None]
        return clip_scores(score_of(*np.hsplit(tails, 2)))


# For each side. A table lives as long as its copula does.
_TABLES = [WeakKeyDictionary[PairCopula, _Table]() for _ in range(2)]


@lru_cache(maxsize=4)
def _laid_out(n_curves: int) -> tuple[Array, Array]:
    """The offset of each curve, and the knots of all."""
    offsets = 2 * _ROOM * np.arange(n_curves)
    return offsets, (_SCORES + offsets[:, None]).ravel()


def _is_smooth(copula: EdgeCopula, most_tau: float) -> bool:
    if isinstance(copula, SplitCopula):
        return _is_smooth(copula.below, most_tau) and _is_smooth(copula.above, most_tau)
    return isinstance(copula, PairCopula) and abs(copula.tau) <= most_tau


def _curves(step: Step) -> tuple[Array, Array]:
    """The distinct curves of a step's rows, and which of them each row has."""
    copula = step.copula
    if not isinstance(copula, SplitCopula):
        assert isinstance(copula, PairCopula)
        return _distinct_curves(copula, step.side, step.known)
    low = step.context[copula.position].centre < copula.cut
    (below, first), (above, second) = (
        _distinct_curves(own, step.side, step.known[rows])
        for own, rows in ((copula.below, low), (copula.above, ~low))
    )
    places = np.empty(len(low), dtype=np.intp)
    places[low], places[~low] = first, second + len(below)
    return np.vstack([below, above]), places


def _distinct_curves(copula: PairCopula, side: int, known: Intervals) -> tuple[Array, Array]:
    if (table := _TABLES[side].get(copula)) is None:
        table = _TABLES[side][copula] = _Table(copula, side)
    if known.all_points:
        return table.curves(known), np.arange(len(known))
    ends = np.column_stack([known.lower, known.upper]).view(complex)[:, 0]
    _, firsts, places = np.unique(ends, return_index=True, return_inverse=True)
    return table.curves(known[firsts]), places
