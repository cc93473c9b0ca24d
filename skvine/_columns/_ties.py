"""Whether a column's values repeat."""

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
