"""The features as the shared terms take them: within fences, and with no value missing."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.measures import mean_scores
from .._core.normal_mixture import fixed_points
from .._margins import Margin
from .._regression.predictor_model import PredictorModel
from .._rows import Sample
from .._rows.order import column_order
from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array

# A fence stands this many times the range of the middle 90% of the distinct values beyond that
# range, which is 8 standard deviations from the mean of a normal column.
_TAIL, _FENCE = 0.05, 2.0
# A normal score counts as at most this far out.
_MOST_SCORE = 4.0


class Completed(NamedTuple):
    """The features' values, their normal scores and which were missing, as (row, feature)."""

    values: Array
    scores: Array
    missing: Array


@stored("class_features")
@dataclass(frozen=True, eq=False)
class Features:
    """The `columns` that vary, each with its margin and its `fences` as (end, feature).

    The missing values of the features `drawn` come from the `joint` model. The others are nominal,
    with too many levels for that, and a missing value is none of their levels.
    """

    columns: tuple[int, ...]
    margins: tuple[Margin, ...]
    fences: Array
    drawn: tuple[int, ...]
    joint: PredictorModel | None

    def __post_init__(self) -> None:
        size, modelled = len(self.columns), self.joint.columns if self.joint else ()
        if not (
            self.fences.shape == (2, size) == (2, len(self.margins))
            and np.isfinite(self.fences).all()
            and min(self.columns, default=0) >= 0
            and all(0 <= feature < size for feature in (*self.drawn, *modelled))
        ):
            raise ValueError("Each feature of the shared terms needs a margin and two fences.")

    @classmethod
    def fit(
        cls,
        matrix: Array,
        sample: Sample,
        margins: Sequence[Margin],
        many_levelled: Collection[int],
        nominal: Collection[int],
        seed: int,
    ) -> Features:
        """Fit to the rows alone, so that a filled value cannot give away its row's class."""
        varying = [c for c, x in enumerate(matrix.T) if len(np.unique(x, equal_nan=True)) > 1]
        intervals = {column: margins[column].encode(matrix[:, column]) for column in varying}
        # Random draws follow the features' order, so their content decides it, not their place.
        columns = [column for column in column_order(matrix) if column in varying]
        fences = [_fences(matrix[:, c], 0 if c in nominal else _TAIL) for c in columns]
        drawn = {k: intervals[c] for k, c in enumerate(columns) if c not in many_levelled}
        return cls(
            tuple(columns),
            tuple(margins[column] for column in columns),
            np.reshape(fences, (-1, 2)).T,
            tuple(drawn),
            PredictorModel.fit(drawn, list(drawn), sample, seed),
        )

    def has_missing(self, matrix: Array) -> Array:
        """Which rows have a value to draw."""
        return np.any(np.isnan(matrix[:, self.columns][:, self.drawn]), axis=1)

    def complete(self, matrix: Array, n_draws: int = 1) -> Completed:
        """Each row `n_draws` times, with draws for its missing values. One draw is their centre."""
        table = matrix[:, self.columns]
        values = table.repeat(n_draws, axis=0)
        missing, rows = np.isnan(values), self.has_missing(matrix)
        if self.joint and rows.any():
            values[rows.repeat(n_draws)] = self._draws(self.joint, table[rows], n_draws)
        scores = np.empty_like(values)
        for feature, margin in enumerate(self.margins):
            scores[:, feature] = mean_scores(margin.encode(values[:, feature]))
        scores = np.nan_to_num(scores).clip(-_MOST_SCORE, _MOST_SCORE)
        return Completed(values.clip(*self.fences), scores, missing)

    def _draws(self, joint: PredictorModel, table: Array, n_draws: int) -> Array:
        size, width = joint.n_coordinates(self.drawn), table.shape[1]
        points = fixed_points(n_draws, size) if n_draws > 1 else np.zeros((1, size))

        def piece(rows: slice) -> Array:
            filled = joint.fill(self.margins, table[rows], self.drawn, points)
            return filled.reshape(-1, n_draws, width)

        cost = joint.mixture.covariances.size + 8 * n_draws * width
        return in_chunks(piece, len(table), cost).reshape(-1, width)


def _fences(x: Array, tail: float) -> tuple[float, float]:
    values = np.unique(x[~np.isnan(x)])
    # At least one value at each end has no say, if that leaves a range.
    outside = min(int(np.ceil(tail * (len(values) - 1))), max(len(values) // 2 - 1, 0))
    low, high = values[outside], values[-1 - outside]
    return low - _FENCE * (high - low), high + _FENCE * (high - low)
