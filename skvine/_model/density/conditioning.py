"""A vine with margins, given any of its columns, row by row: draw the others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.intervals import Intervals
from ..._core.resampling import N_TRIES, weighted_points
from ..._margins.base import Margin
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.copula import VineCopula, integrator_parts
from ..._vine.missing import Integrator


class Conditioner(Integrator):
    """Margins and a vine, for incomplete rows."""

    def __init__(self, margins: Sequence[Margin], vine: VineCopula) -> None:
        coarsenings = {c: margin.coarsen for c, margin in enumerate(margins) if len(margin.atoms)}
        super().__init__(*integrator_parts(vine), coarsenings)
        self.margins, self.vine = margins, vine

    def fill(self, matrix: Array, rng: np.random.Generator) -> Array:
        """The rows with one draw for each missing value, given the rest of the row."""

        def piece(rows: slice) -> Array:
            known = matrix[rows]
            scores = rng.standard_normal(known.shape)
            intervals = [margin.encode(x) for margin, x in zip(self.margins, known.T, strict=True)]
            if self.coupled:
                points = weighted_points(
                    lambda tries: self.weighted_draws(intervals, tries)[1][-1],
                    len(known),
                    len(self.coupled) + 1,
                    rng,
                )
                scores[:, self.coupled] = self._propose(intervals, points)[0][:, 0]
            return self.values(known, scores)

        return in_chunks(piece, len(matrix), N_TRIES * self.width)

    def complete(self, intervals: Sequence[Intervals], points: Array) -> tuple[Array, Array]:
        """Every column's score at each of the `points`, as (row, point, column), and log weights.

        The mean of a row's weights is the copula density of its known columns.
        """
        shape = len(intervals[0]), points.shape[-2]
        scores, log_weights = np.empty((*shape, len(intervals))), np.zeros(shape)
        free = np.setdiff1d(np.arange(len(intervals)), self.coupled)
        scores[:, :, free] = points[..., 1 + len(self.coupled) :]
        if self.coupled:
            scores[:, :, self.coupled], levels = self.weighted_draws(intervals, points)
            log_weights = levels[-1]
        return scores, log_weights

    def values(self, matrix: Array, scores: Array) -> Array:
        """The rows with the values of `scores` in their empty cells."""
        filled = matrix.copy()
        for margin, x, drawn in zip(self.margins, filled.T, scores.T, strict=True):
            missing = np.isnan(x)
            x[missing] = margin.quantile(drawn[missing])
        return filled
