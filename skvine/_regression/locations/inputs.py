"""The features as a location model takes them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._core.moments import moments
from ..._rows.order import column_order
from ..._stored import stored
from ..._utils.typing import Array

# Ranks are interpolated between this many quantiles.
_N_KNOTS = 65
# A standardised value counts as at most this far out in a distance between rows.
_CLIP = 4.0
# A line is followed for this many standard deviations, which keeps its square from overflow.
_FURTHEST = 1e12


class Encoded(NamedTuple):
    """Each input's standardised value, and its rank in [0, 1], as (row, input)."""

    values: Array
    ranks: Array

    def take(self, rows: Array | slice) -> Encoded:
        return Encoded(self.values[rows], self.ranks[rows])

    @property
    def places(self) -> Array:
        """The mean of the value and the standardised rank: even, but with the spacing kept."""
        return (self.values.clip(-_CLIP, _CLIP) + np.sqrt(12) * (self.ranks - 0.5)) / 2


@stored("location_inputs")
@dataclass(frozen=True, eq=False)
class Inputs:
    """An input is a feature in `columns`, or its indicator of the value in `levels` if not NaN.

    Its standardised `knots`, from its least value to its greatest, have the given `ranks`.
    """

    columns: Array
    levels: Array
    centres: Array
    spreads: Array
    knots: Array
    ranks: Array

    def __post_init__(self) -> None:
        size = (self.columns.size,)
        if not (
            self.columns.shape == self.levels.shape == self.centres.shape == size
            and self.spreads.shape == self.knots.shape[:-1] == size
            and self.knots.shape == self.ranks.shape
            and self.knots.shape[-1]
            and self.columns.dtype.kind == "i"
            and np.all(self.columns >= 0)
            and np.all(self.spreads > 0)
            and all(np.isfinite(a).all() for a in (self.centres, self.knots, self.ranks))
        ):
            raise ValueError("Each input of a location needs a column, a spread and its ranks.")

    def __len__(self) -> int:
        return len(self.columns)

    @classmethod
    def fit(cls, matrix: Array, weights: Array, nominal: Collection[int]) -> Inputs:
        """An input for each feature that varies, or for each level of a `nominal` one."""
        shares, sources = weights / weights.sum(), list[tuple[int, float]]()
        varies = matrix.min(axis=0) < matrix.max(axis=0)
        for column in (own for own in column_order(matrix) if varies[own]):
            levels = np.unique(matrix[:, column]).tolist() if column in nominal else []
            sources += [(column, level) for level in (levels if len(levels) > 2 else [np.nan])]
        table = np.empty((len(sources), 4 + 2 * _N_KNOTS))
        for row, (column, level) in zip(table, sources, strict=True):
            x = matrix[:, column] if np.isnan(level) else 1.0 * (matrix[:, column] == level)
            centre, spread = moments(x, shares)
            values, codes = np.unique(x, return_inverse=True)
            masses = np.bincount(codes, shares)
            # The offset keeps a level from falling exactly on a step, where rounding would decide.
            chosen = masses.cumsum()[:-1].searchsorted(np.linspace(0, 1, _N_KNOTS) - 1e-9)
            chosen[-1] = len(values) - 1
            ranks = (masses.cumsum() - masses / 2)[chosen]
            row[:] = column, level, centre, spread, *(values[chosen] - centre) / spread, *ranks
        columns, codes, centres, spreads = table.T[:4]
        knots, ranks = np.hsplit(table[:, 4:], 2)
        return cls(columns.astype(np.int64), codes, centres, spreads, knots, ranks)

    def encode(self, matrix: Array) -> Encoded:
        """The inputs on complete rows."""
        values, indicators = matrix[:, self.columns], ~np.isnan(self.levels)
        values[:, indicators] = values[:, indicators] == self.levels[indicators]
        with np.errstate(over="ignore"):
            values = ((values - self.centres) / self.spreads).clip(-_FURTHEST, _FURTHEST)
        ranks = np.empty_like(values)
        for place, table in enumerate(zip(self.knots, self.ranks, strict=True)):
            ranks[:, place] = np.interp(values[:, place], *table)
        return Encoded(values, ranks)

    def within_range(self, rows: Encoded) -> Encoded:
        """The rows, each moved to the nearest point within the training ranges."""
        return Encoded(rows.values.clip(self.knots[:, 0], self.knots[:, -1]), rows.ranks)
