"""Rows beyond the training range: the vines stop at its edge, and the distribution widens."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf
from ..._core.roots import solve_increasing
from ..._stored import stored
from ..._utils.typing import Array
from .calibrated import Calibrated
from .score_maps import ChainLike

# The slope of a widened chain at its very median is a ratio of two zeros.
_LEAST_LEVEL = 1e-5
# Beyond this score a chain may level off at its limits, which only `backward` passes.
_REACH = 4.5


@stored("extrapolation")
@dataclass(frozen=True, eq=False)
class Extrapolation:
    """The variance that each column adds beyond its range, from `lows` to `highs`.

    `variances` has the shape (column, distance). The `distances` are in lengths of the range, and
    the variance is linear between them and level beyond the last.
    """

    lows: Array
    highs: Array
    distances: Array
    variances: Array

    def __post_init__(self) -> None:
        if not (
            self.variances.shape == self.lows.shape + self.distances.shape
            and self.lows.shape == self.highs.shape == (self.lows.size,)
            and self.distances.size > 1
            and np.all(self.lows < self.highs)
            and np.all(np.diff(self.distances) > 0)
            and np.all((self.variances >= 0) & np.isfinite(self.variances))
        ):
            raise ValueError("An extrapolation needs a range and finite variances for each column.")

    def clipped(self, table: Array, n_features: int) -> Array:
        """The table, with its first `n_features` columns held within their ranges."""
        features = table[:, :n_features].clip(self.lows[:n_features], self.highs[:n_features])
        return np.hstack([features, table[:, n_features:]])

    def is_beyond(self, values: Array) -> Array:
        """Which of the `values` of the first columns lie outside their ranges. NaN does not."""
        size = values.shape[1]
        return (values < self.lows[:size]) | (values > self.highs[:size])

    def variance(self, values: Array) -> Array:
        """The sum over the columns for each row, which is 0 within the ranges."""
        total, beyond = np.zeros(len(values)), self.is_beyond(values)
        for column in np.flatnonzero(beyond.any(axis=0)):
            rows, low, high = beyond[:, column], self.lows[column], self.highs[column]
            x = values[rows, column]
            with np.errstate(over="ignore"):
                distances = np.maximum(low - x, x - high) / (high - low)
            total[rows] += np.interp(distances, self.distances, self.variances[column])
        return total


class Widened:
    """A chain whose scores have an independent normal error with the standard deviations `errors`.

    A quantile's distance from the chain's median score, in `medians`, and that of the error add up
    by their squares. This is exact for a normal distribution, and never multiplies a heavy tail.
    """

    def __init__(self, chain: ChainLike, medians: Array, errors: Array) -> None:
        self.chain, self.medians, self.errors = chain, medians, errors

    def take(self, rows: Array | slice) -> Widened:
        return Widened(self.chain.take(rows), self.medians[rows], self.errors[rows])

    def mapped(self, function: Callable[[ChainLike], ChainLike]) -> Widened:
        """The same errors around another chain."""
        return Widened(function(self.chain), self.medians, self.errors)

    def backward(self, levels: Array) -> Array:
        scores = self.chain.backward(levels)
        return np.where(self.errors > 0, self.moved(scores, levels), scores)

    def forward(self, intervals: Intervals) -> Intervals:
        return intervals.mapped(self._level)

    def log_density(self, intervals: Intervals) -> Array:
        logs = self.chain.log_density(intervals)
        if len(rows := np.flatnonzero(self.errors)):
            logs[rows] = self.take(rows)._log_density(intervals.centre[rows])
        return logs

    def moved(self, scores: Array, levels: Array) -> Array:
        """Where the `scores` move that the chain has at these `levels`."""
        return self.medians + np.sign(levels) * np.hypot(
            scores - self.medians, self.errors * levels
        )

    def _plain_level(self, scores: Array) -> Array:
        return self.chain.forward(Intervals(scores, scores)).upper

    def _level(self, scores: Array, reach: float = _REACH) -> Array:
        levels = self._plain_level(scores).copy()
        sought = (self.errors > 0) & np.isfinite(scores)
        # Pair copulas may need a search of their own to go backwards.
        forwards = (np.abs(scores) < reach) & isinstance(self.chain, Calibrated)
        for solve, chosen in (Widened._by_scores, forwards), (Widened._by_levels, ~forwards):
            if len(rows := np.flatnonzero(sought & chosen)):
                levels[rows] = solve(self.take(rows), scores[rows], levels[rows])
        return levels

    def _by_levels(self, goal: Array, plain: Array) -> Array:
        """The levels of the scores `goal`, which have the levels `plain` without the errors."""
        bound = np.abs(clip_scores(goal) - self.medians) / np.maximum(self.errors, 1e-100)
        start = clip_scores(plain.clip(-bound, bound))
        return solve_increasing(lambda z, rows: self.take(rows).backward(z), goal, start, 0.5)

    def _by_scores(self, goal: Array, plain: Array) -> Array:
        """As `_by_levels`, by a search for the chain's own scores that move to `goal`."""

        def at(scores: Array, rows: Array) -> Array:
            some = self if len(rows) == len(goal) else self.take(rows)
            return some.moved(scores, some._plain_level(scores))

        # A normal distribution is stretched by the same factor everywhere.
        distances = clip_scores(goal) - self.medians
        stretches = np.hypot(1, self.errors * plain / np.maximum(np.abs(distances), _LEAST_LEVEL))
        start = self.medians + distances / stretches
        return self._plain_level(solve_increasing(at, goal, start, stretches))

    def _log_density(self, scores: Array) -> Array:
        """One over the slope of `backward`, on the copula scale."""
        levels = self._level(scores, reach=0)
        levels = np.copysign(np.maximum(np.abs(levels), _LEAST_LEVEL), levels)
        inner = self.chain.backward(levels)
        ratios = self.chain.log_density(Intervals(inner, inner))
        slopes = np.exp((log_normal_pdf(levels) - log_normal_pdf(inner) - ratios).clip(max=50))
        own, added = np.abs(inner - self.medians), self.errors * np.abs(levels)
        slopes = (own * slopes + added * self.errors) / np.hypot(own, added)
        return log_normal_pdf(levels) - log_normal_pdf(scores) - np.log(slopes)
