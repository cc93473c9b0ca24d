"""Predictors made from the features: whether one is missing, a cell's effect, or a curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.intervals import Intervals
from .._core.measures import mean_scores
from .._margins import Margin, fit_frequencies
from .._profile import ValueCounts
from .._rows import Sample
from .._rows.cell_effects import CellTable
from .._stored import stored
from .._utils.typing import Array

# Being missing is a predictor if it has this many rows on each side; of many, this many.
_LEAST_MISSING, _MOST_INDICATORS = 3, 20


@stored("curve")
@dataclass(frozen=True, eq=False)
class Curve:
    """A function of one `column`, which is linear between its `knots` and level beyond them."""

    column: int
    knots: Array
    heights: Array

    on_missing = False

    def __post_init__(self) -> None:
        if not (
            self.column >= 0
            and self.knots.shape == self.heights.shape == (self.knots.size,) != (0,)
            and np.isfinite([self.knots, self.heights]).all()
        ):
            raise ValueError("A curve needs a finite height at each of its knots.")

    @property
    def columns(self) -> tuple[int]:
        return (self.column,)

    def name(self, features: Sequence[str]) -> str:
        """What summaries call it."""
        return f"curve in {features[self.column]}"

    def look_up(self, matrix: Array, missing: Array) -> Array:
        """The height of each row, as (row, 1)."""
        return np.interp(matrix[:, self.columns], self.knots, self.heights)


@stored("derived_predictor")
@dataclass(frozen=True, eq=False)
class Derived:
    """A value looked up by some features, and its margin."""

    table: CellTable | Curve
    margin: Margin

    def __post_init__(self) -> None:
        if isinstance(self.table, CellTable) and self.table.values.shape[1] != 1:
            raise ValueError("A derived predictor needs one value for each cell.")

    def values(self, matrix: Array, missing: Array) -> Array:
        """The predictor on some rows. `missing` marks what was missing, even if since filled."""
        return self.table.look_up(matrix, missing)[:, 0]


def missing_indicators(missing: Array, response: Intervals, sample: Sample) -> list[Derived]:
    """An indicator for each distinct pattern of missing values among the columns."""
    counts, scores = sample.counts @ missing, mean_scores(response)
    usable = np.flatnonzero(np.minimum(counts, sample.counts.sum() - counts) >= _LEAST_MISSING)
    columns = list({missing[:, c].tobytes(): c for c in usable[::-1].tolist()}.values())[::-1]
    columns.sort(
        key=lambda c: -abs(np.corrcoef(missing[:, c], scores)[0, 1]) if np.ptp(scores) else 0
    )
    flags = np.c_[[0.0, 1.0]]
    return [
        Derived(
            CellTable((column,), True, flags, flags),
            fit_frequencies(ValueCounts.of(missing[:, column].astype(float), sample.weights)),
        )
        for column in sorted(columns[:_MOST_INDICATORS])
    ]
