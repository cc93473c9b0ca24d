"""A column reduced to its distinct values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array


@dataclass(frozen=True)
class ValueCounts:
    """The distinct known values in order, each with its weight and its number of observations.

    `counts` say how much a value matters, and `ties` whether it recurs.
    """

    values: Array
    counts: Array
    ties: Array

    @classmethod
    def of(cls, x: Array, weights: Array, ties: Array | None = None) -> ValueCounts:
        """`ties` are the observations behind each row: by default its weight, if all are whole."""
        if ties is None:
            ties = weights if np.all(weights == weights.round()) else np.ones(len(x))
        known = ~np.isnan(x)
        values, codes = np.unique(x[known], return_inverse=True)
        counts, ties = (np.bincount(codes, w[known], len(values)) for w in (weights, ties))
        # A value of no weight would have an interval of no width.
        return cls(values, np.maximum(counts, 1e-12 * counts.sum()), np.maximum(ties, 1))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: Array | slice) -> ValueCounts:
        return ValueCounts(self.values[which], self.counts[which], self.ties[which])

    def mirrored(self) -> ValueCounts:
        """The counts of minus the column, so that a rule for one end serves the other."""
        return ValueCounts(-self.values[::-1], self.counts[::-1], self.ties[::-1])

    @property
    def shares(self) -> Array:
        """The values' relative frequencies."""
        return self.counts / self.counts.sum()

    def quantiles(self, levels: Sequence[float]) -> Array:
        """The least values that so large a share of the observations does not exceed."""
        return self.values[self.ties.cumsum().searchsorted(np.multiply(levels, self.ties.sum()))]

    def tolerance(self, atoms: Array | slice = slice(None)) -> float:
        """How far rounding may move one of the `atoms`, well short of any other value."""
        spacings = np.concatenate([[np.inf], np.diff(self.values), [np.inf]])
        nearest = np.minimum(spacings[:-1], spacings[1:])[atoms].min()
        # Single precision keeps seven digits.
        return float(min(1e-3 * nearest, 1e-6 * np.abs(self.values).max()))
