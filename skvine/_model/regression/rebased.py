"""Distributions on the rows' own scales, as one on the target's margin."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from ..._core.intervals import Intervals, clip_scores, normal_mass
from ..._margins.base import Margin
from ..._utils.typing import Array
from .scales import TargetScale
from .score_maps import Average, Conditional, weighted_sum

# A score that is carried back stays this share of its interval from the ends, clear of rounding
# error.
_INSET = 1e-4


class Rebased:
    """Stands in for a chain from the scores of `target`, with the distribution of `source`."""

    def __init__(self, source: Conditional, target: Margin) -> None:
        self.source, self.target = source, target

    def take(self, rows: Array | slice) -> Rebased:
        return Rebased(self.source.take(rows), self.target)

    def forward(self, intervals: Intervals) -> Intervals:
        return self.source.chain.forward(self._carried(intervals))

    def backward(self, levels: Array) -> Array:
        scores = self.source.chain.backward(levels)
        return clip_scores(_carry(scores, self.source.scale, self.target, _INSET))

    def log_density(self, intervals: Intervals) -> Array:
        y = self.target.quantile(intervals.centre)
        ratio = self.source.scale.log_density(y) - self.target.log_density(y)
        return ratio + self.source.chain.log_density(self._carried(intervals))

    def _carried(self, intervals: Intervals) -> Intervals:
        carried = intervals.mapped(lambda scores: _carry(scores, self.target, self.source.scale))
        return Intervals.points(carried.upper) if intervals.all_points else carried


class QuantileAverage(Average):
    """Distributions whose quantiles are averaged in the target's unit, and so their means are.

    The `target` has no atoms: an average of an atom and another value would lose its probability.
    """

    def __init__(self, parts: Sequence[Conditional], weights: Array, target: Margin) -> None:
        super().__init__([on_margin(part, target).chain for part in parts], weights)
        self.target = target

    @property
    def parts(self) -> list[Conditional]:
        """The distributions, each on its own scale."""
        return [
            chain.source if isinstance(chain, Rebased) else Conditional(self.target, chain)
            for chain in self.chains
        ]

    def backward(self, levels: Array) -> Array:
        return clip_scores(self.target.cdf_score(self.quantile(levels)))

    def quantile(self, levels: Array) -> Array:
        """The values at finite `levels`, with no detour through the target's scores."""
        values = [scale.quantile(chain.backward(levels)) for scale, chain in self.parts]
        return weighted_sum(self.weights, values)

    def log_density(self, intervals: Intervals) -> Array:
        levels, logs = self._solve(intervals.centre), []
        for scale, chain in self.parts:
            scores = chain.backward(levels)
            logs.append(
                scale.log_density(scale.quantile(scores))
                + chain.log_density(Intervals(scores, scores))
            )
        # The slope of a quantile function is one over the density.
        density = -logsumexp(np.negative(logs), axis=0, b=self.weights[:, None])
        return density - self.target.log_density(self.target.quantile(intervals.centre))


def on_margin(source: Conditional, target: Margin) -> Conditional:
    """The same distribution, with the target's margin as its scale."""
    return source if source.scale is target else Conditional(target, Rebased(source, target))


def _carry(scores: Array, source: TargetScale, goal: TargetScale, inset: float = 0) -> Array:
    """The scores of the same values on another scale, and as far through an atom's interval."""
    finite = clip_scores(scores)
    y = source.quantile(finite)
    if not (len(source.atoms) or len(goal.atoms)):
        return np.where(np.isinf(scores), scores, goal.encode(y).upper)
    start, end = source.encode(y), goal.encode(y)
    return np.where(np.isinf(scores), scores, as_far_through(finite, start, end, inset))


def as_far_through(scores: Array, start: Intervals, end: Intervals, inset: float = _INSET) -> Array:
    """The scores that lie as far through `end`, by probability, as these do through `start`."""
    shares = normal_mass(start.lower, scores) / np.maximum(start.mass, 1e-300)
    return end.inner(shares.clip(inset, 1 - inset))
