"""A discrete target's distribution, mixed with its observed frequencies in each row's cell."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..._core.intervals import Intervals, clip_scores, score_of
from ..._utils.typing import Array
from .rebased import as_far_through
from .score_maps import ChainLike, interval_at


class WithCellShares:
    """`shares`, as (row, step), are spread evenly over the `steps`. The `chain` has the rest."""

    def __init__(self, chain: ChainLike, steps: Intervals, shares: Array, cuts: Array) -> None:
        self.chain, self.steps, self.shares, self.cuts = chain, steps, shares, cuts

    def take(self, rows: Array | slice) -> WithCellShares:
        return WithCellShares(self.chain.take(rows), self.steps, self.shares[rows], self.cuts)

    def forward(self, intervals: Intervals) -> Intervals:
        inner = self.chain.forward(intervals)
        upper = self._level(intervals.upper, inner.upper)
        return Intervals(
            upper if intervals.all_points else self._level(intervals.lower, inner.lower), upper
        )

    def backward(self, levels: Array) -> Array:
        low, high = np.zeros(len(levels), np.intp), np.full(len(levels), len(self.cuts))
        ends = interval_at(self, levels, self.cuts, low, high)
        # A mean takes each value's probability to be spread evenly over its step.
        step = Intervals(*map(clip_scores, ends))
        return as_far_through(levels, self.forward(step), step).clip(*ends)

    def log_density(self, intervals: Intervals) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.log(self.forward(intervals).mass / intervals.mass)
        return np.where(np.isfinite(ratios), ratios, self.chain.log_density(intervals))

    def _level(self, scores: Array, levels: Array) -> Array:
        passed = ((ndtr(scores)[:, None] - ndtr(self.steps.lower)) / self.steps.mass).clip(0, 1)
        passed[scores[:, None] >= self.steps.upper] = 1
        rest = 1 - self.shares.sum(axis=1)
        below, above = ((self.shares * part).sum(axis=1) for part in (passed, 1 - passed))
        return score_of(below + rest * ndtr(levels), above + rest * ndtr(-levels))
