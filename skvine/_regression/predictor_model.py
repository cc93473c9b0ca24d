"""A joint model of a regression's predictors, from which their missing values are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.intervals import Intervals
from .._core.measures import mean_scores
from .._core.normal_mixture import NormalMixture
from .._margins import Margin
from .._model.regression.stage import CLIP
from .._rows import Sample
from .._stored import stored
from .._utils.typing import Array

# The covariances are stored, so their size is bounded; further columns are drawn independently.
_MOST_COLUMNS = 100
# Rows to fit on. Every regression pays for this fit, and more rows change a draw little.
_MOST_ROWS = 1000


@stored("predictor_model")
@dataclass(frozen=True, eq=False)
class PredictorModel:
    """A normal mixture on the scores of some `columns`, those that matter most first."""

    columns: tuple[int, ...]
    mixture: NormalMixture

    def __post_init__(self) -> None:
        if not len(set(self.columns)) == self.mixture.means.shape[1] or min(self.columns) < 0:
            raise ValueError("A model of the predictors needs a distinct column for each score.")

    @classmethod
    def fit(
        cls, intervals: dict[int, Intervals], needed: Sequence[int], sample: Sample, seed: int
    ) -> PredictorModel | None:
        """Fit to the `needed` columns, and to those of the others that say most about them."""
        if not intervals:
            return None
        rows, rng = sample.evenly(_MOST_ROWS), np.random.default_rng(seed)
        used = [column for column in intervals if column in needed]
        scores = {}
        for column, own in intervals.items():
            # A point at random within each interval, so that a discrete column's score is normal
            # too.
            own = own[rows]
            scores[column] = np.where(own.missing, np.nan, own.inner(rng.random(len(rows))))
        others = [column for column in intervals if column not in used]
        if len(intervals) > _MOST_COLUMNS and used and others:
            first, rest = (np.nan_to_num([scores[c] for c in part]) for part in (used, others))
            strengths = np.abs(first @ rest.T).max(axis=0)
            others = [others[place] for place in np.argsort(-strengths, kind="stable")]
        columns = (*used, *others)[:_MOST_COLUMNS]
        table = np.column_stack([scores[column] for column in columns])
        return cls(columns, NormalMixture.fit(table, np.ones(len(rows))))

    def fill(
        self, margins: Sequence[Margin], table: Array, wanted: Sequence[int], points: Array
    ) -> Array:
        """Each row once for each point, with draws for the missing values of the `wanted` columns.

        `points` has shape (point, `n_coordinates(wanted)`), or is one such array for each row.
        """
        known = np.column_stack([_scores(margins[c], table[:, c]) for c in self.columns])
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


def _scores(margin: Margin, x: Array) -> Array:
    intervals = margin.encode(x)
    return np.where(intervals.missing, np.nan, mean_scores(intervals).clip(-CLIP, CLIP))
