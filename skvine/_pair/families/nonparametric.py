"""A copula whose density is bilinear between the knots of a fixed grid."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.intervals import Intervals
from ..._utils.typing import Array
from .base import Family, Params, Value

# The knots are evenly spaced normal scores, save that the outer two sit at 0 and 1.
# A stored table's size says which grid it is on, so another step must come with another size.
# `unpack` refuses a table from any other grid: its margins are not uniform on this one.
SIZE = 49
STEP = 0.14
SCORES = STEP * (np.arange(SIZE) - SIZE // 2)
KNOTS = np.concatenate([[0.0], ndtr(SCORES[1:-1]), [1.0]])
WIDTHS = np.diff(KNOTS)
MASSES = 0.5 * (np.append(WIDTHS, 0) + np.append(0, WIDTHS))
# Heights times this are their running integral, as (knot of the height, knot of the integral).
_TRAPEZOIDS = np.triu(np.tile(MASSES[:, None], SIZE), 1) + np.diag(np.append(0, WIDTHS) / 2)
# For so few rows, trying all knots at once takes less time than the calls of a bisection.
_FEW_ROWS, _INNER_KNOTS = 64, np.arange(1, SIZE - 1)[:, None]

# A weighted sum of a table's rows, as (row index, weight) terms.
Mix = list[tuple[Array, Value]]


class Surface:
    """A density on the grid, with the running integrals that its formulas need."""

    def __init__(self, density: Array) -> None:
        self.density = density

    @cached_property
    def transposed(self) -> Surface:
        return Surface(self.density.T)

    @cached_property
    def for_intervals(self) -> Surface:
        """These rows, then their integral up to each knot of u."""
        return Surface(np.concatenate([self.density, _TRAPEZOIDS.T @ self.density]))

    @cached_property
    def tables(self) -> tuple[Array, Array]:
        """Heights and their integrals over v, flattened from (side, row, knot of v).

        The second side is mirrored in v, which keeps the upper tail precise.
        """
        heights = np.concatenate([self.density, self.density[:, ::-1]])
        return heights.ravel(), (heights @ _TRAPEZOIDS).ravel()

    def height(self, mix: Mix, y: Array) -> Array:
        """A mix of rows at `y`."""
        knot, share = _locate(y)
        heights = self.density.ravel()
        return (1 - share) * _look_up(heights, mix, knot) + share * _look_up(heights[1:], mix, knot)

    def tail(self, mix: Mix, y: Array) -> Array:
        """Integral of a mix of rows from `y` to the nearer end."""
        knot, share = _locate(-np.abs(y))
        heights, integrals = self.tables
        place, span = knot + (y > 0) * self.density.size, WIDTHS[knot] * share
        right = 0.5 * span * share
        left, total = span - right, np.zeros(len(y))
        for row, weight in mix:
            at = row + place
            total += weight * (integrals[at] + left * heights[at] + right * heights[1:][at])
        return total

    def quantile(self, mix: Mix, level: Array) -> Array:
        """The score at which the integral of a mix of rows reaches the score `level`."""
        heights, integrals = self.tables
        side, goal = (level > 0) * self.density.size, ndtr(-np.abs(level))
        mix = [(row + side, weight) for row, weight in mix]
        if len(level) <= _FEW_ROWS:
            knot = (_look_up(integrals, mix, _INNER_KNOTS) <= goal).sum(axis=0)
        else:
            knot = np.zeros(len(level), dtype=np.intp)
            for jump in (24, 12, 6, 3, 1, 1):
                knot += jump * (_look_up(integrals[jump:], mix, knot) <= goal)
        left, right = _look_up(heights, mix, knot), _look_up(heights[1:], mix, knot)
        area = (goal - _look_up(integrals, mix, knot)) / WIDTHS[knot]
        root = np.sqrt(np.maximum(left * left + 2 * (right - left) * area, 0))
        share = np.minimum(2 * area / (left + root), 1)
        return np.where(level > 0, -1, 1) * ndtri(KNOTS[knot] + share * WIDTHS[knot])


class Nonparametric(Family):
    """Its parameters are the density at the knots.

    Notes
    -----
    The binning, the choice of bandwidths and the degrees of freedom are our own.

    References
    ----------
    * Geenens, Charpentier and Paindaveine (2017). Probit transformation for nonparametric kernel
      estimation of the copula density. Bernoulli 23.
    * Sinkhorn and Knopp (1967). Concerning nonnegative matrices and doubly stochastic matrices.
      Pacific Journal of Mathematics 21.
    """

    name = "nonparametric"

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return np.log(params[0].height(_at(x), y))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        tail = params[0].for_intervals.tail(_up_to(x, 1.0), y)
        return np.where(y > 0, ndtr(x) - tail, tail)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        return np.where(y > 0, -1, 1) * ndtri(params[0].tail(_at(x), y))

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        return params[0].quantile(_at(x), level)

    def interval_inverse(self, given: Intervals, level: Array, params: Params) -> Array:
        """`cond_inverse` given an interval, which has a closed form here."""
        scale = 1 / given.mass
        mix = _up_to(given.upper, scale) + _up_to(given.lower, -scale)
        return params[0].for_intervals.quantile(mix, level)

    def transposed(self, params: Params) -> Params:
        return (params[0].transposed,)

    def unpack(self, values: Array) -> Params:
        if not (
            values.shape == (SIZE, SIZE)
            and 0 < values.min() <= values.max() < 1e6
            and np.abs(np.array([values @ MASSES, MASSES @ values]) - 1).max() < 1e-6
        ):
            raise ValueError(
                f"params of the nonparametric family must be a positive {SIZE} x {SIZE} density "
                "with uniform margins; get one from PairCopula.select(u, families='nonparametric')."
            )
        return (Surface(values),)


def _locate(scores: Array) -> tuple[Array, Array]:
    """The knot below each score, and the share of the way to the next."""
    knot = np.minimum(np.maximum(scores * (1 / STEP) + SIZE // 2, 0), SIZE - 2).astype(np.intp)
    return knot, (ndtr(scores) - KNOTS[knot]) / WIDTHS[knot]


def _at(x: Array) -> Mix:
    knot, share = _locate(x)
    row = knot * SIZE
    return [(row, 1 - share), (row + SIZE, share)]


def _up_to(x: Array, scale: Value) -> Mix:
    knot, share = _locate(x)
    row, span = knot * SIZE, scale * WIDTHS[knot] * share
    right = 0.5 * span * share
    return [(row + SIZE * SIZE, scale), (row, span - right), (row + SIZE, right)]


def _look_up(table: Array, mix: Mix, knot: Array) -> Array:
    (row, weight), *others = mix
    total = weight * table.take(row + knot)
    for row, weight in others:
        total += weight * table.take(row + knot)
    return total
