"""What a model has missed in the cells of its discrete columns.

A vine joins columns two at a time and through an order, so it can miss an arbitrary table of
cell means. Random effects on its residuals find such a table, and shrink it by empirical Bayes.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._model.functions import Lookup
from .._rows.level_effects import Shrinkage, best_gains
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
        size, codes = len(self.cells), self.codes.astype(np.intp, copy=False)
        return np.array([np.bincount(codes, x, size + 1)[:size] for x in values.T]).T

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
        self.levels = {column: _levels(matrix[:, column]) for column in [*discrete, *tied]}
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
        weights, n_effects = self.sample.weights[:, None], gradient.shape[1]
        terms = np.asfortranarray(np.hstack([gradient * weights, information * weights]))
        if not (factors := self._factors):
            return None
        all_sums, all_sizes = [], []
        for factor in factors:
            totals = factor.sums(terms)
            sums, sizes = totals[:, :n_effects], totals[:, n_effects:]
            if self.sample.groups is not None:
                means = factor.spread(sums / (sizes + 1e-9))
                efficiency = self.sample.efficiency(means[:, 0], gradient[:, 0])
                sums, sizes = efficiency * sums, efficiency * sizes
            all_sums.append(sums.ravel())
            all_sizes.append(sizes.ravel())
        # The effects on several classes sum to zero, so one of them is no evidence of its own.
        gains = (1 - 1 / n_effects or 1.0) * (best_gains(all_sums, all_sizes) + 1)
        best, to_beat = None, chance_gain(len(self.keys)) * small_sample_factor(self.sample.size)
        for place, gain in enumerate(gains.tolist()):
            if gain > to_beat + 1e-6:
                best, to_beat = place, gain
        if best is None:
            return None
        prior_rows = Shrinkage.of_sums(all_sums[best], all_sizes[best]).prior_rows
        return self.factor(factors[best].columns), prior_rows

    def factor(self, columns: tuple[int, ...]) -> Factor:
        """The cells that some row has."""
        if (flag := columns[0] - self.matrix.shape[1]) >= 0:
            return Factor(columns, np.c_[[0.0, 1.0]], self.missing[:, flag].astype(int))
        return self._factor(columns, self._codes(columns))

    @cached_property
    def _factors(self) -> list[Factor]:
        """The factors that have few enough cells to be tried, with codes of the smallest type."""
        factors, most = [], self.sample.counts.sum() / 1.5
        prefix: tuple[int, ...] = ()
        for key in self.keys:
            if len(key) == 1:
                factor = self.factor(key)
            else:
                # Successive keys mostly differ in their last column alone.
                if key[:-1] != prefix:
                    prefix, of_prefix = key[:-1], self._codes(key[:-1])
                factor = self._factor(key, _crossed(of_prefix, self.levels[key[-1]]))
            if 1 < (size := len(factor.cells)) < most:
                factors.append(factor._replace(codes=factor.codes.astype(np.min_scalar_type(size))))
        return factors

    def _codes(self, columns: tuple[int, ...]) -> Array:
        return reduce(_crossed, (self.levels[column] for column in columns))

    def _factor(self, columns: tuple[int, ...], codes: Array) -> Factor:
        examples = np.zeros(codes.max() + 2, dtype=np.intp)
        examples[codes] = np.arange(len(codes))
        cells = self.matrix[examples[:-1, None], columns]
        return Factor(columns, cells, np.where(codes < 0, len(cells), codes))


def _crossed(codes: Array, levels: Array) -> Array:
    """The codes of the cells of two factors. A row that has -1 in either keeps it."""
    return _dense(np.where((codes | levels) < 0, -1, codes * (levels.max() + 1) + levels))


def _levels(x: Array) -> Array:
    return np.where(np.isnan(x), -1, np.unique(x, return_inverse=True)[1])


def _dense(codes: Array) -> Array:
    """Codes renumbered without holes; -1 stays."""
    if codes.max() > 10 * len(codes):
        return np.unique(np.append(codes, -1), return_inverse=True)[1][:-1] - 1
    seen = np.bincount(codes + 1, minlength=1) > 0
    seen[0] = True
    return seen.cumsum()[codes + 1] - 2
