"""A joint model of some features, from which their missing values are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.measures import mean_scores
from .._core.normal_mixture import NormalMixture
from .._margins.base import Margin
from .._stored import stored
from .._utils.typing import Array


@stored("imputation")
@dataclass(frozen=True, eq=False)
class Imputation:
    """A normal mixture on the scores of some `columns`. A known score is held within `clip`.

    Any other column is drawn from its margin alone.
    """

    columns: tuple[int, ...]
    mixture: NormalMixture
    clip: float

    def __post_init__(self) -> None:
        distinct = len(set(self.columns)) == len(self.columns) == self.mixture.means.shape[1]
        if not (distinct and min(self.columns) >= 0 and self.clip > 0):
            raise ValueError("A model of the missing values needs a column for each score.")

    def fill(
        self, margins: Sequence[Margin], table: Array, wanted: Sequence[int], points: Array
    ) -> Array:
        """Each row once for each point, with draws for the missing values of the `wanted` columns.

        `points` has shape (point, `n_coordinates(wanted)`), or is one such array for each row.
        """
        known = np.column_stack([self._scores(margins[c], table[:, c]) for c in self.columns])
        drawn = self.mixture.draw(known, points)[0]
        scores = dict(zip(self.columns, np.moveaxis(drawn, 2, 0), strict=True))
        for place, column in enumerate(self._outside(wanted), start=len(self.columns) + 1):
            scores[column] = np.broadcast_to(points[..., place], drawn.shape[:2])
        filled = table.repeat(drawn.shape[1], axis=0)
        for column in wanted:
            missing = np.isnan(filled[:, column])
            filled[missing, column] = margins[column].quantile(scores[column].ravel()[missing])
        return filled

    def n_coordinates(self, wanted: Sequence[int]) -> int:
        """The size of a point."""
        return 1 + len(self.columns) + len(self._outside(wanted))

    def _outside(self, wanted: Sequence[int]) -> list[int]:
        return [column for column in wanted if column not in self.columns]

    def _scores(self, margin: Margin, x: Array) -> Array:
        intervals = margin.encode(x)
        scores = mean_scores(intervals).clip(-self.clip, self.clip)
        return np.where(intervals.missing, np.nan, scores)
