"""What a level contributes: its mean, shrunk by empirical Bayes as in a random-effects model.

References
----------
Morris (1983). Parametric empirical Bayes inference: theory and applications. Journal of the
American Statistical Association 78, 47-55.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

# The variance of the effects, in that of a row: from none that matters to an exact table.
_VARIANCES = np.geomspace(1e-3, 1e7, 51)


class Shrinkage(NamedTuple):
    """The rows that the prior is worth, and the log-likelihood that effects gain, net of AIC."""

    prior_rows: float
    gain: float

    @classmethod
    def of_sums(cls, sums: Array, sizes: Array) -> Shrinkage:
        """From each level's sum of centred values of unit variance, and its number of rows."""
        spreads = 1 + _VARIANCES[:, None] * sizes
        gains = (_VARIANCES[:, None] * sums**2 / spreads - np.log(spreads)).sum(axis=1) / 2
        # The mean under the likelihood moves smoothly with the data, as the best of a grid cannot.
        variance = np.exp(np.average(np.log(_VARIANCES), weights=np.exp(gains - gains.max())))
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
