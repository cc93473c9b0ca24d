"""Observations on the copula scale.

Every observation is an interval of normal scores: of zero width for a continuous value,
[F(x-), F(x)] for a discrete value, and the whole line for a missing one. Normal scores keep
both tails, where 1 - u would lose the upper one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy.special import ndtr, ndtri

from .._utils.cached import cached
from .._utils.typing import Array, Rows

# Finite scores stay within this bound, a tail probability of 2e-33.
SCORE_LIMIT = 12.0
# Below this probability a derivative is more precise than a difference over the interval.
_NARROW = 1e-6
# What is cheaper to move with the rows than to work out again.
_DERIVED = {"mass", "centre", "wide", "missing"}
# NumPy takes these in half the time that it needs to convert a number.
_LEAST, _MOST = np.array(-SCORE_LIMIT), np.array(SCORE_LIMIT)


def clip_scores(scores: Array) -> Array:
    """Bring scores within the range on which all formulas are finite."""
    return np.minimum(np.maximum(scores, _LEAST), _MOST)


def log_normal_pdf(scores: Array) -> Array:
    """Log density of the standard normal distribution."""
    return -0.5 * scores * scores - 0.9189385332046727


def normal_mass(lower: Array | float, upper: Array | float) -> Array:
    """Probability between two scores, taken from the nearer tail."""
    return ndtr(np.minimum(upper, -lower)) - ndtr(np.minimum(lower, -upper))


def score_of(below: Array, above: Array) -> Array:
    """The score that leaves probability `below` under it and `above` over it."""
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def truncated(scores: Array, low: Array | float, high: Array | float) -> Array:
    """Scores under the distribution that is cut off at the scores `low` and `high`."""
    scores, kept = np.minimum(np.maximum(scores, low), high), normal_mass(low, high)
    return score_of(normal_mass(low, scores) / kept, normal_mass(scores, high) / kept)


def untruncated(scores: Array, low: Array | float, high: Array | float) -> Array:
    """The inverse of `truncated`."""
    kept = normal_mass(low, high)
    return score_of(ndtr(low) + kept * ndtr(scores), ndtr(-high) + kept * ndtr(-scores))


@dataclass(frozen=True, eq=False)
class Intervals:
    """One interval of normal scores for each row. The ends may be infinite; a point may not.

    The intervals of several variables can be stacked, as (variable, row).
    """

    lower: Array
    upper: Array

    @classmethod
    def points(cls, scores: Array) -> Intervals:
        """Continuous observations. NaN stands for a missing value."""
        scores = clip_scores(scores)
        missing = np.isnan(scores)
        if np.count_nonzero(missing):
            return cls(np.where(missing, -np.inf, scores), np.where(missing, np.inf, scores))
        return cls(scores, scores)

    @classmethod
    def between(cls, lower: Array, upper: Array) -> Intervals:
        """Intervals of any scores, which are brought within the limit unless the end is open."""
        return cls(
            np.where(lower == -np.inf, lower, clip_scores(lower)),
            np.where(upper == np.inf, upper, clip_scores(upper)),
        )

    @classmethod
    def stack(cls, variables: Sequence[Intervals]) -> Intervals:
        """The intervals of several variables on the same rows."""
        lower = np.array([intervals.lower for intervals in variables])
        if all(intervals.all_points for intervals in variables):
            return cls(lower, lower)
        stacked = cls(lower, np.array([intervals.upper for intervals in variables]))
        if all("mass" in vars(intervals) for intervals in variables):
            vars(stacked)["mass"] = np.array([intervals.mass for intervals in variables])
        return stacked

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Rows | int) -> Intervals:
        return self._rearranged(itemgetter(rows))

    def mapped(self, function: Callable[[Array], Array]) -> Intervals:
        """The intervals after a rising map, which rounding error cannot turn round."""
        upper = function(self.upper)
        return Intervals(
            upper if self.all_points else np.minimum(function(self.lower), upper), upper
        )

    def unknown(self) -> Intervals:
        """The same rows with nothing known of them."""
        return Intervals.points(np.full(self.lower.shape, np.nan))

    def reshape(self, shape: int | tuple[int, ...]) -> Intervals:
        """The same intervals in another shape."""
        return self._rearranged(lambda values: values.reshape(shape))

    @cached
    def all_points(self) -> bool:
        """Whether every row has zero width, which allows the fast paths."""
        return self.upper is self.lower or not np.count_nonzero(self.lower != self.upper)

    @cached
    def mass(self) -> Array:
        """Probability of each interval."""
        if self.all_points:
            return np.zeros(self.lower.shape)
        return normal_mass(self.lower, self.upper)

    @cached
    def missing(self) -> Array:
        """Rows about which nothing is known."""
        return (self.lower == -np.inf) & (self.upper == np.inf)

    @cached
    def wide(self) -> Array:
        """Rows that are known, yet too wide to stand for a point."""
        return (self.mass > _NARROW) & ~self.missing

    @cached
    def centre(self) -> Array:
        """Median score within each interval."""
        return self.lower if self.all_points else self.inner(0.5)

    @property
    def midpoint(self) -> Array:
        """The middle of each interval on the uniform scale."""
        return ndtr(self.lower) + 0.5 * self.mass

    def inner(self, share: Array | float) -> Array:
        """The score that has `share` of each interval's probability under it."""
        below = ndtr(self.lower) + share * self.mass
        above = ndtr(-self.upper) + (1 - share) * self.mass
        scores = np.where(self.lower == self.upper, self.lower, score_of(below, above))
        return clip_scores(scores)

    def _rearranged(self, move: Callable[[Array], Array]) -> Intervals:
        lower = move(self.lower)
        if self.upper is self.lower:
            return Intervals(lower, lower)
        moved = Intervals(lower, move(self.upper))
        known, carried = vars(self), vars(moved)
        for name in known.keys() & _DERIVED:
            carried[name] = move(known[name])
        return moved
