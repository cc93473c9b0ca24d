"""A second estimate of the density, from the distance to the nearest training rows.

A vine misses the holes between small clusters, which neighbours see. Adding their log density to
its own gains 0.01 of AUC on the outlier benchmark, with clean training rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._margins import fit_smooth_margin
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._profile import Profile
from .._rows import Sample
from .._stored import stored
from .._utils.typing import Array
from .labels import MOST_LABELS

_MOST_ROWS = 1000
# The usual choice in outlier detection. Fewer are noisy, and more blur small clusters.
_N_NEIGHBOURS = 5
# The nearest ones are left out of the mean. A row that all but equals a training row would score
# well above that row itself, which is not its own neighbour.
_SKIPPED = 2
# Rows may tie, so no distance counts as less than this many standard deviations. Nearer than the
# second, a row is the same.
_LEAST_DISTANCE, _SAME = 0.05, 1e-9
# Squares of distances must not overflow.
_FAR = 1e100


@stored("neighbours")
@dataclass(frozen=True, eq=False)
class Neighbours:
    """Training rows' `points`: their features, divided by the standard deviations, the `scales`.

    A feature is the value in one of the `columns` or, where `levels` names one, its indicator.
    The `skipped` nearest neighbours do not count.
    """

    columns: tuple[int, ...]
    levels: Array
    scales: Array
    points: Array
    skipped: int = 0

    def __post_init__(self) -> None:
        if not (
            self.points.shape[1:] == self.scales.shape == self.levels.shape == (len(self.columns),)
            and self.points[1:].size
            and np.isfinite(self.points).all()
            and self.scales.min() > 0
            and 0 <= self.skipped < min(_N_NEIGHBOURS, len(self.points) - 1)
        ):
            raise ValueError("Neighbours need a positive scale for each of their features.")

    @classmethod
    def fit(cls, matrix: Array, sample: Sample, profiles: Sequence[Profile]) -> Neighbours | None:
        """None if no feature varies."""
        rows, pairs = np.unique(sample.evenly(_MOST_ROWS)), list[tuple[int, float]]()
        for column, profile in enumerate(profiles):
            if np.isnan(matrix[:, column]).all():
                continue
            if profile.numeric:
                pairs.append((column, np.nan))
            elif len(profile.distinct) <= MOST_LABELS:
                pairs += [(column, level) for level in profile.distinct.values]
        columns, levels = np.reshape(pairs, (-1, 2)).T
        values = _features(with_draws(matrix[rows], sample.take(rows)), columns.astype(int), levels)
        spans = np.fmax.reduce(values) - np.fmin.reduce(values)
        if not (varying := spans > 0).any():
            return None
        values, spans = values[:, varying], spans[varying]
        values = np.where(np.isnan(values), np.nanmedian(values, axis=0), values)
        scales = (values / spans).std(axis=0) * spans
        kept, skipped = tuple(map(int, columns[varying])), min(_SKIPPED, len(values) - 2)
        return cls(kept, levels[varying], scales, values / scales, skipped)

    def log_density(self, matrix: Array) -> Array:
        """Of complete rows, but for a constant. A tight cluster earns little for its tightness."""
        with np.errstate(over="ignore"):
            points = _features(matrix, np.array(self.columns), self.levels) / self.scales
        distances = self._distances(points.clip(-_FAR, _FAR))
        return -len(set(self.columns)) * np.log(distances.clip(self._least))

    def _distances(self, points: Array) -> Array:
        """The mean distance to the neighbours, of which a training row is not its own."""
        found = self._tree.query(points, min(_N_NEIGHBOURS + 1, len(self.points)))[0]
        others = np.where(found[:, :1] > _SAME, found[:, :-1], found[:, 1:])
        return others[:, self.skipped :].mean(axis=1)

    @cached_property
    def _least(self) -> float:
        return float(np.median(self._distances(self.points)) / 2 + _LEAST_DISTANCE)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def with_draws(values: Array, sample: Sample) -> Array:
    """A draw for each missing value, or an incomplete row would seem the nearer to the core."""
    if not np.isnan(values).any() or values.shape[1] > MOST_COLUMNS:
        return values
    rng, margins = (
        np.random.default_rng(0),
        [fit_smooth_margin(x, sample.weights) for x in values.T],
    )
    return MissingValues.fit(margins, values, sample, rng).draw(rng)


def _features(matrix: Array, columns: Array, levels: Array) -> Array:
    values = matrix[:, columns]
    return np.where(np.isnan(levels), values, values.round() == levels)
