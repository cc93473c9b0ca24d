"""What a model has missed in the cells of its discrete columns.

A vine joins columns two at a time and through an order, so it can miss an arbitrary table of
cell means. Random effects on its residuals find such a table, and shrink it by empirical Bayes.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._model.functions import Lookup
from .._rows.level_effects import Shrinkage
from .._rows.sample import Sample
from .._utils.typing import Array

# Pairs and triples are tried among this many columns, which keeps the candidates near a hundred.
_MOST_PAIRED, _MOST_TRIPLED = 10, 7


class Factor(NamedTuple):
    """The cells of some columns. A row's code is its cell, or `len(cells)` if it has none."""

    columns: tuple[int, ...]
    cells: Array
    codes: Array

    def sums(self, values: Array) -> Array:
        """Each cell's sums of the columns of `values`."""
        size = len(self.cells)
        return np.column_stack([np.bincount(self.codes, x, size + 1)[:size] for x in values.T])

    def spread(self, values: Array) -> Array:
        """Each row's values, from the cells'."""
        return np.vstack([values, np.zeros(values.shape[1])])[self.codes]

    def table(self, values: Array) -> Lookup:
        """The cells' values, to look up for new rows."""
        return Lookup(self.columns, self.cells, values)


class Candidates:
    """The factors to try: each discrete column or missing flag, a few columns together, and all.

    `discrete` lists the columns by their promise. The flags in `missing` count as further columns,
    after those of the `matrix`. The `tied` columns are continuous, and are tried only alone.
    """

    def __init__(
        self,
        matrix: Array,
        missing: Array,
        discrete: Sequence[int],
        sample: Sample,
        tied: Sequence[int] = (),
    ) -> None:
        self.matrix, self.missing, self.sample = matrix, missing, sample
        self.levels = {column: _codes(matrix[:, column]) for column in [*discrete, *tied]}
        sets = [
            *combinations(self.levels, 1),
            *combinations(discrete[:_MOST_PAIRED], 2),
            *combinations(discrete[:_MOST_TRIPLED], 3),
            *(tuple(discrete[:size]) for size in range(4, min(len(discrete), _MOST_PAIRED) + 1)),
        ]
        some = missing.any(axis=0) & ~missing.all(axis=0)
        self.keys = sets + [(matrix.shape[1] + c,) for c in np.flatnonzero(some).tolist()]

    def best(self, gradient: Array, information: Array) -> tuple[Factor, float] | None:
        """The factor that explains most, and the rows that its prior is worth; None if chance.

        The arguments are the first derivative of each row's log-likelihood in its effects, and
        minus the second, as (row, effect) and not yet weighted.
        """
        weights = self.sample.weights[:, None]
        terms = np.hstack([gradient * weights, information * weights])
        # The effects on several classes sum to zero, so one of them is no evidence of its own.
        free = 1 - 1 / gradient.shape[1] or 1.0
        best = None
        to_beat = chance_gain(len(self.keys)) * small_sample_factor(self.sample.size)
        for key in self.keys:
            factor = self.factor(key)
            if not 1 < len(factor.cells) < self.sample.counts.sum() / 1.5:
                continue
            sums, sizes = np.hsplit(factor.sums(terms), 2)
            if self.sample.groups is not None:
                means = factor.spread(sums / (sizes + 1e-9))
                efficiency = self.sample.efficiency(means[:, 0], gradient[:, 0])
                sums, sizes = efficiency * sums, efficiency * sizes
            prior_rows, gain = Shrinkage.of_sums(sums.ravel(), sizes.ravel())
            if (gain := free * (gain + 1)) > to_beat + 1e-6:
                best, to_beat = (factor, prior_rows), gain
        return best

    def factor(self, columns: tuple[int, ...]) -> Factor:
        """The cells that some row has."""
        if (flag := columns[0] - self.matrix.shape[1]) >= 0:
            return Factor(columns, np.c_[[0.0, 1.0]], self.missing[:, flag].astype(int))
        codes = np.zeros(len(self.matrix), dtype=np.intp)
        for column in columns:
            levels = self.levels[column]
            codes = _dense(
                np.where((codes < 0) | (levels < 0), -1, codes * (levels.max() + 1) + levels)
            )
        examples = np.zeros(codes.max() + 2, dtype=np.intp)
        examples[codes] = np.arange(len(codes))
        cells = self.matrix[examples[:-1, None], columns]
        return Factor(columns, cells, np.where(codes < 0, len(cells), codes))


def _codes(x: Array) -> Array:
    return np.where(np.isnan(x), -1, np.unique(x, return_inverse=True)[1])


def _dense(codes: Array) -> Array:
    """Codes renumbered without holes; -1 stays."""
    if codes.max() > 10 * len(codes):
        return np.unique(np.append(codes, -1), return_inverse=True)[1][:-1] - 1
    seen = np.bincount(codes + 1, minlength=1) > 0
    seen[0] = True
    return seen.cumsum()[codes + 1] - 2
