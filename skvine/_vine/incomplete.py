"""Fit a vine to pseudo-observations with values that are missing at random.

Were a missing value's pairs merely dropped, the pairs conditioned on it would be fitted to a blend
of conditioned and unconditioned rows. So it is drawn: from the normal mixture, then from a vine.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals, clip_scores, log_normal_pdf
from .._core.measures import mid_ranks
from .._core.normal_mixture import NormalMixture
from .._utils.typing import Array
from .graph import Link
from .options import Options
from .structure import VineStructure
from .sweep import Sweep

# By Rubin's rule, m draws add at most 1 / m to an estimate's variance.
_DRAWS = 3
# A mixture's cost grows with the cube of its columns, so wider tables get one for each block.
_BLOCK = 40
# Enough to bring the draws into a vine's tails, as `tests/vine/test_missing.py` checks.
_METROPOLIS_STEPS = 12
# A row of weight k is drawn as k rows are, while that adds no more rows than these.
_MOST_ADDED_ROWS = 20_000


def fit_incomplete(
    options: Options, columns: Sequence[Intervals], weights: Array, rng: np.random.Generator
) -> list[list[Link]]:
    """`Options.fit_trees` for any rows: if some are incomplete, a pilot fit and a step of EM."""
    if not columns_to_draw(columns):
        return options.fit_trees(columns, weights, rng)
    table = Completion(columns, weights, _DRAWS, rng)

    def observed(first: int, second: int) -> Array:
        return table.weights * (table.known[first] & table.known[second])

    def discounted(first: int, second: int) -> Array:
        """Draws undo the selection of the observed rows, but are no further evidence."""
        return table.weights * (observed(first, second).sum() / table.weights.sum())

    # The mixture's draws would blur the shape of a pair, so the pilot only conditions on them.
    pilot_options = replace(options, selector=replace(options.selector, nonconstant=False))
    pilot = pilot_options.fit_trees(table.columns, table.weights, rng, pair_weights=observed)
    structure = VineStructure(len(columns), [[link.edge for link in tree] for tree in pilot])
    table.redraw(Sweep(structure, [[link.copula for link in tree] for tree in pilot]))
    return options.fit_trees(table.columns, table.weights, rng, pair_weights=discounted)


def columns_to_draw(columns: Sequence[Intervals]) -> list[int]:
    """The columns that vary, and lack some values."""
    return [
        c for c, intervals in enumerate(columns) if intervals.missing.any() and _varies(intervals)
    ]


class Completion:
    """A table whose incomplete rows stand `n_draws` times, each with draws of its own.

    `rows` says which of the given rows each is a copy of, and the copies share its weight. `known`
    has the shape (column, row).
    """

    def __init__(
        self, columns: Sequence[Intervals], weights: Array, n_draws: int, rng: np.random.Generator
    ) -> None:
        self._drawn, self._rng = np.array(columns_to_draw(columns)), rng
        repeats = np.ceil(weights * min(1, _MOST_ADDED_ROWS / weights.sum())).astype(int)
        units = np.arange(len(weights)).repeat(repeats)
        columns, weights = [intervals[units] for intervals in columns], (weights / repeats)[units]
        incomplete = np.any([columns[c].missing for c in self._drawn], axis=0)
        copies = np.where(incomplete, n_draws, 1)
        rows = np.arange(len(weights)).repeat(copies)
        self.rows, self.weights = units[rows], (weights / copies)[rows]
        self.columns = [intervals[rows] for intervals in columns]
        self.known = np.array([~intervals.missing for intervals in self.columns])
        self._open = np.flatnonzero(incomplete[rows])

        scores = np.column_stack(
            [intervals.inner(rng.random(len(intervals))) for intervals in columns]
        )
        scores[np.column_stack([intervals.missing for intervals in columns])] = np.nan
        varying = np.flatnonzero(list(map(_varies, columns)))
        self._mixtures = [
            (block, NormalMixture.fit(scores[:, block], weights))
            for block in np.array_split(varying, -(-len(varying) // _BLOCK))
            if np.isnan(scores[:, block]).any()
        ]
        scores = scores[rows]
        self._open_scores = scores[self._open]
        scores[np.ix_(self._open, self._drawn)] = self._from_mixture().T
        for c in self._drawn:
            intervals = _with_points(self.columns[c], self.known[c], scores[:, c])
            self.columns[c] = _levelled(intervals, scores[:, c], self.known[c], self.weights)

    def redraw(self, vine: Sweep) -> None:
        """Move the draws towards the vine's distribution given the rest of their rows.

        This is Metropolis's method, with steps along the difference of two of the mixture's draws
        (ter Braak, 2006, Statistics and Computing 16), which follows the dependence.
        """
        own, rng = [intervals[self._open] for intervals in self.columns], self._rng
        known = self.known[np.ix_(self._drawn, self._open)]

        def log_density(scores: Array) -> Array:
            for c, kept, x in zip(self._drawn, known, scores, strict=True):
                own[c] = _with_points(own[c], kept, x)
            return vine.log_density(own) + log_normal_pdf(scores).sum(axis=0)

        scores = np.array([own[c].centre for c in self._drawn])
        logs, last = log_density(scores), self._from_mixture()
        # Ter Braak's scale, for as many dimensions as the row lacks.
        step_size = 2.38 / np.sqrt(2 * (~known).sum(axis=0))
        for _ in range(_METROPOLIS_STEPS):
            direction = last - (last := self._from_mixture())
            trial = scores + step_size * rng.uniform(-1, 1, len(logs)) * direction
            trial_logs = log_density(trial)
            accepted = trial_logs - logs > -rng.exponential(size=len(logs))
            scores, logs = np.where(accepted, trial, scores), np.where(accepted, trial_logs, logs)
        for c, x in zip(self._drawn, scores, strict=True):
            whole = np.zeros(len(self.rows))
            whole[self._open] = x
            self.columns[c] = _with_points(self.columns[c], self.known[c], whole)

    def _from_mixture(self) -> Array:
        """The incomplete rows' scores with new draws, as (drawn column, row)."""
        scores = self._open_scores.copy()
        for block, mixture in self._mixtures:
            scores[:, block] = mixture.draw_once(scores[:, block], self._rng)
        return scores.T[self._drawn]


def _varies(intervals: Intervals) -> bool:
    tops = intervals.upper[~intervals.missing]
    return bool(np.any(tops != tops[:1]))


def _with_points(intervals: Intervals, kept: Array, scores: Array) -> Intervals:
    scores = clip_scores(scores)
    return Intervals(
        np.where(kept, intervals.lower, scores), np.where(kept, intervals.upper, scores)
    )


def _levelled(intervals: Intervals, scores: Array, known: Array, weights: Array) -> Intervals:
    """A completed column, ranked again so far as its margin came from the known values alone.

    Values may be missing where they are high. A true margin then makes the completed column
    uniform, and ranks make the known part so. The nearer of the two to uniform counts the more.
    """
    levels = mid_ranks(scores, weights) / weights.sum()
    of_all, of_known = _misfit(scores, weights), _misfit(scores[known], weights[known])
    # Chance gives a misfit of 1 / 6n. No margin that came from the known values leaves far more.
    of_known *= max(6 * weights[known].sum() * of_known, 1)
    share = of_all / (of_all + of_known + 1e-300)
    knots, first = np.unique(scores, return_index=True)
    # As ranks over n + 1, which keeps a light row from the far tail.
    targets = ndtri((levels[first] * weights.sum() + 0.5) / (weights.sum() + 1))
    moves = share * (targets - knots)
    return Intervals(
        *(end + np.interp(end, knots, moves) for end in (intervals.lower, intervals.upper))
    )


def _misfit(scores: Array, weights: Array) -> float:
    """Cramér and von Mises's distance of the scores' distribution from the normal."""
    errors = mid_ranks(scores, weights) / weights.sum() - ndtr(scores)
    return float(np.average(errors**2, weights=weights))
