"""How wide a prediction should be: the one step that widens or narrows it, and its tails' limit.

References
----------
Copas (1983). Regression, prediction and shrinkage. Journal of the Royal Statistical Society B 45,
311-354.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from .._core.intervals import Intervals, clip_scores, log_normal_pdf
from .._core.measures import mean_squares
from .._model.regression.stage import Stage
from .._pair.base import is_independence
from .._utils.typing import Array, Rows
from .._vine.chain import Chain, Step

# The factor 1 + 4 / n by which the variance behind Student's 90% interval exceeds a normal fit's.
_MARGIN_DF = 4.0
# A pair's predictor and family are the best of many, which costs as much as this many parameters.
# On the corpus, 2 to 4 give 90% intervals a coverage of 89% to 91% under 50 rows and over 300.
CHOICE_DF = 3.0
# A few wild rows are a matter of the tails, and must not widen every interval.
_FURTHEST = 3.5


def degrees_of_freedom(stages: Sequence[Stage]) -> float:
    """What the target's own pairs have spent, their choice included."""
    copulas = (copula for stage in stages for _, copula in stage.response_pairs)
    return sum(c.n_params + CHOICE_DF for c in copulas if not is_independence(c))


def scatter(scores: Intervals, weights: Array) -> float:
    """The root mean square of the training rows' final scores, which smoothing leaves under 1."""
    return float(
        np.sqrt(np.average(mean_squares(scores).clip(1e-4, _FURTHEST**2), weights=weights))
    )


def inflation(df: float, n_rows: float, is_discrete: bool) -> float:
    """How much further new rows' scores spread, for the degrees of freedom spent on `n_rows`."""
    # Frequencies are not too sure of themselves, as a fitted width is.
    return float(np.sqrt(1 + (df + _MARGIN_DF * (not is_discrete)) / max(n_rows, 1)))


class Calibrated(Chain):
    """A chain whose final scores are divided by `spread`, and whose tails the margin supports.

    A row is like at least one in `rarity` of the rows, or nothing could be known of it. So its
    chance of any extreme is at most `rarity` times the margin's.
    """

    def __init__(self, steps: Iterable[Step], spread: Array, rarity: float = np.inf) -> None:
        super().__init__(steps)
        self.spread, self.rarity = spread, rarity

    def take(self, rows: Rows) -> Calibrated:
        return Calibrated(super().take(rows).steps, self.spread[rows], self.rarity)

    def forward(self, intervals: Intervals) -> Intervals:
        levels = super().forward(intervals)
        upper = self.limited(intervals.upper, levels.upper)
        return Intervals(
            upper if intervals.all_points else self.limited(intervals.lower, levels.lower), upper
        )

    def backward(self, levels: Array) -> Array:
        scores = super().backward(clip_scores(levels * self.spread))
        if np.isfinite(self.rarity):
            rows = self._in_tails(scores)
            own = levels[rows]
            limits = _rarer(own, 1 / self.rarity), -_rarer(-own, 1 / self.rarity)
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
        if np.isfinite(self.rarity):
            rows = self._in_tails(scores)
            own = scores[rows]
            levels[rows] = levels[rows].clip(-_rarer(-own, self.rarity), _rarer(own, self.rarity))
        return levels

    def _in_tails(self, scores: Array) -> Array:
        """Only these rows can be held back, and they are few."""
        return np.flatnonzero(np.abs(scores) > -ndtri(1 / self.rarity))


def _rarer(scores: Array, factor: float) -> Array:
    """The scores that have `factor` times the probability under them, and at most all of it."""
    return ndtri_exp(np.minimum(log_ndtr(scores) + np.log(factor), 0))
