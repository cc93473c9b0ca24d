"""Estimate the frequencies of a discrete table's rows, with a density as their Dirichlet prior."""

from collections.abc import Callable

import numpy as np

from .._model.density.frequencies import Frequencies
from .._rows import Sample
from .._rows.dirichlet import prior_strength
from .._utils.typing import Array
from .fitter import JointFitter

# Every row is compared with every cell, so their number is bounded.
_MOST_CELLS = 2000


def fit_frequency_table(
    fitter: JointFitter,
    log_prior: Callable[[Array], Array],
    matrix: Array,
    filled: Array,
    sample: Sample,
) -> Frequencies | None:
    """The frequencies of the `filled` rows, if all their columns are discrete."""
    if not (fitter.coupled and all(fitter.pooled[c].is_discrete for c in fitter.varying)):
        return None
    # A constant may have missing values too.
    medians = np.concatenate([margin.quantile(np.zeros(1)) for margin in fitter.pooled])
    complete = np.isnan(matrix[:, fitter.varying]).sum(axis=1) == 0
    return fit_cells(np.where(np.isnan(filled), medians, filled), complete, sample, log_prior)


def fit_cells(
    matrix: Array, complete: Array, sample: Sample, log_prior: Callable[[Array], Array]
) -> Frequencies | None:
    """The distinct rows with their probabilities; None if the prior fits their counts as it is.

    Only a cell with a `complete` row is kept, or a missing value would get its draw back.
    """
    _, first, codes = np.unique(np.nan_to_num(matrix), True, True, axis=0)
    if len(first) > _MOST_CELLS:
        return None
    # Rows of one group repeat its cells, so they count as in the column that groups fix most.
    efficiency = min(sample.efficiency(x, x) for x in matrix.T)
    cells, counts = matrix[first], efficiency * np.bincount(codes.ravel(), sample.weights)
    strength = prior_strength(counts, np.exp(log_prior(cells)), counts.sum(keepdims=True))
    if np.isinf(strength) or not len(seen := np.unique(codes.ravel()[complete])):
        return None
    return Frequencies(cells[seen], counts[seen] / (counts.sum() + strength))
