"""Repeated values and repeated rows."""

import numpy as np

from .._utils.typing import Array

# A discrete column has this many values, or up to twice as many if the rest are very rare. With
# more, a value's cell is so narrow that a point stands for it, and points are faster to fit.
_COMMON_VALUES = 50
_RARE_SHARE = 1e-3
# With more than a few values, new rows must seldom bring new ones (the Good-Turing estimate).
_FEW_VALUES, _NEW_SHARE = 10, 0.1


def value_counts(codes: Array, weights: Array) -> Array:
    """How often each code occurs: a row counts once, or by its weight if that comes to more."""
    return np.maximum(np.bincount(codes), np.bincount(codes, weights))


def has_few_values(values: Array, weights: Array) -> bool:
    """Whether a column has few values, at least half of which recur. NaN plays no part.

    Only the pattern of ties matters, so the answer survives any one-to-one transformation.
    Counting the values that recur, not their rows, keeps a zero-inflated column continuous.
    """
    known = (weights > 0) & ~np.isnan(values)
    distinct, codes = np.unique(values[known], return_inverse=True)
    if len(distinct) < 2:
        return True
    if len(distinct) > 2 * _COMMON_VALUES:
        return False
    counts = np.sort(value_counts(codes, weights[known]))
    few = counts[:-_COMMON_VALUES].sum() <= _RARE_SHARE * counts.sum()
    # The share of rows with a value of their own is the chance that a new row has a new value.
    settled = len(distinct) <= _FEW_VALUES or counts[counts < 2].sum() <= _NEW_SHARE * counts.sum()
    return bool(few and settled and np.mean(counts >= 2) >= 0.5)


is_discrete = has_few_values


def merge_duplicates(matrix: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct rows of positive weight, and each one's total weight.

    Rows come in lexicographic order. NaN equals NaN and sorts last.
    """
    rows = np.flatnonzero(weights > 0)
    ranks = np.zeros(len(rows), dtype=np.int64)
    n_distinct = min(len(rows), 1)
    for column in matrix.T:
        # One continuous column usually tells all rows apart, and the rest need no sorting.
        if n_distinct == len(rows):
            break
        values, codes = np.unique(column[rows], return_inverse=True)
        if n_distinct > 1:
            values, codes = np.unique(ranks * len(values) + codes, return_inverse=True)
        ranks, n_distinct = codes, len(values)
    examples = np.empty(n_distinct, dtype=np.intp)
    examples[ranks] = rows
    distinct = matrix[examples]
    distinct += 0  # -0.0 becomes 0.0, whichever row was taken.
    return distinct, np.bincount(ranks, weights[rows])
