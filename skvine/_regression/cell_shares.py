"""On a table of categories with a discrete target, each cell's own shares of the target's values.

The chain is their prior: it decides in a cell of few rows, and gives way in one of many.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .._core.intervals import Intervals, score_of
from .._margins import Margin
from .._model.regression.score_maps import ChainLike, cuts_of, interval_at
from .._rows.cell_effects import CellTable, Factor
from .._rows.dirichlet import prior_strength
from .._stored import stored
from .._utils.typing import Array

# The table is kept only up to this many cells times values.
_MOST_ENTRIES = 100_000


@stored("cell_shares")
@dataclass(frozen=True, eq=False)
class CellShares:
    """The probability that each cell's rows give to each of `values`. The chain has the rest."""

    table: CellTable
    values: Array

    def __post_init__(self) -> None:
        shares = self.table.values
        if not (
            self.values.shape == shares.shape[1:]
            and np.all(np.diff(self.values) > 0)
            and np.isfinite(self.values).all()
            and shares.min() >= 0
            and shares.sum(axis=1).max() < 1
        ):
            raise ValueError("A cell's shares must be of rising values, and add up to under 1.")

    @classmethod
    def fit(cls, factor: Factor, y: Array, weights: Array, expected: Array) -> CellShares | None:
        """None if the `expected` probabilities of the rows' targets fit as they are."""
        values, codes = np.unique(y, return_inverse=True)
        size = len(factor.cells) * len(values)
        if not 0 < size <= _MOST_ENTRIES:
            return None
        places = factor.codes * len(values) + codes
        counts, sums = (np.bincount(places, weights * x, size)[:size] for x in (1, expected))
        table, seen = counts.reshape(-1, len(values)), counts > 0
        strength = prior_strength(counts[seen], sums[seen] / counts[seen], table.sum(axis=1))
        if np.isinf(strength):
            return None
        return cls(factor.table(table / (table.sum(axis=1, keepdims=True) + strength)), values)

    def blend(self, chain: ChainLike, target: Margin, matrix: Array) -> Blended:
        """The chain of some rows, with their cells' shares mixed in."""
        steps = target.encode(self.values)
        return Blended(chain, steps, self.table.look_up(matrix, np.isnan(matrix)), cuts_of(target))


class Blended:
    """Stands in for a chain. `shares`, as (row, step), are spread evenly over the `steps`."""

    def __init__(self, chain: ChainLike, steps: Intervals, shares: Array, cuts: Array) -> None:
        self.chain, self.steps, self.shares, self.cuts = chain, steps, shares, cuts

    def take(self, rows: Array | slice) -> Blended:
        return Blended(self.chain.take(rows), self.steps, self.shares[rows], self.cuts)

    def forward(self, intervals: Intervals) -> Intervals:
        inner = self.chain.forward(intervals)
        upper = self._level(intervals.upper, inner.upper)
        return Intervals(
            upper if intervals.all_points else self._level(intervals.lower, inner.lower), upper
        )

    def backward(self, levels: Array) -> Array:
        low, high = np.zeros(len(levels), np.intp), np.full(len(levels), len(self.cuts))
        return levels.clip(*interval_at(self, levels, self.cuts, low, high))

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
