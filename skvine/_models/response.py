"""The target's scale in a regression: its margin, or the margin of its residual from a location."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from .._cells import Cells, clip_scores, normal_mass, score_of
from .._margins import Margin
from .._pair.intervals import clip_finite
from .._typing import Array

# The log density of a value that the target cannot take: negligible, yet finite.
_IMPOSSIBLE = -30.0


class Shifted:
    """The target as a location plus a residual, brought back onto the target's support.

    The sum is rounded to the nearest value of a discrete target, censored at a point mass at
    either end, and truncated at `floor`.
    """

    def __init__(
        self, target: Margin, residual: Margin, location: Array, ends: Array, floor: float
    ) -> None:
        self.target, self.residual, self.location = target, residual, location
        self.ends, self.floor = ends, floor
        self.is_discrete = target.is_discrete
        self.atoms = target.atoms if target.is_discrete else ends[np.isfinite(ends)]
        self.cuts = np.concatenate(
            [[-np.inf], (target.atoms[1:] + target.atoms[:-1]) / 2, [np.inf]]
        )
        self.bottom = np.full(len(location), -np.inf)
        if floor > ends[0] and not target.is_discrete:
            self.bottom = np.minimum(residual.cdf_score(floor - location), 5)

    def take(self, rows: Any) -> Shifted:
        """The scale for some of the rows."""
        return Shifted(self.target, self.residual, self.location[rows], self.ends, self.floor)

    def encode(self, x: Array) -> Cells:
        lower, upper = self._latent(x)
        if np.array_equal(lower, upper):
            return Cells.points(self._score(x))
        point = lower == upper
        scores = [clip_finite(self._score(end)) for end in (lower, upper)]
        return Cells(*(np.where(point, clip_scores(end), end) for end in scores))

    def log_density(self, x: Array) -> Array:
        lower, upper = self._latent(x)
        density = self.residual.log_density(x - self.location)
        mass = normal_mass(self._score(lower), self._score(upper))
        point = density - log_ndtr(-self.bottom)
        outside = (x < max(self.ends[0], self.floor)) | (x > self.ends[1]) | self.target.is_discrete
        point = np.where(outside, np.minimum(self.target.log_density(x), 0) + _IMPOSSIBLE, point)
        return np.where(lower < upper, np.log(np.maximum(mass, 1e-300)), point)

    def cdf_score(self, x: Array) -> Array:
        beyond = [x < self.ends[0], x > self.ends[1]]
        return self._score(np.select(beyond, [-np.inf, np.inf], self._latent(x)[1]))

    def quantile(self, scores: Array) -> Array:
        kept = ndtr(-self.bottom)
        scores = score_of(ndtr(self.bottom) + kept * ndtr(scores), kept * ndtr(-scores))
        latent = self.location + self.residual.quantile(scores)
        if self.target.is_discrete:
            return self.target.atoms[np.searchsorted(self.cuts[1:-1], latent)]
        return np.clip(latent, max(self.ends[0], self.floor), self.ends[1])

    def _latent(self, x: Array) -> tuple[Array, Array]:
        """The range of location plus residual that gives each value."""
        if self.target.is_discrete:
            atoms = self.target.atoms
            return self.cuts[np.searchsorted(atoms, x)], self.cuts[
                np.searchsorted(atoms, x, "right")
            ]
        return np.where(x == self.ends[0], -np.inf, x), np.where(x == self.ends[1], np.inf, x)

    def _score(self, latent: Array) -> Array:
        finite = np.isfinite(latent)
        scores = self.residual.cdf_score(np.where(finite, latent, 0) - self.location)
        scores = np.maximum(np.where(finite, scores, latent), self.bottom)
        kept = ndtr(-self.bottom)
        return score_of(normal_mass(self.bottom, scores) / kept, ndtr(-scores) / kept)


# A map between the target and normal scores.
Scale = Margin | Shifted
