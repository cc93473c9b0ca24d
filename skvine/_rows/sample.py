"""Sample size and folds, for every estimator and every cross-fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._core.intervals import Intervals
from .._core.measures import mean_scores, mid_ranks
from .._utils.typing import Array


@dataclass(frozen=True, eq=False)
class Sample:
    """What each distinct row is worth.

    A row stands for a whole number of observations, in `counts`. `weights` and `squares` hold the
    sums of their weights and of their squared weights. Rows with one code in `groups` are
    dependent. Those with one code in `blocks`, or else in `groups`, are held out together.
    """

    weights: Array
    squares: Array
    counts: Array
    groups: Array | None = None
    blocks: Array | None = None

    @property
    def size(self) -> float:
        """The number of observations that the weights stand for."""
        return float(self.weights.sum())

    def take(self, rows: Array | slice) -> Sample:
        """Some of the rows, each worth what it was."""
        groups, blocks = (None if x is None else x[rows] for x in (self.groups, self.blocks))
        return Sample(self.weights[rows], self.squares[rows], self.counts[rows], groups, blocks)

    def part(self, shares: Array) -> Sample:
        """A share of each row, as a cluster has."""
        return replace(self, weights=self.weights * shares, squares=self.squares * shares)

    def effective(self) -> Sample:
        """The sample with weights that add up to Kish's effective size, (Σw)² / Σw²."""
        unit = self.weights.sum() / self.squares.sum()
        return replace(self, weights=unit * self.weights, squares=unit**2 * self.squares)

    def split(self, n_folds: int, seed: int, strata: Array | None = None) -> Folds:
        """Split the observations among folds at random, and blocks or groups whole.

        A row of several observations is cut into a piece for each fold that gets any. Were it held
        out whole, a table of categories would lose the very cell that is to be predicted.
        """
        rng, n_rows = np.random.default_rng(seed), len(self.weights)
        if (units := self.groups if self.blocks is None else self.blocks) is not None:
            _, codes = np.unique(units, return_inverse=True)
            folds = rng.permutation(codes.max() + 1)[codes] % n_folds
            return Folds(np.arange(n_rows), folds, self)
        order = rng.permutation(n_rows)
        if strata is not None:
            # Strata follow one another as they first come up, so their labels play no part.
            _, first, codes = np.unique(strata[order], return_index=True, return_inverse=True)
            order = order[np.argsort(first[codes], kind="stable")]
        first_folds = np.argsort(order) % n_folds
        if self.counts.max() == 1:
            return Folds(np.arange(n_rows), first_folds, self)
        counts = rng.multinomial(self.counts - 1, np.full(n_folds, 1 / n_folds))
        counts[np.arange(n_rows), first_folds] += 1
        rows, folds = np.nonzero(counts)
        counts = counts[rows, folds]
        share = counts / self.counts[rows]
        pieces = Sample(self.weights[rows] * share, self.squares[rows] * share, counts)
        return Folds(rows, folds, pieces)

    def efficiency(self, x: Array, y: Array) -> float:
        """What a row counts for in the regression of `y` on `x`, given its group.

        This is one over Moulton's factor, 1 + (m - 1) ρx ρy, for groups of size m and intraclass
        correlations ρ. A relation within groups keeps all its rows; one between them does not.
        """
        if self.groups is None:
            return 1.0
        pairs = self._pairs_within(np.ones(len(x)))
        return 1 / (1 + pairs / self.squares.sum() * self._intraclass(x) * self._intraclass(y))

    @property
    def pair_efficiency(self) -> Callable[[Intervals, Intervals], float] | None:
        """`efficiency` for the two arguments of a pair copula; None if there are no groups."""
        return None if self.groups is None else self._efficiency_of_intervals

    def evenly(self, most: int) -> Array:
        """Rows, each about as often as its weight says, for methods that take no weights."""
        count = int(np.clip(round(self.size), 1, most))
        return self.weights.cumsum().searchsorted((np.arange(count) + 0.5) * self.size / count)

    def at_most(self, count: int, folds: Array) -> tuple[Array, Sample]:
        """So many rows, taken evenly by weight, and what they are worth."""
        # Each fold in turn, so that none is left empty.
        order = np.argsort(folds, kind="stable")
        places, times = np.unique(self.take(order).evenly(count), return_counts=True)
        taken = self.take(order[places])
        counts = np.minimum(taken.counts, times)
        return order[places], replace(
            taken, weights=1.0 * times, squares=times**2 / counts, counts=counts
        )

    def of_column(self, x: Array) -> tuple[Array, Array, Array]:
        """A column's values, weights and observations, for its margin.

        A value that is fixed within each group was drawn once a group.
        """
        known = ~np.isnan(x)
        if self.groups is None or not known.any():
            return x, self.weights, self.counts
        _, first, groups = np.unique(self.groups[known], return_index=True, return_inverse=True)
        if not np.array_equal(x[known][first][groups], x[known]):
            ranks = np.where(known, mid_ranks(np.nan_to_num(x), self.weights * known), np.nan)
            return x, self.weights * self.efficiency(ranks, ranks), self.counts
        totals = np.bincount(groups, self.weights[known])
        return x[known][first], totals * totals.sum() / (totals @ totals), np.ones_like(first)

    def _efficiency_of_intervals(self, x: Intervals, y: Intervals) -> float:
        return self.efficiency(*(np.where(c.missing, np.nan, mean_scores(c)) for c in (x, y)))

    def _pairs_within(self, values: Array) -> float:
        """The weighted sum of products over all pairs of observations that share a group."""
        assert self.groups is not None
        totals = np.bincount(self.groups, self.weights * values)
        return float(totals @ totals - self.squares @ values**2)

    def _intraclass(self, x: Array) -> float:
        known = ~np.isnan(x)
        if (pairs := self._pairs_within(known.astype(float))) < 1e-9:
            return 0.0
        centred = np.where(known, x - np.average(x[known], weights=self.weights[known]), 0)
        variance = np.average(centred**2, weights=self.weights * known)
        return float(np.clip(self._pairs_within(centred) / pairs / (variance + 1e-300), 0, 1))


class Folds(NamedTuple):
    """Pieces of rows: the row that each came from, its fold, and what the pieces are worth."""

    rows: Array
    folds: Array
    sample: Sample
