"""A continuous margin whose tails are drawn in to bounds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals, normal_mass
from .._stored import stored
from .._utils.typing import Array
from .base import Margin
from .spline import Spline

# With less than this share of a tail inside its bound, the tail sits on the bound.
_NO_ROOM = 1e-9


@stored("confined_margin")
@dataclass(frozen=True, eq=False)
class Confined(Margin):
    """A `spline` with the probability beyond `bounds` moved to between them and `ends`.

    Truncation would rescale the whole density. This leaves it as it is between `ends`, the range
    of the data, so finding a bound or not makes no difference there. A tail with no room is drawn
    as the bound itself. Beyond the bounds, `penalties` are added to the log density. Each of the
    three arrays has the lower side, then the upper.
    """

    spline: Spline
    ends: Array
    bounds: Array
    penalties: Array

    def __post_init__(self) -> None:
        if not (
            self.ends.shape == self.bounds.shape == self.penalties.shape == (2,)
            and np.isfinite([self.ends, self.penalties]).all()
            and self.bounds[0] <= self.ends[0] <= self.ends[1] <= self.bounds[1]
        ):
            raise ValueError("A confined margin needs two ends within its two bounds.")

    @property
    def parameters(self) -> dict[str, float]:
        return self.spline.parameters

    @property
    def n_params(self) -> float:
        return self.spline.n_params

    @property
    def lower(self) -> float:
        return max(self.spline.lower, self.bounds[0])

    @property
    def upper(self) -> float:
        return min(self.spline.upper, self.bounds[1])

    def describe(self) -> str:
        return self.spline.describe()

    def unconfined(self) -> Spline:
        return self.spline

    def scores(self, x: Array) -> Array:
        """As `cdf_score`, but the spline's own beyond a bound, for a copula to condition on."""
        scores = self.spline.cdf_score(x)
        for side, sign, lost, kept in self._tails:
            rows = self._in_tail(x, side, sign)
            beyond = np.maximum(ndtr(-sign * scores[rows]) - lost, 0) / kept
            scores[rows] = -sign * ndtri(np.minimum(beyond, 1))
        return scores

    def cdf_score(self, x: Array) -> Array:
        scores = np.where(x >= self.bounds[1], np.inf, self.scores(x))
        return np.where(x < self.bounds[0], -np.inf, scores)

    def encode(self, x: Array) -> Intervals:
        return Intervals.points(self.scores(x))

    def log_density(self, x: Array) -> Array:
        result = self.spline.log_density(x)
        for side, sign, _, kept in self._tails:
            result[self._in_tail(x, side, sign)] -= np.log(kept)
        outside = np.column_stack([x < self.bounds[0], x > self.bounds[1]])
        return result + outside @ self.penalties

    def quantile(self, scores: Array) -> Array:
        scores = scores.copy()
        for side, sign, lost, kept in self._tails:
            # An infinite score stays so, since the bound may lie beyond the limit of a finite one.
            rows = (sign * scores > sign * self._end_scores[side]) & np.isfinite(scores)
            scores[rows] = -sign * ndtri(lost + kept * ndtr(-sign * scores[rows]))
        return self.spline.quantile(scores).clip(*self.bounds)

    @cached_property
    def _end_scores(self) -> Array:
        return self.spline.cdf_score(self.ends)

    @cached_property
    def _tails(self) -> list[tuple[int, int, float, float]]:
        """For each tail drawn in: its side and sign, the probability cut off and the share kept."""
        tails = []
        for side, sign in enumerate((-1, 1)):
            if np.isfinite(self.bounds[side]):
                end = sign * self._end_scores[side]
                cut = sign * self.spline.cdf_score(self.bounds)[side]
                if ndtr(-cut) > 0 and (kept := normal_mass(end, cut) / ndtr(-end)) > _NO_ROOM:
                    tails.append((side, sign, ndtr(-cut), kept))
        return tails

    def _in_tail(self, x: Array, side: int, sign: int) -> Array:
        return (sign * x > sign * self.ends[side]) & (sign * x <= sign * self.bounds[side])
