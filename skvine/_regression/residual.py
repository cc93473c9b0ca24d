"""The target's scale in a regression: its margin, or the margin of its residual from a location."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import log_ndtr

from .._core.cells import Cells, truncated, untruncated
from .._margins import IMPOSSIBLE, Margin
from .._utils.typing import Array

# However far below the floor a location lies, the residual is cut no higher than this score.
_HIGHEST_CUT = 5.0


class Shifted:
    """A continuous target as a location plus a residual, truncated at `floor`."""

    atoms, is_discrete = np.empty(0), False

    def __init__(self, residual: Margin, location: Array, floor: float) -> None:
        self.residual, self.floor = residual, floor
        self.location, self.cut = location, np.full(len(location), -np.inf)
        if np.isfinite(floor):
            self.location = np.maximum(
                location, floor - residual.quantile(np.array([_HIGHEST_CUT]))
            )
            self.cut = residual.cdf_score(floor - self.location)

    def take(self, rows: Any) -> Shifted:
        """The scale for some of the rows."""
        return Shifted(self.residual, self.location[rows], self.floor)

    def encode(self, x: Array) -> Cells:
        return Cells.points(self.cdf_score(x))

    def log_density(self, x: Array) -> Array:
        density = self.residual.log_density(x - self.location) - log_ndtr(-self.cut)
        return density + IMPOSSIBLE * (x < self.floor)

    def cdf_score(self, x: Array) -> Array:
        return truncated(self.residual.cdf_score(x - self.location), self.cut, np.inf)

    def quantile(self, scores: Array) -> Array:
        residuals = self.residual.quantile(untruncated(scores, self.cut, np.inf))
        return np.maximum(self.location + residuals, self.floor)


# A map between the target and normal scores.
Scale = Margin | Shifted
