"""What each feature alone tells of the class, measured on held-out rows."""

import numpy as np

from .._core.measures import mid_ranks
from .._data.dataset import Dataset
from .._utils.typing import Array

# Histograms have the number of rows to these powers as their bins. The best one counts.
_POWERS = (0.3, 0.45, 0.6)
# The classes' shares are worth so many rows in each bin.
_PRIOR_ROWS = 0.5
# These rows give a share to about two digits, and bound the size of the tables of counts.
_MOST_ROWS, _N_FOLDS = 20_000, 10


def information(data: Dataset) -> Array:
    """The share of the class's log loss that a histogram of each feature removes, at least 0."""
    data = data.at_most(_MOST_ROWS)[1]
    rows, folds, sample = data.sample.split(_N_FOLDS, data.seed, strata=data.labels)
    labels, weights, n_classes = data.labels[rows], sample.weights, data.labels.max() + 1
    shares = (np.bincount(labels, weights) / sample.size)[labels]
    entropy = -weights @ np.log(shares)

    def gain(bins: Array) -> float:
        cells = bins * n_classes + labels
        hits, sizes = (_in_other_folds(codes, folds, weights) for codes in (cells, bins))
        return float(weights @ np.log((hits / shares + _PRIOR_ROWS) / (sizes + _PRIOR_ROWS)))

    columns = enumerate(data.matrix[rows].T)
    gains = [max(map(gain, _binnings(x, weights, c in data.nominal))) for c, x in columns]
    return (np.array(gains) / max(entropy, 1e-12)).clip(0, 1)


def _binnings(x: Array, weights: Array, is_nominal: bool) -> list[Array]:
    """Ways to give each value a bin: its level, or a range of equal weight. 0 is for missing."""
    known = ~np.isnan(x)
    codes = np.unique(np.nan_to_num(x), return_inverse=True)[1]
    ranks = mid_ranks(codes, weights * known) / max(weights @ known, 1e-300)
    sizes = [] if is_nominal else np.ceil(weights.sum() ** np.array(_POWERS)).tolist()
    ranges = [(size * ranks).astype(np.intp) for size in sizes if size <= codes.max()]
    levels = [codes] * (len(ranges) < len(_POWERS))
    return [(1 + bins) * known for bins in ranges + levels]


def _in_other_folds(codes: Array, folds: Array, weights: Array) -> Array:
    """For each row, the weight of the rows in other folds that have its code."""
    within = np.unique(codes * _N_FOLDS + folds, return_inverse=True)[1]
    return (np.bincount(codes, weights)[codes] - np.bincount(within, weights)[within]).clip(0)
