"""A vine given any of its columns, row by row: integrate the others out, or draw them.

Dropping a missing value's pair copulas is exact only for a leaf. Elsewhere values are drawn from a
normal mixture that was fitted to the vine's draws, and given importance weights.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtri

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf
from ..._core.measures import mean_scores
from ..._core.normal_mixture import NormalMixture, fixed_points
from ..._core.resampling import N_TRIES, weighted_points
from ..._margins.base import Margin
from ..._pair.base import is_independence
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.copula import VineCopula, log_density_by_tree, walk_width

# The proposal's standard deviations are widened, so that its tails cover the vine's.
_SPREAD = 1.15
_PROPOSAL_ROWS = 2048
# A known score counts as at most this far out in the proposal, which is linear where a vine is not.
_CLIP = 5.0


class Conditioner:
    """Margins and a vine, for incomplete rows."""

    def __init__(self, margins: Sequence[Margin], vine: VineCopula) -> None:
        self.margins, self.vine = margins, vine
        self.edges = [edge for edge, copula in vine.edges() if not is_independence(copula)]
        self.coupled = sorted({column for edge in self.edges for column in edge.conditioned})

    def log_copula_by_level(self, intervals: Sequence[Intervals], n_draws: int) -> Array:
        """The log copula density of the known columns, after each tree, as (tree, row)."""
        levels = np.empty((len(self.vine.pair_copulas), len(intervals[0])))
        missing = np.array([column.missing for column in intervals])
        hard = missing[self._inner].any(axis=0) & ((~missing[self.coupled]).sum(axis=0) > 1)
        if not hard.all():
            easy = [column[~hard] for column in intervals] if hard.any() else intervals
            levels[:, ~hard] = log_density_by_tree(self.vine, easy).cumsum(axis=0)
        if len(rest := np.flatnonzero(hard)):
            points = fixed_points(n_draws, len(self.coupled) + 1)

            def piece(rows: slice) -> Array:
                draws = self.weighted_draws([column[rest[rows]] for column in intervals], points)
                return logsumexp(draws[1], axis=2).T

            levels[:, hard] = in_chunks(piece, len(rest), n_draws * self.width).T - np.log(n_draws)
        return levels

    def fill(self, matrix: Array, rng: np.random.Generator) -> Array:
        """The rows with one draw for each missing value, given the rest of the row."""

        def piece(rows: slice) -> Array:
            known = matrix[rows]
            scores = rng.standard_normal(known.shape)
            intervals = [margin.encode(x) for margin, x in zip(self.margins, known.T, strict=True)]
            if self.coupled:
                points = weighted_points(
                    lambda tries: self.weighted_draws(intervals, tries)[1][-1],
                    len(known),
                    len(self.coupled) + 1,
                    rng,
                )
                scores[:, self.coupled] = self._propose(intervals, points)[0][:, 0]
            return self.values(known, scores)

        return in_chunks(piece, len(matrix), N_TRIES * self.width)

    def complete(self, intervals: Sequence[Intervals], points: Array) -> tuple[Array, Array]:
        """Every column's score at each of the `points`, as (row, point, column), and log weights.

        The mean of a row's weights is the copula density of its known columns.
        """
        shape = len(intervals[0]), points.shape[-2]
        scores, log_weights = np.empty((*shape, len(intervals))), np.zeros(shape)
        free = np.setdiff1d(np.arange(len(intervals)), self.coupled)
        scores[:, :, free] = points[..., 1 + len(self.coupled) :]
        if self.coupled:
            scores[:, :, self.coupled], levels = self.weighted_draws(intervals, points)
            log_weights = levels[-1]
        return scores, log_weights

    def weighted_draws(self, known: Sequence[Intervals], points: Array) -> tuple[Array, Array]:
        """Scores of the `coupled` columns, as (row, point, column), and their log weights.

        The weights have shape (tree, row, point). Their mean over the points is the copula
        density of the known columns, under truncation after that tree.
        """
        scores, log_proposal = self._propose(known, points)
        n_points, log_weights = scores.shape[1], -log_proposal.ravel()
        intervals = [column[np.arange(len(scores)).repeat(n_points)] for column in known]
        for place, column in enumerate(self.coupled):
            if (missing := intervals[column].missing).any():
                drawn, margin = scores[:, :, place].ravel()[missing], self.margins[column]
                log_weights[missing] += log_normal_pdf(drawn)
                new = (
                    margin.encode(margin.quantile(drawn))
                    if len(margin.atoms)
                    else Intervals(drawn, drawn)
                )
                lower, upper = intervals[column].lower.copy(), intervals[column].upper.copy()
                lower[missing], upper[missing] = new.lower, new.upper
                intervals[column] = Intervals(lower, upper)
        levels = log_density_by_tree(self.vine, intervals).cumsum(axis=0) + log_weights
        return scores, levels.reshape(-1, len(scores), n_points)

    def values(self, matrix: Array, scores: Array) -> Array:
        """The rows with the values of `scores` in their empty cells."""
        filled = matrix.copy()
        for margin, x, drawn in zip(self.margins, filled.T, scores.T, strict=True):
            missing = np.isnan(x)
            x[missing] = margin.quantile(drawn[missing])
        return filled

    @cached_property
    def width(self) -> int:
        """About how many numbers are kept for each draw."""
        return walk_width(self.vine) + 10 * len(self.coupled)

    @cached_property
    def _inner(self) -> list[int]:
        """The coupled columns whose pairs do not simply integrate to 1.

        Those of a leaf do: no other pair is conditioned on it, and each of its pairs is
        conditioned on all of the last.
        """
        inner = {column for edge in self.edges for column in edge.conditioning}
        joined: dict[int, set[int]] = {column: set() for column in self.coupled}
        for edge in self.edges:
            for column in edge.conditioned:
                if not joined[column] <= set(edge.conditioning):
                    inner.add(column)
                joined[column] = set(edge.columns) - {column}
        return sorted(inner.intersection(self.coupled))

    @cached_property
    def proposal(self) -> NormalMixture:
        """A normal mixture that approximates the scores of the `coupled` columns."""
        if not self.coupled:
            return NormalMixture.standard(0)
        scores = clip_scores(ndtri(self.vine.sample(_PROPOSAL_ROWS, 0, quasi=True)))
        shares = np.random.default_rng(0).random(scores.shape)
        for column in self.coupled:
            # A discrete value tells only the interval, so the proposal must not learn more than
            # that.
            if len((margin := self.margins[column]).atoms):
                intervals = margin.encode(margin.quantile(scores[:, column]))
                scores[:, column] = intervals.inner(shares[:, column])
        return NormalMixture.fit(scores[:, self.coupled], np.ones(_PROPOSAL_ROWS))

    def _propose(self, intervals: Sequence[Intervals], points: Array) -> tuple[Array, Array]:
        coupled = (intervals[column] for column in self.coupled)
        known = np.column_stack([np.where(c.missing, np.nan, mean_scores(c)) for c in coupled])
        scores, log_densities = self.proposal.draw(known.clip(-_CLIP, _CLIP), points, _SPREAD)
        return clip_scores(scores), log_densities
