"""A continuous margin, held as a monotone spline from values to normal scores.

Kernel, empirical and parametric fits all end up in this form. Its pieces are rational
quadratic (Gregory and Delbourgo), which have a closed-form inverse.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._cells import clip_scores, log_normal_pdf
from .._stored import stored
from .._typing import Array
from .base import Margin

# Beyond the knots the score grows as this multiple of a logarithm: a tail like a log-normal's.
_TAIL = 2.0
_FAR = 1e300


@stored("spline_margin")
@dataclass(frozen=True, eq=False)
class Spline(Margin):
    """The score and its slope at each knot. No probability lies outside `lower` and `upper`."""

    knots: Array
    scores: Array
    slopes: Array
    method: str
    df: float
    lower: float = -np.inf
    upper: float = np.inf

    def __post_init__(self) -> None:
        arrays = (self.knots, self.scores, self.slopes)
        if not (
            self.knots.shape == self.scores.shape == self.slopes.shape == (self.knots.size,)
            and self.knots.size > 1
            and all(np.isfinite(array).all() for array in (*arrays, self.df))
            and min(np.diff(self.knots).min(), np.diff(self.scores).min(), self.slopes.min()) > 0
            and self.lower < self.knots[0] < self.knots[-1] < self.upper
        ):
            raise ValueError("A continuous margin needs rising knots and scores within its bounds.")

    @classmethod
    def through(cls, knots: Array, scores: Array, slopes: Array, method: str, df: float) -> Spline:
        """The spline through those of the knots that floating point tells apart."""
        usable = np.isfinite(knots) & np.isfinite(scores) & np.isfinite(slopes) & (slopes > 0)
        knots, scores, slopes = knots[usable], scores[usable], slopes[usable]
        keep = np.ones(len(knots), dtype=bool)
        for values, least in (knots, 0.0), (scores, 1e-9):
            keep[1:] &= values[1:] > np.maximum.accumulate(values)[:-1] + least
        return cls(knots[keep], scores[keep], slopes[keep], method, float(df))

    @property
    def n_params(self) -> float:
        return self.df

    def describe(self) -> str:
        return self.method

    def cdf_score(self, x: Array) -> Array:
        scores = self._evaluate(x, with_slopes=False)[0]
        if np.isfinite([self.lower, self.upper]).any():
            scores[x <= self.lower], scores[x >= self.upper] = -np.inf, np.inf
        return scores

    def log_density(self, x: Array) -> Array:
        scores, log_slopes = self._evaluate(x, with_slopes=True)
        return np.where(np.isnan(x), 0, log_normal_pdf(scores) + log_slopes)

    def quantile(self, scores: Array) -> Array:
        wanted = clip_scores(scores)
        inner = np.minimum(np.maximum(wanted, self.scores[0]), self.scores[-1])
        piece = self.scores[1:-1].searchsorted(inner)
        width, rise, left, right = self._pieces.take(piece, axis=1)
        share = (inner - self.scores.take(piece)) / rise
        b = left * (1 - share) - right * share + 2 * share
        root = np.sqrt(np.maximum(b * b + 4 * (1 - b) * share, 0))
        x = self.knots.take(piece) + width * np.minimum(2 * share / (b + root + 1e-300), 1)
        for end, sign, room in self._ends:
            if len(rows := np.flatnonzero(sign * (wanted - inner) > 0)):
                growth = np.minimum(sign * (wanted[rows] - inner[rows]) / _TAIL, 30)
                distance = _TAIL / self.slopes[end] * np.expm1(growth)
                distance = distance if np.isinf(room) else -room * np.expm1(-distance / room)
                bound = self.upper if end else self.lower
                x[rows] = np.where(np.isinf(scores[rows]), bound, self.knots[end] + sign * distance)
        return np.minimum(np.maximum(x, self.lower), self.upper)

    @cached_property
    def _pieces(self) -> Array:
        """Each piece's width and rise, and its end slopes relative to its chord's."""
        width, rise = np.diff(self.knots), np.diff(self.scores)
        return np.array(
            [width, rise, self.slopes[:-1] * width / rise, self.slopes[1:] * width / rise]
        )

    @property
    def _ends(self) -> list[tuple[int, int, float]]:
        """For each tail: its knot, its direction and the distance to its bound."""
        return [(0, -1, self.knots[0] - self.lower), (-1, 1, self.upper - self.knots[-1])]

    def _evaluate(self, x: Array, with_slopes: bool) -> tuple[Array, Array]:
        inner = np.minimum(np.maximum(x, self.knots[0]), self.knots[-1])
        piece = self.knots[1:-1].searchsorted(inner)
        width, rise, left, right = self._pieces.take(piece, axis=1)
        t = (inner - self.knots.take(piece)) / width
        both = t * (1 - t)
        denominator = 1 - 2 * both + (left + right) * both
        scores = self.scores.take(piece) + rise * (t * t + left * both) / denominator
        log_slopes = np.empty(len(x))
        if with_slopes:
            numerator = right * t * t + 2 * both + left * (1 - t) ** 2
            log_slopes = np.log(rise * numerator / denominator**2) - np.log(width)
        for end, sign, room in self._ends:
            if len(rows := np.flatnonzero(x > inner if end else x < inner)):
                with np.errstate(over="ignore"):
                    distance, log_stretch = _unbounded(sign * (x[rows] - inner[rows]), room)
                    growth = np.log1p(np.minimum(distance * (self.slopes[end] / _TAIL), _FAR))
                scores[rows] += sign * _TAIL * growth
                log_slopes[rows] = np.log(self.slopes[end]) - growth + log_stretch
        return scores, log_slopes


def _unbounded(distance: Array, room: float) -> tuple[Array, Array | float]:
    """Stretch distances so that a bound lies very far out. Also gives the log derivative."""
    if np.isinf(room):
        return distance, 0.0
    log_left = np.log(np.maximum(1 - distance / room, 1e-300))
    return np.maximum(distance - room, 0) - room * log_left, np.where(distance < room, -log_left, 0)
