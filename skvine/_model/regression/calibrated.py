"""A chain of pair copulas whose final scores are rescaled, and whose far tails are limited."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf
from ..._utils.typing import Array, Rows
from ..._vine.chain import Chain, Step


class Calibrated(Chain):
    """A chain whose final scores are divided by `spread`, and whose tails the margin supports.

    A row is like at least one in `rarity` of the rows, or nothing could be known of it. So its
    chance of any extreme is at most `rarity` times the margin's.
    """

    def __init__(self, steps: Iterable[Step], spread: Array, rarity: float = np.inf) -> None:
        super().__init__(steps)
        self.spread, self.rarity = spread, rarity

    def take(self, rows: Rows) -> Calibrated:
        taken = Calibrated([], self.spread[rows], self.rarity)
        taken.steps = [step.take(rows) for step in self.steps]
        return taken

    def forward(self, intervals: Intervals) -> Intervals:
        levels = super().forward(intervals)
        upper = self.limited(intervals.upper, levels.upper)
        return Intervals(
            upper if intervals.all_points else self.limited(intervals.lower, levels.lower), upper
        )

    def backward(self, levels: Array) -> Array:
        scores = super().backward(clip_scores(levels * self.spread))
        if len(rows := self._in_tails(scores)):
            far = levels[rows]
            limits = _rarer(far, 1 / self.rarity), -_rarer(-far, 1 / self.rarity)
            scores[rows] = scores[rows].clip(*limits)
        return scores

    def log_density(self, intervals: Intervals) -> Array:
        total, levels = self.density_and_forward(intervals)
        final = levels.centre / self.spread
        total += log_normal_pdf(final) - log_normal_pdf(levels.centre) - np.log(self.spread)
        if np.isinf(self.rarity):
            return total
        is_limited = self.limited(intervals.centre, levels.centre) != final
        return np.where(is_limited & ~intervals.wide, np.log(self.rarity), total)

    def limited(self, scores: Array, levels: Array) -> Array:
        """The final levels, from the first `scores` and the last step's `levels`."""
        levels = levels / self.spread
        if len(rows := self._in_tails(scores)):
            # Only the limit on the score's own side is finite.
            signs = -np.sign(scores[rows])
            limits = _rarer(signs * scores[rows], self.rarity)
            levels[rows] = signs * np.minimum(signs * levels[rows], limits)
        return levels

    def _in_tails(self, scores: Array) -> Array:
        """Only these rows can be held back, and they are few."""
        return (np.abs(scores) > -ndtri(1 / self.rarity)).nonzero()[0]


def _rarer(scores: Array, factor: float) -> Array:
    """The scores that have `factor` times the probability under them, and at most all of it."""
    return ndtri_exp(np.minimum(log_ndtr(scores) + np.log(factor), 0))
