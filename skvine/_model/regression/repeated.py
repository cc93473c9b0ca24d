"""Rows that repeat, as draws and quantiles do, evaluated once for each run of equal questions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._core.intervals import Intervals
from ..._utils.typing import Array, Rows
from .score_maps import ChainLike


class Repeated:
    """Stands in for `chain.take(rows)`. Neighbours with one row and one value share an answer."""

    def __init__(self, chain: ChainLike, rows: Array) -> None:
        self.chain, self.rows = chain, rows

    def take(self, rows: Rows) -> Repeated:
        return Repeated(self.chain, self.rows[rows])

    def mapped(self, function: Callable[[ChainLike], ChainLike]) -> Repeated:
        """The same rows of another chain."""
        return Repeated(function(self.chain), self.rows)

    def forward(self, intervals: Intervals) -> Intervals:
        chain, firsts, runs = self._distinct(intervals.lower, intervals.upper)
        return chain.forward(intervals[firsts])[runs]

    def backward(self, levels: Array) -> Array:
        chain, firsts, runs = self._distinct(levels)
        return chain.backward(levels[firsts])[runs]

    def log_density(self, intervals: Intervals) -> Array:
        chain, firsts, runs = self._distinct(intervals.lower, intervals.upper)
        return chain.log_density(intervals[firsts])[runs]

    def _distinct(self, *values: Array) -> tuple[ChainLike, Array, Array]:
        firsts, runs = runs_of(np.array([self.rows, *values]))
        return self.chain.take(self.rows[firsts]), firsts, runs


def runs_of(values: Array) -> tuple[Array, Array]:
    """Where each run of equal rows starts, and each row's run, for `values` as (column, row)."""
    before, after = values[:, :-1], values[:, 1:]
    starts = np.ones(values.shape[1], dtype=bool)
    starts[1:] = ((before != after) & ~(np.isnan(before) & np.isnan(after))).any(axis=0)
    return starts.nonzero()[0], starts.cumsum() - 1
