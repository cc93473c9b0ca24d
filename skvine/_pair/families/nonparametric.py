"""A copula whose density is bilinear between the knots of a fixed grid."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.intervals import Intervals
from ..._utils.typing import Array
from .base import Family, Params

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
_FEW_ROWS, _INNER_KNOTS = 64, np.arange(1, SIZE - 1)[:, None, None]

# A weighted sum of a table's rows: where each starts and its weight, both as (term, observation).
Mix = tuple[Array, Array]
# A row and the next, and then the row's integral.
_TERMS = np.array([0, SIZE, SIZE * SIZE])[:, None]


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
        (rows, weights), (knot, share) = mix, _locate(y)
        heights, at = self.density.ravel(), rows + knot
        return (weights * ((1 - share) * heights.take(at) + share * heights[1:].take(at))).sum(0)

    def tail(self, mix: Mix, y: Array) -> Array:
        """Integral of a mix of rows from `y` to the nearer end."""
        (rows, weights), (knot, share) = mix, _locate(-np.abs(y))
        heights, integrals = self.tables
        at, span = rows + (knot + (y > 0) * self.density.size), WIDTHS[knot] * share
        right = 0.5 * span * share
        tails = (
            integrals.take(at) + (span - right) * heights.take(at) + right * heights[1:].take(at)
        )
        return (weights * tails).sum(axis=0)

    def quantile(self, mix: Mix, level: Array) -> Array:
        """The score at which the integral of a mix of rows reaches the score `level`."""
        heights, integrals = self.tables
        rows, goal = mix[0] + (level > 0) * self.density.size, ndtr(-np.abs(level))

        def mixed(table: Array, places: Array) -> Array:
            return np.add.reduce(mix[1] * table.take(places), axis=-2)

        if len(level) <= _FEW_ROWS:
            knot = np.add.reduce(mixed(integrals, rows + _INNER_KNOTS) <= goal)
        else:
            knot = np.zeros(len(level), dtype=np.intp)
            for jump in (24, 12, 6, 3, 1, 1):
                knot += jump * (mixed(integrals[jump:], rows + knot) <= goal)
        at, width = rows + knot, WIDTHS[knot]
        left, right = mixed(heights, at), mixed(heights[1:], at)
        area = 2 * (goal - mixed(integrals, at)) / width
        root = np.sqrt(np.maximum(left * left + (right - left) * area, 0))
        scores = ndtri(KNOTS[knot] + np.minimum(area / (left + root), 1) * width)
        return np.where(level > 0, -scores, scores)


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
    groups = ("auto", "nonparametric", "all")

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return np.log(params[0].height(_at(x), y))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        tail = params[0].for_intervals.tail(_up_to(x, np.ones(len(x))), y)
        return np.where(y > 0, ndtr(x) - tail, tail)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        return np.where(y > 0, -1, 1) * ndtri(params[0].tail(_at(x), y))

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        return params[0].quantile(_at(x), level)

    def interval_inverse(self, given: Intervals, level: Array, params: Params) -> Array:
        """`cond_inverse` given an interval, which has a closed form here."""
        scale = 1 / given.mass
        rows, weights = _up_to(np.concatenate([given.upper, given.lower]), np.append(scale, -scale))
        return params[0].for_intervals.quantile(
            (rows.reshape(6, -1), weights.reshape(6, -1)), level
        )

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
    knot = (scores * (1 / STEP) + SIZE // 2).clip(0, SIZE - 2).astype(np.intp)
    return knot, (ndtr(scores) - KNOTS[knot]) / WIDTHS[knot]


def _at(x: Array) -> Mix:
    knot, share = _locate(x)
    return knot * SIZE + _TERMS[:2], np.array([1 - share, share])


def _up_to(x: Array, scale: Array) -> Mix:
    knot, share = _locate(x)
    span = scale * WIDTHS[knot] * share
    right = 0.5 * span * share
    return knot * SIZE + _TERMS, np.array([span - right, right, scale])
