"""What a level contributes: its mean, shrunk by empirical Bayes as in a random-effects model.

References
----------
Morris (1983). Parametric empirical Bayes inference: theory and applications. Journal of the
American Statistical Association 78, 47-55.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

# The variance of the effects, in that of a row: from none that matters to an exact table.
_VARIANCES = np.geomspace(1e-3, 1e7, 51)
# So many levels' gains stay in the processor's cache.
_LEVELS_AT_ONCE = 512


class Shrinkage(NamedTuple):
    """The rows that the prior is worth, and the log-likelihood that effects gain, net of AIC."""

    prior_rows: float
    gain: float

    @classmethod
    def of_sums(cls, sums: Array, sizes: Array) -> Shrinkage:
        """From each level's sum of centred values of unit variance, and its number of rows."""
        gains = _gains(sums, sizes).sum(axis=1)
        # The mean under the likelihood moves smoothly with the data, as the best of a grid cannot.
        chances = np.exp(gains - gains.max())
        variance = np.exp(np.log(_VARIANCES) @ chances / chances.sum())
        return cls(float(1 / variance), float(gains.max() - 1))

    @classmethod
    def of_rows(cls, codes: Array, values: Array, weights: Array) -> Shrinkage:
        """From rows' level codes and values, whose variance within the levels is the unit."""
        values = values - np.average(values, weights=weights)
        sums, sizes = np.bincount(codes, weights * values), np.bincount(codes, weights)
        total, free = weights @ values**2, max(sizes.sum() - np.count_nonzero(sizes), 0)
        within = max(total - (sums**2 / np.maximum(sizes, 1e-300)).sum(), 0)
        # With no level seen twice, all the variance counts as within levels.
        variance = (within + total / sizes.sum() / (1 + free)) / (free + 1 / (1 + free))
        return cls.of_sums(sums / np.sqrt(variance + 1e-300), sizes)


def best_gains(sums: Sequence[Array], sizes: Sequence[Array]) -> Array:
    """The `Shrinkage.gain` of each of several factors, all found in a few passes."""
    owners = np.repeat(np.arange(len(sums)), [len(own) for own in sums])
    all_sums, all_sizes = np.concatenate(sums), np.concatenate(sizes)
    totals = np.zeros((len(_VARIANCES), len(sums)))
    for start in range(0, len(owners), _LEVELS_AT_ONCE):
        part = slice(start, start + _LEVELS_AT_ONCE)
        firsts = np.flatnonzero(np.diff(owners[part], prepend=-1))
        gains = _gains(all_sums[part], all_sizes[part])
        totals[:, owners[part][firsts]] += np.add.reduceat(gains, firsts, axis=1)
    return totals.max(axis=0) - 1


def level_means(codes: Array, values: Array, weights: Array, prior_rows: float, size: int) -> Array:
    """Each of `size` levels' mean of the `values` less the overall one, shrunk towards 0."""
    if not weights.any():
        return np.zeros(size)
    values = values - np.average(values, weights=weights)
    return np.bincount(codes, weights * values, size) / (
        np.bincount(codes, weights, size) + prior_rows
    )


def held_out_means(
    codes: Array, values: Array, weights: Array, prior_rows: float, folds: Array
) -> Array:
    """Each row's `level_means` from the other folds, so that its own value cannot leak."""
    means = np.empty(len(codes))
    for fold in np.unique(folds):
        own = folds == fold
        means[own] = level_means(codes, values, weights * ~own, prior_rows, codes.max() + 1)[
            codes[own]
        ]
    return means


def _gains(sums: Array, sizes: Array) -> Array:
    """The log-likelihood that each level's effect gains, as (variance, level)."""
    spreads = 1 + _VARIANCES[:, None] * sizes
    return (_VARIANCES[:, None] * sums**2 / spreads - np.log(spreads)) / 2
