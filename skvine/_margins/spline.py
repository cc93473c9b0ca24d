"""A continuous margin, held as a monotone spline from values to normal scores.

Kernel, empirical and parametric fits all end up in this form. Its pieces are rational
quadratic, which have a closed-form inverse.

References
----------
Gregory and Delbourgo (1982). Piecewise rational quadratic interpolation to monotonic data. IMA
Journal of Numerical Analysis 2, 123-130.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import isfinite

import numpy as np

from .._core.intervals import clip_scores, log_normal_pdf, normal_mass, truncated, untruncated
from .._stored import stored
from .._utils.typing import Array
from .base import IMPOSSIBLE, Margin, Params

# Beyond the knots the score grows as this multiple of a logarithm: a tail like a log-normal's.
# Stored models rely on this value.
_TAIL = 4.0
# Distances are capped here, short of overflow.
_FAR = 1e300
# Each tail's knot and direction.
_ENDS = ((0, -1), (-1, 1))


@stored("spline_margin")
@dataclass(frozen=True, eq=False)
class Spline(Margin):
    """The score and its slope at each knot. No probability lies outside `lower` and `upper`.

    `params` are those of the SciPy family that it tabulates, if any. No prediction reads them.
    """

    knots: Array
    scores: Array
    slopes: Array
    method: str
    df: float
    lower: float = -np.inf
    upper: float = np.inf
    params: Params = ()

    def __post_init__(self) -> None:
        if not (
            self.knots.shape == self.scores.shape == self.slopes.shape == (self.knots.size,)
            and self.knots.size > 1
            and np.isfinite(np.concatenate([self.knots, self.scores, self.slopes, [self.df]])).all()
            and (self.knots[1:] > self.knots[:-1]).all()
            and (self.scores[1:] > self.scores[:-1]).all()
            and self.slopes.min() > 0
            and self.lower < self.upper
            and (not self._is_bounded or normal_mass(*self._cuts) > 0)
        ):
            raise ValueError("A continuous margin needs rising knots, scores and bounds.")

    @classmethod
    def through(cls, knots: Array, scores: Array, slopes: Array, method: str, df: float) -> Spline:
        """The spline through those of the knots that floating point tells apart."""
        usable = np.isfinite(knots) & np.isfinite(scores) & np.isfinite(slopes) & (slopes > 0)
        knots, scores, slopes = knots[usable], scores[usable], slopes[usable]
        keep = np.ones(len(knots), dtype=bool)
        for values, least in (knots, 0.0), (scores, 1e-9):
            keep[1:] &= values[1:] > np.maximum.accumulate(values)[:-1] + least
        return cls(knots[keep], scores[keep], slopes[keep], method, float(df))

    def truncated(self, lower: float, upper: float) -> Spline:
        """The distribution given that the value lies between the bounds."""
        if (lower, upper) == (self.lower, self.upper):
            return self
        return replace(self, lower=float(lower), upper=float(upper))

    def mirrored(self, sign: int = -1) -> Spline:
        """The distribution of the value times `sign`, which is 1 or -1."""
        knots, scores = sign * self.knots[::sign], sign * self.scores[::sign]
        lower, upper = sorted((sign * self.lower, sign * self.upper))
        return Spline(knots, scores, self.slopes[::sign], self.method, self.df, lower, upper)

    def unconfined(self) -> Spline:
        return self

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.params)

    @property
    def n_params(self) -> float:
        return self.df

    def describe(self) -> str:
        return self.method

    def cdf_score(self, x: Array) -> Array:
        scores = self._evaluate(x, with_slopes=False)[0]
        return truncated(scores, *self._cuts) if self._is_bounded else scores

    def log_density(self, x: Array) -> Array:
        scores, log_slopes = self._evaluate(x, with_slopes=True)
        result = log_normal_pdf(scores) + log_slopes - np.log(normal_mass(*self._cuts))
        result += IMPOSSIBLE * ((x < self.lower) | (x > self.upper))
        return np.where(np.isnan(x), 0, result)

    def quantile(self, scores: Array) -> Array:
        wanted = clip_scores(untruncated(scores, *self._cuts) if self._is_bounded else scores)
        inner = wanted.clip(self.scores[0], self.scores[-1])
        piece = self.scores[1:-1].searchsorted(inner)
        width, rise, left, right = self._pieces.take(piece, axis=1)
        share = (inner - self.scores.take(piece)) / rise
        b = left * (1 - share) - right * share + 2 * share
        root = np.sqrt(np.maximum(b * b + 4 * (1 - b) * share, 0))
        x = self.knots.take(piece) + width * np.minimum(2 * share / (b + root + 1e-300), 1)
        for end, sign in _ENDS:
            if len(rows := (wanted > inner if end else wanted < inner).nonzero()[0]):
                growth = np.minimum(sign * (wanted[rows] - inner[rows]) / _TAIL, 30)
                distance = _TAIL / self.slopes[end] * np.expm1(growth)
                x[rows] = self.knots[end] + sign * distance
        x = np.where(np.isinf(scores), scores, x)
        return x.clip(self.lower, self.upper)

    @cached_property
    def _pieces(self) -> Array:
        """Each piece's width and rise, and its end slopes relative to its chord's."""
        width, rise = self.knots[1:] - self.knots[:-1], self.scores[1:] - self.scores[:-1]
        return np.array(
            [width, rise, self.slopes[:-1] * width / rise, self.slopes[1:] * width / rise]
        )

    @cached_property
    def _is_bounded(self) -> bool:
        return isfinite(self.lower) or isfinite(self.upper)

    @cached_property
    def _cuts(self) -> Array:
        """The scores at which the bounds cut the spline off."""
        bounds = np.array([self.lower, self.upper])
        if not self._is_bounded:
            return bounds
        return np.where(np.isinf(bounds), bounds, self._evaluate(bounds, with_slopes=False)[0])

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
        for end, sign in _ENDS:
            if len(rows := (x > inner if end else x < inner).nonzero()[0]):
                with np.errstate(over="ignore"):
                    distance = sign * (x[rows] - inner[rows]) * (self.slopes[end] / _TAIL)
                growth = np.log1p(np.minimum(distance, _FAR))
                scores[rows] += sign * _TAIL * growth
                log_slopes[rows] = np.log(self.slopes[end]) - growth
        return scores, log_slopes
