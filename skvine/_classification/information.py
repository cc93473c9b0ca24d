"""What each feature alone tells of the class, measured on held-out rows."""

import numpy as np

from .._core.measures import mid_ranks
from .._data.dataset import Dataset
from .._utils.typing import Array

# A histogram has about n ** 0.4 bins, and the classes' shares are worth one row in each.
_POWER, _PRIOR_ROWS = 0.4, 1.0
# These rows give a share to about two digits, and bound the size of the tables of counts.
_MOST_ROWS, _N_FOLDS = 20_000, 10


def information(data: Dataset) -> Array:
    """The share of the class's log loss that a histogram of each feature removes, at least 0."""
    data = data.at_most(_MOST_ROWS)[1]
    rows, folds, sample = data.sample.deal(_N_FOLDS, data.seed, strata=data.labels)
    labels, weights, n_classes = data.labels[rows], sample.weights, data.labels.max() + 1
    shares = (np.bincount(labels, weights) / sample.size)[labels]
    entropy, gains = -weights @ np.log(shares), []
    for column, x in enumerate(data.matrix[rows].T):
        bins = _bins(x, weights, column in data.nominal)
        cells = bins * n_classes + labels
        hits, sizes = (_in_other_folds(codes, folds, weights) for codes in (cells, bins))
        chances = (hits + _PRIOR_ROWS * shares) / (sizes + _PRIOR_ROWS)
        gains.append(weights @ np.log(chances / shares))
    return (np.array(gains) / max(entropy, 1e-12)).clip(0, 1)


def _bins(x: Array, weights: Array, is_nominal: bool) -> Array:
    """Each value's bin: its level, or a range of equal weight. Missing values share bin 0."""
    known = ~np.isnan(x)
    codes = np.unique(np.nan_to_num(x), return_inverse=True)[1]
    n_bins = np.ceil(weights.sum() ** _POWER)
    if not is_nominal and codes.max() >= n_bins:
        codes = (n_bins * mid_ranks(codes, weights * known) / (weights @ known)).astype(np.intp)
    return (1 + codes) * known


def _in_other_folds(codes: Array, folds: Array, weights: Array) -> Array:
    """For each row, the weight of the rows in other folds that have its code."""
    within = np.unique(codes * _N_FOLDS + folds, return_inverse=True)[1]
    return (np.bincount(codes, weights)[codes] - np.bincount(within, weights)[within]).clip(0)
