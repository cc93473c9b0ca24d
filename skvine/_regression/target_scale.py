"""The target's scale in a regression: its margin, or the margin of its residual from a location."""

from __future__ import annotations

import numpy as np

from .._core.cells import Cells, normal_mass, truncated, untruncated
from .._margins import IMPOSSIBLE, Margin
from .._utils.typing import Array

# However far outside the bounds a location lies, the residual is cut no further out than this
# score, beyond which its margin says little and the probability that is left loses precision.
_FURTHEST_CUT = 5.0


class ResidualScale:
    """A continuous target as a location plus a residual, truncated to [`floor`, `ceiling`]."""

    atoms, is_discrete = np.empty(0), False

    def __init__(
        self, residual: Margin, location: Array, floor: float, ceiling: float = np.inf
    ) -> None:
        self.residual, self.floor, self.ceiling = residual, floor, ceiling
        self.location = location
        if np.isfinite([floor, ceiling]).any():
            least, most = residual.quantile(np.array([-_FURTHEST_CUT, _FURTHEST_CUT]))
            self.location = location.clip(floor - most, ceiling - least)
        self._cuts = self._cut(floor), self._cut(ceiling)

    def take(self, rows: Array | slice) -> ResidualScale:
        """The scale for some of the rows."""
        return ResidualScale(self.residual, self.location[rows], self.floor, self.ceiling)

    def encode(self, x: Array) -> Cells:
        return Cells.points(self.cdf_score(x))

    def log_density(self, x: Array) -> Array:
        density = self.residual.log_density(x - self.location) - np.log(normal_mass(*self._cuts))
        return density + IMPOSSIBLE * ((x < self.floor) | (x > self.ceiling))

    def cdf_score(self, x: Array) -> Array:
        return truncated(self.residual.cdf_score(x - self.location), *self._cuts)

    def quantile(self, scores: Array) -> Array:
        residuals = self.residual.quantile(untruncated(scores, *self._cuts))
        values = np.where(np.isinf(scores), scores, self.location + residuals)
        return values.clip(self.floor, self.ceiling)

    def _cut(self, bound: float) -> Array:
        """The residual's score at a bound, for each row."""
        if np.isinf(bound):
            return np.full(len(self.location), bound)
        return self.residual.cdf_score(bound - self.location)


# A map between the target and normal scores.
TargetScale = Margin | ResidualScale
