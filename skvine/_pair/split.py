"""A pair copula that differs on the two sides of a cut in one conditioning column."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .._core.intervals import Intervals
from .._core.measures import legendre_basis
from .._stored import stored
from .._utils.typing import Array, Rows
from .base import EVERY_ROW, EdgeCopula
from .copula import PairCopula
from .formulas import Formulas

# Cuts are tried at the octiles, which bounds the time of a search.
_N_BINS = 8
# A correlation from fewer rows has a standard error above 0.2.
_MIN_SIDE_ROWS = 25
# Moments up to this degree see a change of correlation, of skew and of curvature.
_DEGREE = 3


@stored("split_copula")
@dataclass(frozen=True, eq=False)
class SplitCopula(EdgeCopula):
    """`below` where the conditioning column at `position` has a score under `cut`, else `above`."""

    position: int
    cut: float
    below: PairCopula
    above: PairCopula

    def __post_init__(self) -> None:
        if self.position < 0 or not np.isfinite(self.cut):
            raise ValueError("A split needs a position of at least 0 and a finite cut.")

    @property
    def n_params(self) -> float:
        return self.below.n_params + self.above.n_params + 1

    @property
    def tau(self) -> float:
        return float(ndtr(self.cut) * self.below.tau + ndtr(-self.cut) * self.above.tau)

    @property
    def family(self) -> str:
        """Both sides' families."""
        return f"{self.below.family} / {self.above.family}"

    @property
    def _name(self) -> str:
        return f"{self.below._name} / {self.above._name}"

    @property
    def _context_size(self) -> int:
        return self.position + 1

    def _pieces(self, context: Sequence[Intervals]) -> list[tuple[Rows, Formulas]]:
        low = context[self.position].centre < self.cut
        sides = (low.nonzero()[0], self.below), ((~low).nonzero()[0], self.above)
        return [(EVERY_ROW if len(r) == len(low) else r, c._formulas) for r, c in sides if len(r)]

    def _describe(self, conditioning: Sequence[str]) -> str:
        where = f"the lowest {ndtr(self.cut):.0%} of {conditioning[self.position]}"
        return f"{self.below._describe()} in {where}, else {self.above._describe()}"


def cross_products(x: Intervals, y: Intervals, weights: Array) -> Array:
    """Each row's share of the two variables' polynomial cross-moments, as (moment, row)."""
    first, second = legendre_basis(x, weights, _DEGREE), legendre_basis(y, weights, _DEGREE)
    return (first[:, None] * second).reshape(-1, len(x))


class Cuts:
    """The places at which a column can be cut, with enough rows on both sides."""

    def __init__(self, intervals: Intervals, weights: Array) -> None:
        values, codes = np.unique(intervals.centre, return_inverse=True)
        under = np.bincount(codes, weights).cumsum()[:-1]
        total = weights.sum()
        usable = np.flatnonzero((under >= _MIN_SIDE_ROWS) & (total - under >= _MIN_SIDE_ROWS))
        if len(usable) >= _N_BINS:
            goals = total * (np.arange(1, _N_BINS) / _N_BINS)[:, None]
            usable = np.unique(usable[np.abs(under[usable] - goals).argmin(axis=1)])
        self.scores = 0.5 * (values[usable] + values[usable + 1])
        share = under[usable] / total
        below = intervals.centre < self.scores[:, None]
        self.contrasts = (below - share[:, None]) * np.sqrt(total / (share * (1 - share)))[:, None]

    def evidence(self, products: Array) -> Array:
        """For each cut, a chi-squared statistic that the moments differ, less its expectation."""
        spread = (products * products).sum(axis=1) > 1e-12
        return ((products @ self.contrasts.T) ** 2).sum(axis=0) - spread.sum()
