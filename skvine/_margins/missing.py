"""Draws for a table's missing values, from a normal mixture on its columns' scores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.normal_mixture import NormalMixture
from .._core.resampling import N_TRIES, weighted_points_as_needed
from .._rows import Sample
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .base import Margin

# A mixture's cost grows with the cube of its columns, so a wider table needs several.
MOST_COLUMNS = 60
# It is fitted to at most so many rows. More change a draw little.
_MOST_ROWS = 2000


@dataclass(frozen=True)
class MissingValues:
    """Rows with missing values, their `scores`, and the mixture that was fitted to those."""

    margins: Sequence[Margin]
    matrix: Array
    scores: Array
    mixture: NormalMixture

    @classmethod
    def fit(
        cls, margins: Sequence[Margin], matrix: Array, sample: Sample, rng: np.random.Generator
    ) -> MissingValues:
        """Fit by EM, which takes the values to be missing at random."""
        intervals = (margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True))
        # A point at random within each interval, so that a discrete column's score is normal too.
        scores = np.column_stack([own.inner(rng.random(len(own))) for own in intervals])
        scores[np.isnan(matrix)], fitted = np.nan, sample.evenly(_MOST_ROWS)
        return cls(margins, matrix, scores, NormalMixture.fit(scores[fitted], np.ones(len(fitted))))

    def draw(self, rng: np.random.Generator) -> Array:
        """The rows with a draw for each missing value, given the rest of its row."""
        return self._values(self.matrix, self.mixture.draw_once(self.scores, rng))

    def draw_under(
        self,
        log_likelihood: Callable[[Array, Array], Array],
        rows: Array,
        width: int,
        rng: np.random.Generator,
    ) -> Array:
        """Some of the rows, drawn with the last column's distribution taken from a better model.

        `log_likelihood` gives it for some rows' positions and their completions, and keeps `width`
        numbers for each. The mixture only proposes, and so its blur does not reach the draws.
        """
        size = len(self.margins)

        def completed(own: Array, points: Array) -> tuple[Array, Array]:
            scores, proposed = self.mixture.draw(self.scores[own], points)
            scores = scores.reshape(-1, size)
            values = self._values(self.matrix[own].repeat(points.shape[1], axis=0), scores)
            scores[:, -1] = np.nan
            return values, self.mixture.log_density(scores) - proposed.ravel()

        def piece(part: slice) -> Array:
            def log_weights(places: Array, points: Array) -> Array:
                values, ratios = completed(own := rows[part][places], points)
                return (ratios + log_likelihood(own.repeat(N_TRIES), values)).reshape(-1, N_TRIES)

            points = weighted_points_as_needed(log_weights, len(rows[part]), 1 + most_absent, rng)
            return completed(rows[part], points)[0]

        most_absent = int(np.isnan(self.scores[rows]).sum(axis=1).max())
        of_mixture = len(self.mixture.shares) * (N_TRIES * size + most_absent**2)
        return in_chunks(piece, len(rows), N_TRIES * width + 4 * of_mixture)

    def _values(self, matrix: Array, scores: Array) -> Array:
        filled = matrix.copy()
        for margin, x, own in zip(self.margins, filled.T, scores.T, strict=True):
            if (absent := np.isnan(x)).any():
                x[absent] = margin.quantile(own[absent])
        return filled
