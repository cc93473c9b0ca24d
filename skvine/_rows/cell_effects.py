"""What a model has missed in the cells of its discrete columns, or where a value is missing.

A vine joins columns two at a time and through an order, so it can miss an arbitrary table of
cell means. Random effects on its residuals find such a table, and shrink it by empirical Bayes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._stored import stored
from .._utils.typing import Array
from .level_effects import Shrinkage
from .sample import Sample

# Pairs and triples are tried among this many columns, which keeps the candidates near a hundred.
_MOST_PAIRED, _MOST_TRIPLED = 10, 7


@stored("cell_table")
@dataclass(frozen=True, eq=False)
class CellTable:
    """Values for some combinations of the `columns`' values, and 0 for any other.

    With `on_missing` a column counts only as missing, 1, or known, 0.
    """

    columns: tuple[int, ...]
    on_missing: bool
    cells: Array  # (cell, column)
    values: Array  # (cell, value)

    def __post_init__(self) -> None:
        if not (
            self.values.ndim == 2
            and self.cells.shape == (len(self.values), len(self.columns))
            and self.cells.size
            and all(column >= 0 and not isinstance(column, bool) for column in self.columns)
            and np.isfinite(np.append(self.cells, self.values)).all()
        ):
            raise ValueError("A table of cells needs finite values for each of its cells.")

    def name(self, features: Sequence[str]) -> str:
        """What summaries call it."""
        names = " × ".join(features[column] for column in self.columns)
        return f"{names} is missing" if self.on_missing else f"cell of {names}"

    def look_up(self, matrix: Array, missing: Array) -> Array:
        """The values of each row. `missing` marks what was missing, even if since filled."""
        keys = (missing if self.on_missing else matrix)[:, self.columns].astype(float)
        own, asked = np.zeros(len(self.cells), np.intp), np.zeros(len(keys), np.intp)
        found = np.ones(len(keys), dtype=bool)
        for cells, x in zip(self.cells.T, keys.T, strict=True):
            levels, codes = np.unique(cells, return_inverse=True)
            nearest = (levels[1:] / 2 + levels[:-1] / 2).searchsorted(x)
            # Rounding, as to single precision, must not make a value a stranger.
            found &= np.abs(x - levels[nearest]) <= 1e-3 * np.diff(levels).min(initial=1e3)
            prefixes, own = np.unique(own * len(levels) + codes, return_inverse=True)
            wanted = asked * len(levels) + nearest
            asked = prefixes.searchsorted(wanted).clip(max=len(prefixes) - 1)
            found &= prefixes[asked] == wanted
        return self.values[np.argsort(own)[asked]] * found[:, None]


class Factor(NamedTuple):
    """The cells of some columns. A row's code is its cell, or `len(cells)` if it has none."""

    columns: tuple[int, ...]
    on_missing: bool
    cells: Array
    codes: Array

    def sums(self, values: Array) -> Array:
        """Each cell's sums of the columns of `values`."""
        size = len(self.cells)
        return np.column_stack([np.bincount(self.codes, x, size + 1)[:size] for x in values.T])

    def spread(self, values: Array) -> Array:
        """Each row's values, from the cells'."""
        return np.vstack([values, np.zeros(values.shape[1])])[self.codes]

    def table(self, values: Array) -> CellTable:
        """The cells' values, to look up for new rows."""
        return CellTable(self.columns, self.on_missing, self.cells, values)


class Candidates:
    """The factors to try: each discrete column or indicator, a few columns together, and all.

    `discrete` lists the columns by their promise.
    """

    def __init__(
        self, matrix: Array, missing: Array, discrete: Sequence[int], sample: Sample
    ) -> None:
        self.matrix, self.missing, self.sample = matrix, missing, sample
        self.levels = {column: _codes(matrix[:, column]) for column in discrete}
        sets = [
            *combinations(discrete, 1),
            *combinations(discrete[:_MOST_PAIRED], 2),
            *combinations(discrete[:_MOST_TRIPLED], 3),
            *(tuple(discrete[:size]) for size in range(4, min(len(discrete), _MOST_PAIRED) + 1)),
        ]
        self.keys = [(columns, False) for columns in sets]
        some = missing.any(axis=0) & ~missing.all(axis=0)
        self.keys += [((column,), True) for column in np.flatnonzero(some).tolist()]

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
            factor = self.factor(*key)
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

    def factor(self, columns: tuple[int, ...], on_missing: bool) -> Factor:
        """The cells that some row has."""
        if on_missing:
            return Factor(columns, True, np.c_[[0.0, 1.0]], self.missing[:, columns[0]].astype(int))
        codes = np.zeros(len(self.matrix), dtype=np.intp)
        for column in columns:
            own = self.levels[column]
            codes = _dense(np.where((codes < 0) | (own < 0), -1, codes * (own.max() + 1) + own))
        examples = np.zeros(codes.max() + 2, dtype=np.intp)
        examples[codes] = np.arange(len(codes))
        cells = self.matrix[examples[:-1, None], columns]
        return Factor(columns, False, cells, np.where(codes < 0, len(cells), codes))


def _codes(x: Array) -> Array:
    return np.where(np.isnan(x), -1, np.unique(x, return_inverse=True)[1])


def _dense(codes: Array) -> Array:
    """Codes renumbered without holes; -1 stays."""
    if codes.max() > 10 * len(codes):
        return np.unique(np.append(codes, -1), return_inverse=True)[1][:-1] - 1
    seen = np.bincount(codes + 1, minlength=1) > 0
    seen[0] = True
    return seen.cumsum()[codes + 1] - 2
