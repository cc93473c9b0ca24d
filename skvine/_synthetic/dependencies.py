"""Functional dependencies: columns that follow from a key, as a region does from a town."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.chance import chance_gain
from .._rows import Sample
from .._stored import stored
from .._utils.typing import Array

# Pairs are first tried on so many rows, and no more pairs than this, which takes a few seconds.
_SCREENED_ROWS, _MOST_PAIRS = 200, 250_000
# A key must spare all but this share of the errors made by guessing the commonest value.
_MOST_ERRORS = 0.02
# Unrelated columns spare k errors with a probability of about exp(-k), so k is a gain in
# log-likelihood. A dependency forbids values, so it must beat chance in the largest search.
_LEAST_SPARED = chance_gain(_MOST_PAIRS)
# A value seen under twice with a key seen this often is an error. A rarer key may have others.
_ERROR_ROWS, _COMMON_ROWS = 2, 5


@stored("lookup")
@dataclass(frozen=True, eq=False)
class Dependency:
    """The `entries` that were seen in some `columns`, of which the first is the key.

    They are sorted by key, and then by falling weight. NaN is a value that was never seen.
    """

    columns: tuple[int, ...]
    entries: Array
    weights: Array

    def __post_init__(self) -> None:
        if not (
            self.weights.ndim == 1
            and self.entries.shape == (len(self.weights), len(self.columns))
            and self.entries.size
            and np.all(self.weights > 0)
            and not np.isinf(self.entries).any()
        ):
            raise ValueError("A dependency needs a positive weight for each of its entries.")

    @classmethod
    def of(cls, matrix: Array, weights: Array, columns: Sequence[int]) -> Dependency:
        """The entries of the rows with a key. A missing value takes its key's commonest."""
        known = ~np.isnan(matrix[:, columns[0]])
        rows, weights = matrix[known][:, columns], weights[known]
        keys = np.unique(rows[:, 0], return_inverse=True)[1]
        for x in rows.T[1:]:
            seen, commonest = ~np.isnan(x), np.full(keys.max() + 1, np.inf)
            levels, values, _ = _commonest(keys[seen], x[seen], weights[seen])
            commonest[levels] = values
            x[~seen] = commonest[keys[~seen]]
        entries, codes = np.unique(rows, return_inverse=True, axis=0)
        totals = np.bincount(codes.ravel(), weights)
        order = np.lexsort((-totals, entries[:, 0]))
        return cls(
            tuple(columns), np.where(np.isinf(entries), np.nan, entries)[order], totals[order]
        )

    def complete(self, matrix: Array) -> None:
        """Fill, in place, the missing values that the known cells leave no doubt about."""
        for rows, entries, _ in self._agreeing(matrix, ~np.isnan(matrix)):
            cells = rows[:, None], list(self.columns)
            certain = np.isnan(matrix[cells]) & (entries == entries[0]).all(axis=0)
            matrix[cells] = np.where(certain, entries[0], matrix[cells])

    def enforce(self, matrix: Array, fixed: Array, marks: Array) -> None:
        """Make each row an entry, in place, and mark its cells as `fixed`.

        The key stays if the fixed cells allow it. Uniform `marks` choose, and 0 is the likeliest.
        """
        for rows, entries, weights in self._agreeing(matrix, fixed):
            keys, totals = matrix[rows, self.columns[0]], np.append(0, weights.cumsum())
            first, stop = (entries[:, 0].searchsorted(keys, side) for side in ("left", "right"))
            own = totals[first] + marks[rows] * (totals[stop] - totals[first])
            by_weight = np.argsort(-weights, kind="stable")
            other = weights[by_weight].cumsum()[:-1].searchsorted(marks[rows] * totals[-1])
            chosen = np.where(
                stop > first, totals[1:-1].searchsorted(own, "right"), by_weight[other]
            )
            cells = rows[:, None], list(self.columns)
            settled = ~np.isnan(entries[chosen])
            matrix[cells] = np.where(settled, entries[chosen], matrix[cells])
            fixed[cells] |= settled

    def breaches(self, matrix: Array) -> Array:
        """For each row and each of `columns`: 1 where a value and a common key hardly ever met."""
        found = np.zeros((len(matrix), len(self.columns)))
        both = np.vstack([self.entries, matrix[:, self.columns]])
        keys, size = np.unique(both[:, 0], return_inverse=True)[1], len(self.entries)
        for place, x in list(enumerate(both.T))[1:]:
            codes = np.unique(x, return_inverse=True)[1] * len(both) + keys
            pairs, known = np.unique(codes, return_inverse=True)[1], ~np.isnan(x)
            together, alone = (
                np.bincount(own[:size], self.weights * known[:size], len(both))[own[size:]]
                for own in (pairs, keys)
            )
            found[:, place] = known[size:] & (together < _ERROR_ROWS) & (alone >= _COMMON_ROWS)
        found[:, 0] = found.max(axis=1)
        return found

    def _agreeing(self, matrix: Array, fixed: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Rows with the same fixed cells, and the entries and weights that agree, if any do."""
        cells = np.where(fixed[:, self.columns], matrix[:, self.columns], np.inf)
        patterns, codes, counts = np.unique(cells, False, True, True, axis=0)
        groups = np.split(codes.ravel().argsort(), counts.cumsum()[:-1])
        for pattern, rows in zip(patterns, groups, strict=True):
            if (agree := (np.isinf(pattern) | (self.entries == pattern)).all(axis=1)).any():
                yield rows, self.entries[agree], self.weights[agree]


def find_dependencies(matrix: Array, sample: Sample, keys: Sequence[int]) -> tuple[Dependency, ...]:
    """A dependency for each of the `keys` that determines other columns, finest first."""
    if not 0 < len(keys) * matrix.shape[1] <= _MOST_PAIRS:
        return ()
    sizes = np.array([len(np.unique(x[~np.isnan(x)])) for x in matrix.T])
    screened = matrix[:: -(-len(matrix) // _SCREENED_ROWS)]
    dependencies: list[Dependency] = []
    for key in sorted(keys, key=lambda column: -sizes[column]):
        if any(key in dependency.columns for dependency in dependencies):
            continue
        # Among rows sorted by the key, a determined column hardly changes but with it.
        rows = screened[screened[:, key].argsort()]
        changes = (np.abs(np.diff(rows, axis=0)) > 0)[np.diff(rows[:, key]) == 0].sum(axis=0)
        likely = (changes <= 0.1 * len(rows)) & (sizes > 1) & (sizes <= sizes[key])
        found = [
            column
            for column in np.flatnonzero(likely).tolist()
            if column != key and _determines(matrix[:, key], matrix[:, column], sample.counts)
        ]
        if found:
            dependencies.append(Dependency.of(matrix, sample.weights, [key, *found]))
    return tuple(dependencies)


def _determines(keys: Array, x: Array, counts: Array) -> bool:
    """Goodman and Kruskal's lambda, without each key's first row, which cannot be wrong."""
    known = ~np.isnan(keys + x)
    if not known.any():
        return False
    keys, x, counts = keys[known], x[known], counts[known]
    total, right = counts.sum(), _commonest(keys, x, counts)[2]
    guessed = (total - len(right)) * (1 - _commonest(0 * keys, x, counts)[2][0] / total)
    return bool(guessed >= _LEAST_SPARED and total - right.sum() <= _MOST_ERRORS * guessed)


def _commonest(keys: Array, x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The distinct keys, the commonest value with each, and its weight."""
    values, codes = np.unique(x, return_inverse=True)
    pairs = np.unique(keys, return_inverse=True)[1] * len(values) + codes
    _, first, pairs = np.unique(pairs, return_index=True, return_inverse=True)
    totals = np.bincount(pairs, weights)
    order = np.lexsort((-totals, keys[first]))
    levels, best = np.unique(keys[first][order], return_index=True)
    return levels, x[first][order][best], totals[order][best]
