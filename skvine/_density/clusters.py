"""Soft clusters of the rows, one for each component of a mixture of vines.

They come from a normal mixture that grows by splitting, so each size starts from the last.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from .._core.chance import standard_errors
from .._core.normal_mixture import FURTHEST, NormalMixture
from .._margins import Margin
from .._rows import Sample
from .._utils.chunks import in_chunks
from .._utils.typing import Array

SIZES = (1, 2, 3, 5, 8, 12, 18)
# More rows than these would hardly move so few clusters.
_MOST_ROWS = 10_000
# One of this many folds is held out to choose among the sizes.
_N_FOLDS = 4
# Smaller memberships are dropped, so that a component is fitted to a fraction of the rows. Keeping
# them all moves the corpus by under 0.001 a column.
_LEAST_MEMBERSHIP = 0.02


def memberships(
    margins: Sequence[Margin], matrix: Array, sample: Sample, size: int, least: float
) -> Array:
    """Each row's share in `size` clusters, as (cluster, row).

    A cluster of under `least` rows is merged into the others.
    """
    points, sizes = _standardised(margins, matrix), [k for k in SIZES if k < size] + [size]
    *_, normals = NormalMixture.grow(*_thinned(points, sample), sizes)
    logs = in_chunks(
        lambda rows: normals.log_joint(points[rows]).T, len(points), normals.means.size
    )
    totals = sample.weights @ softmax(logs, axis=1)
    shares = softmax(logs.T[totals >= min(least, totals.max())], axis=0)
    shares *= shares >= _LEAST_MEMBERSHIP * shares.max(axis=0)
    return shares / shares.sum(axis=0)


def count_clusters(
    margins: Sequence[Margin], matrix: Array, sample: Sample, least: float, seed: int
) -> int:
    """The fewest clusters, of `least` rows or more, that predict held-out rows as well as any."""
    rows, folds, pieces = sample.split(_N_FOLDS, seed)
    held = folds == 0
    sizes = [k for k in SIZES if k * least <= pieces.take(~held).size]
    if len(sizes) < 2 or not held.any():
        return 1
    points = _standardised(margins, matrix[rows])
    tested, weights = _thinned(points[held], pieces.take(held))
    logs: list[Array] = []
    for normals in NormalMixture.grow(*_thinned(points[~held], pieces.take(~held)), sizes):
        logs.append(normals.log_density(tested))
        # One far row must not decide.
        scores = np.maximum(logs, np.quantile(logs[0], 0.01) - 10)
        if len(logs) > (best := (scores @ weights).argmax()) + 2:
            break
    losses = np.array(
        [standard_errors(scores[best] - row_scores, weights) for row_scores in scores]
    )
    return sizes[np.argmax(losses <= 1)]


def _thinned(points: Array, sample: Sample) -> tuple[Array, Array]:
    """No more points than clusters need, and their weights."""
    if len(points) <= _MOST_ROWS:
        return points, sample.weights
    rows = sample.evenly(_MOST_ROWS)
    return points[rows], np.ones(len(rows))


def _standardised(margins: Sequence[Margin], matrix: Array) -> Array:
    """Standardised values, which keep linear relations, with far tails compressed."""
    points = np.zeros(matrix.shape)
    for column, (margin, x) in enumerate(zip(margins, matrix.T, strict=True)):
        low, centre, high = margin.quantile(np.array([-2.0, 0.0, 2.0]))
        if high > low:
            points[:, column] = np.nan_to_num(4 * np.arcsinh((x - centre) / (high - low)))
    return points.clip(-FURTHEST, FURTHEST)
