"""A row's mixture of many chains, reduced to one table from the target's scores to levels.

A mixture has no inverse in closed form, and each value of its distribution function costs every
chain. The table pays that a fixed number of times, and smooths the bumps of the single chains.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf, score_of
from ..._core.normal_mixture import fixed_points
from ..._margins.base import Margin
from ..._utils.typing import Array
from .scales import ResidualScale, TargetScale
from .score_maps import Conditional

# Knots at quantiles of the mixture, and then knots that halve the piece of largest possible error.
# On five public tables a quantile's level is off by 0.002 on average; with half as many, by 0.008.
_FIRST_KNOTS, _LATER_KNOTS = 8, 7
# The level of the knot that sets each tail. From 2.5 to 4, that error stays under 0.003.
_TAIL_LEVEL = 3.3
# Scores end at 12, so a row whose location lies beyond this one gets a margin that is moved to it.
_REACH = 9.0
# Knots that serve every row. Near the middle they are a tenth of the target's spread apart.
_EVEN_KNOTS = 1.5 * np.sinh(np.linspace(-2.7, 2.7, 73))


class Tabulated:
    """Stands in for a chain: a rising, piecewise linear map for each row, as (row, knot)."""

    def __init__(self, scores: Array, levels: Array) -> None:
        self.scores, self.levels = scores, levels

    def take(self, rows: Array | slice) -> Tabulated:
        return Tabulated(self.scores[rows], self.levels[rows])

    def forward(self, intervals: Intervals) -> Intervals:
        return intervals.mapped(lambda scores: _interpolate(scores, self.scores, self.levels)[0])

    def backward(self, levels: Array) -> Array:
        return clip_scores(_interpolate(levels, self.levels, self.scores)[0])

    def log_density(self, intervals: Intervals) -> Array:
        levels, slopes = _interpolate(intervals.centre, self.scores, self.levels)
        return log_normal_pdf(levels) + np.log(slopes) - log_normal_pdf(intervals.centre)


def shifts_into_reach(draws: Conditional, n_rows: int, n_draws: int, target: Margin) -> Array:
    """How far each row's location lies beyond what a continuous margin's scores can hold."""
    if draws.scale is target or len(target.atoms):
        return np.zeros(n_rows)
    centres = draws.scale.quantile(np.zeros(n_rows * n_draws)).reshape(n_rows, -1).mean(axis=1)
    beyond = centres - centres.clip(*target.quantile(np.array([-_REACH, _REACH])))
    # A bounded side has no need of room.
    return beyond * np.isinf(target.quantile(np.copysign(np.inf, beyond)))


def shifted(target: Margin, shifts: Array) -> TargetScale:
    """The target's margin, moved for each row."""
    return ResidualScale(target, shifts, -np.inf) if shifts.any() else target


class Mixture:
    """Each row's `n_draws` consecutive distributions, on the scale of the target's margin.

    `explained` is the largest share that the draws explain of the variance of an event, among
    those whose `level` was asked for.
    """

    def __init__(self, draws: Conditional, n_rows: int, n_draws: int, target: TargetScale) -> None:
        self.draws, self.n_rows, self.n_draws, self.target = draws, n_rows, n_draws, target
        self.explained = np.zeros(n_rows)

    def level(self, scores: Array) -> Array:
        """The level of each row's mixture at one of the target's scores."""
        (scale, chain), scores = self.draws, scores.repeat(self.n_draws)
        if scale is not self.target:
            scores = scale.cdf_score(self.target.quantile(scores))
        levels = chain.forward(Intervals.points(scores)).upper.reshape(-1, self.n_draws)
        each = ndtr(levels)
        below, above = each.mean(axis=1), ndtr(-levels).mean(axis=1)
        self.explained = np.maximum(self.explained, each.var(axis=1) / (below * above + 1e-12))
        return score_of(below, above)


def tabulate(mixture: Mixture) -> Tabulated:
    """The mixture at knots that follow each row's distribution."""
    draws, n_rows, n_draws, target = mixture.draws, mixture.n_rows, mixture.n_draws, mixture.target
    has_row_scale = draws.scale is not target

    def scores_at(levels: Array) -> Array:
        scores = draws.chain.backward(np.tile(levels, n_rows))
        if has_row_scale:
            scores = clip_scores(target.cdf_score(draws.scale.quantile(scores)))
        return scores.reshape(n_rows, n_draws)

    cuts = np.tile(_ends_of_atoms(target), (n_rows, 1))
    if target.is_discrete and 0 < cuts.shape[1] <= _FIRST_KNOTS + _LATER_KNOTS:
        return _table(cuts, _at_each(mixture.level, cuts))

    # No predictor's draw follows the last coordinate of so long a point.
    sample = np.sort(scores_at(fixed_points(n_draws, 200)[:, -1]), axis=1)
    tails = scores_at(np.resize([-_TAIL_LEVEL, _TAIL_LEVEL], n_draws))
    knots = np.column_stack(
        [
            sample[:, np.linspace(0, n_draws - 1, _FIRST_KNOTS).round().astype(int)],
            tails[:, ::2].mean(axis=1),
            tails[:, 1::2].mean(axis=1),
            cuts[:, : 0 if target.is_discrete else _FIRST_KNOTS],
        ]
    )
    knots = np.sort(knots, axis=1)
    levels = _at_each(mixture.level, knots)
    for _ in range(_LATER_KNOTS):
        worst = (np.diff(knots) * np.diff(ndtr(levels))).argmax(axis=1)[:, None]
        middle = np.take_along_axis(knots[:, :-1] + np.diff(knots) / 2, worst, axis=1)[:, 0]
        knots = np.sort(np.column_stack([knots, middle]), axis=1)
        levels = np.sort(np.column_stack([levels, mixture.level(middle)]), axis=1)
    return _table(knots, levels)


def tabulate_evenly(mixture: Mixture) -> Tabulated:
    """As `tabulate`, with the same knots for all rows, so that the tables keep the rows' order."""
    target = mixture.target
    knots = _ends_of_atoms(target)
    if not (target.is_discrete and 0 < len(knots) <= len(_EVEN_KNOTS)):
        knots = np.union1d(_EVEN_KNOTS, knots[: 0 if target.is_discrete else _FIRST_KNOTS])
    knots = np.tile(knots, (mixture.n_rows, 1))
    levels = _at_each(mixture.level, knots)
    return _table(knots, clip_scores(levels), slopes=1.0)


def _ends_of_atoms(target: TargetScale) -> Array:
    if not len(target.atoms):
        return np.empty(0)
    steps = target.encode(target.atoms)
    cuts = np.union1d(steps.lower, steps.upper)
    return cuts[np.isfinite(cuts)]


def _at_each(function: Callable[[Array], Array], knots: Array) -> Array:
    return np.column_stack([function(column) for column in knots.T])


def _table(knots: Array, levels: Array, slopes: Array | float | None = None) -> Tabulated:
    """The map through some points, strictly rising. Its tails' `slopes` default to its chord's."""
    nudges = 1e-9 * np.arange(knots.shape[1])
    levels = np.where(np.isinf(levels), clip_scores(levels), levels)
    knots, levels = knots + nudges, np.maximum.accumulate(levels, axis=1) + nudges
    if slopes is None:
        slopes = (np.ptp(levels, axis=1) + 1e-6) / (np.ptp(knots, axis=1) + 1e-6)
    return Tabulated(
        np.column_stack([knots[:, 0] - 1, knots, knots[:, -1] + 1]),
        np.column_stack([levels[:, 0] - slopes, levels, levels[:, -1] + slopes]),
    )


def _interpolate(x: Array, knots: Array, values: Array) -> tuple[Array, Array]:
    """Each row's value and slope at its `x`. The outer pieces go on for ever."""
    rows, piece = np.arange(len(x)), (knots[:, 1:-1] < x[:, None]).sum(axis=1)
    left, start = knots[rows, piece], values[rows, piece]
    slopes = (values[rows, piece + 1] - start) / (knots[rows, piece + 1] - left)
    return start + slopes * (x - left), slopes
