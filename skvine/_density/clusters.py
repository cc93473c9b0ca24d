"""Soft clusters of the rows, one for each component of a mixture of vines."""

from collections.abc import Sequence

import numpy as np
from sklearn.mixture import GaussianMixture

from .._margins import Margin
from .._rows import Sample
from .._utils.typing import Array

_MOST_ROWS = 10_000
# Smaller memberships are dropped, so that a component is fitted to a fraction of the rows.
_LEAST_MEMBERSHIP = 0.02


def memberships(
    margins: Sequence[Margin], matrix: Array, sample: Sample, size: int, least: float, seed: int
) -> Array:
    """Each row's share in the clusters of a Gaussian mixture, as (cluster, row).

    A cluster of under `least` rows is merged into the others.
    """
    points = _standardised(margins, matrix)
    fitted = points[sample.evenly(_MOST_ROWS)]
    size = min(size, len(np.unique(fitted, axis=0)))
    if size < 2:
        return np.ones((1, len(matrix)))
    # Rough clusters serve, but the limit on rounds is high enough not to be met and warned of.
    model = GaussianMixture(size, reg_covar=1e-4, n_init=2, max_iter=1000, random_state=seed)
    shares = model.fit(fitted).predict_proba(points).T + 1e-300
    totals = shares @ sample.weights
    shares = shares[totals >= min(least, totals.max())]
    shares *= shares >= _LEAST_MEMBERSHIP * shares.max(axis=0)
    return shares / shares.sum(axis=0)


def _standardised(margins: Sequence[Margin], matrix: Array) -> Array:
    """Standardised values, which keep linear relations, with far tails drawn in."""
    points = np.zeros(matrix.shape)
    for column, (margin, x) in enumerate(zip(margins, matrix.T, strict=True)):
        low, centre, high = margin.quantile(np.array([-2.0, 0.0, 2.0]))
        if high > low:
            points[:, column] = np.nan_to_num(4 * np.arcsinh((x - centre) / (high - low)))
    return points
