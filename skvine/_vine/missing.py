"""Integrate a vine's density over the missing values of each row.

Dropping a missing value's pair copulas is exact only for a leaf. Elsewhere values are drawn from a
normal mixture that was fitted to the vine's draws, and given importance weights.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtri

from .._core.intervals import Intervals, clip_scores, log_normal_pdf
from .._core.measures import mean_scores
from .._core.normal_mixture import NormalMixture, fixed_points
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .sequential import Coarsening
from .structure import Edge
from .sweep import Sweep

# The proposal's standard deviations are widened, so that its tails cover the vine's.
_SPREAD = 1.15
_PROPOSAL_ROWS = 2048
# A known score counts as at most this far out in the proposal, which is linear where a vine is not.
_CLIP = 5.0


class Integrator:
    """A vine for incomplete rows, from its dependent `edges`, its `sweep` and its `sample` method.

    A walk through it keeps `walk_width` numbers a row. Discrete columns have `coarsenings`.
    """

    def __init__(
        self,
        edges: Sequence[Edge],
        sweep: Sweep,
        sample: Callable[..., Array],
        walk_width: int,
        coarsenings: Mapping[int, Coarsening],
    ) -> None:
        self.edges, self.coarsenings = edges, coarsenings
        self._sweep, self._sample = sweep, sample
        self.coupled = sorted({column for edge in edges for column in edge.conditioned})
        # About how many numbers are kept for each draw.
        self.width = walk_width + 10 * len(self.coupled)

    def needs_draws(self, intervals: Sequence[Intervals]) -> Array:
        """The rows whose missing values do not simply drop out."""
        missing = np.array([column.missing for column in intervals])
        return missing[self._inner].any(axis=0) & ((~missing[self.coupled]).sum(axis=0) > 1)

    def log_copula_by_level(self, intervals: Sequence[Intervals], n_draws: int) -> Array:
        """The log copula density of the known columns, after each tree, as (tree, row)."""
        levels = np.empty((self._sweep.n_trees, len(intervals[0])))
        hard = self.needs_draws(intervals)
        if not hard.all():
            easy = [column[~hard] for column in intervals] if hard.any() else intervals
            levels[:, ~hard] = self._sweep.log_density_by_tree(easy).cumsum(axis=0)
        if len(rest := np.flatnonzero(hard)):
            points = fixed_points(n_draws, len(self.coupled) + 1)

            def piece(rows: slice) -> Array:
                draws = self.weighted_draws([column[rest[rows]] for column in intervals], points)
                return logsumexp(draws[1], axis=2).T

            levels[:, hard] = in_chunks(piece, len(rest), n_draws * self.width).T - np.log(n_draws)
        return levels

    def weighted_draws(self, known: Sequence[Intervals], points: Array) -> tuple[Array, Array]:
        """Scores of the `coupled` columns, as (row, point, column), and their log weights.

        The weights have shape (tree, row, point). Their mean over the points is the copula
        density of the known columns, under truncation after that tree.
        """
        scores, log_proposal = self._propose(known, points)
        n_points, log_weights = scores.shape[1], -log_proposal.ravel()
        intervals, rows = list(known), np.arange(len(scores)).repeat(n_points)
        for place, column in enumerate(self.coupled):
            if known[column].missing.any():
                missing = known[column].missing[rows]
                drawn, coarsen = scores[:, :, place].ravel()[missing], self.coarsenings.get(column)
                log_weights[missing] += log_normal_pdf(drawn)
                new = coarsen(drawn) if coarsen else Intervals(drawn, drawn)
                lower, upper = known[column].lower[rows], known[column].upper[rows]
                lower[missing], upper[missing] = new.lower, new.upper
                intervals[column] = Intervals(lower, upper)
        # If nothing was missing, the sweep gives one value for all of a row's points.
        levels = self._sweep.log_density_by_tree(intervals).cumsum(axis=0)
        return scores, levels.reshape(len(levels), len(scores), -1) + log_weights.reshape(
            -1, n_points
        )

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
        scores = clip_scores(ndtri(self._sample(_PROPOSAL_ROWS, 0, quasi=True)))
        shares = np.random.default_rng(0).random(scores.shape)
        for column in self.coupled:
            # A discrete value tells only its interval, so the proposal must learn no more.
            if coarsen := self.coarsenings.get(column):
                scores[:, column] = coarsen(scores[:, column]).inner(shares[:, column])
        return NormalMixture.fit(scores[:, self.coupled], np.ones(_PROPOSAL_ROWS))

    def _propose(self, intervals: Sequence[Intervals], points: Array) -> tuple[Array, Array]:
        coupled = (intervals[column] for column in self.coupled)
        known = np.column_stack([np.where(c.missing, np.nan, mean_scores(c)) for c in coupled])
        scores, log_densities = self.proposal.draw(known.clip(-_CLIP, _CLIP), points, _SPREAD)
        return clip_scores(scores), log_densities
