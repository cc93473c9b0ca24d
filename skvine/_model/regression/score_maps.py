"""What can stand in for a chain, averaged or mixed, and the distribution that one gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.special import logsumexp, ndtr

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf, score_of
from ..._core.roots import solve_increasing
from ..._margins.base import Margin
from ..._utils.typing import Array
from .scales import ResidualScale, TargetScale


class ChainLike(Protocol):
    """A rising map for each row, from the scores of a margin to those of a conditional."""

    def take(self, rows: Array | slice) -> ChainLike: ...

    def forward(self, intervals: Intervals) -> Intervals: ...

    def backward(self, levels: Array) -> Array: ...

    def log_density(self, intervals: Intervals) -> Array: ...


class Conditional(NamedTuple):
    """The target's distribution on some rows: its values to scores, and those to levels."""

    scale: TargetScale
    chain: ChainLike

    def take(self, rows: Array | slice) -> Conditional:
        """The distribution on some of the rows, which may repeat."""
        scale = self.scale.take(rows) if isinstance(self.scale, ResidualScale) else self.scale
        return Conditional(scale, self.chain.take(rows))


class Combined:
    """Several chains from the same scale, with weights."""

    def __init__(self, chains: Sequence[ChainLike], weights: Array) -> None:
        self.chains, self.weights = chains, weights

    def take(self, rows: Array | slice) -> Self:
        return self.mapped(lambda chain: chain.take(rows))

    def mapped(self, function: Callable[[ChainLike], ChainLike]) -> Self:
        """The same combination of other chains."""
        other = copy(self)
        other.chains = [function(chain) for chain in self.chains]
        return other


class Average(Combined):
    """Chains whose quantiles are averaged, on the scale of normal scores."""

    def backward(self, levels: Array) -> Array:
        return weighted_sum(self.weights, [chain.backward(levels) for chain in self.chains])

    def forward(self, intervals: Intervals) -> Intervals:
        return intervals.mapped(self._solve)

    def log_density(self, intervals: Intervals) -> Array:
        levels = self._solve(intervals.centre)
        slopes = []  # the logs of each member's derivative of score by level, but for a constant
        for chain in self.chains:
            scores = chain.backward(levels)
            slopes.append(-chain.log_density(Intervals(scores, scores)) - log_normal_pdf(scores))
        return -logsumexp(slopes, axis=0, b=self.weights[:, None]) - log_normal_pdf(
            intervals.centre
        )

    def _solve(self, scores: Array) -> Array:
        goal = clip_scores(scores)
        start = self.chains[0].forward(Intervals(goal, goal)).upper
        levels = solve_increasing(lambda z, rows: self.take(rows).backward(z), goal, start, 0.5)
        return np.where(np.isinf(scores), scores, levels)


class Mixed(Combined):
    """Chains whose probabilities are averaged, where an `Average` would have to solve for those.

    `backward` is exact only to the interval between two of the `cuts`, as a discrete target needs.
    """

    def __init__(self, chains: Sequence[ChainLike], weights: Array, cuts: Array) -> None:
        super().__init__(chains, weights)
        self.cuts = cuts

    def forward(self, intervals: Intervals) -> Intervals:
        moved = [chain.forward(intervals) for chain in self.chains]
        upper = self.level([part.upper for part in moved])
        lower = upper if intervals.all_points else self.level([part.lower for part in moved])
        return Intervals(lower, upper)

    def level(self, levels: Sequence[Array]) -> Array:
        """The mixture's level, from those of its chains."""
        below, above = ndtr(levels), ndtr(np.negative(levels))
        return score_of(weighted_sum(self.weights, below), weighted_sum(self.weights, above))

    def backward(self, levels: Array) -> Array:
        scores = np.array([chain.backward(levels) for chain in self.chains])
        between = self.cuts.searchsorted([scores.min(axis=0), scores.max(axis=0)])
        ends = interval_at(self, levels, self.cuts, *between)
        return weighted_sum(self.weights, scores).clip(*ends)

    def log_density(self, intervals: Intervals) -> Array:
        logs = [chain.log_density(intervals) for chain in self.chains]
        return logsumexp(logs, axis=0, b=self.weights[:, None])


def interval_at(
    chain: ChainLike, levels: Array, cuts: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """The ends of the interval that `bisected` finds."""
    places, ends = bisected(chain, levels, cuts, low, high), np.r_[-np.inf, cuts, np.inf]
    return np.nextafter(ends[places], np.inf), ends[places + 1]


def bisected(chain: ChainLike, levels: Array, cuts: Array, low: Array, high: Array) -> Array:
    """Which discrete value, from `low` to `high`, takes a chain to each level."""
    while len(rows := np.flatnonzero(low < high)):
        middle = (low[rows] + high[rows]) // 2
        reached = chain.take(rows).forward(Intervals.points(cuts[middle])).upper >= levels[rows]
        high[rows[reached]], low[rows[~reached]] = middle[reached], middle[~reached] + 1
    return low


def cuts_of(target: Margin) -> Array:
    """The scores between a discrete target's values."""
    return target.cdf_score(target.atoms[:-1])


def weighted_sum(weights: Array, parts: Sequence[Array] | Array) -> Array:
    """The sum of a few parts. A matrix product would round a row by its place in the batch."""
    return (weights[:, None] * parts).sum(axis=0)
