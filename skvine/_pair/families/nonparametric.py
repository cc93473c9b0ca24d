"""A copula whose density is bilinear between the knots of a fixed grid."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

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
# For each piece between two knots: where its row starts, the next row, and the row's integral.
_TERMS = SIZE * np.arange(SIZE - 1) + np.array([0, SIZE, SIZE * SIZE])[:, None]
# Each piece, seen from the nearer end: the sign that mirrors it, its start, and twice its width.
_SIGNS = np.where(SCORES[:-1] < 0, 1.0, -1.0)
_FROM_END = np.minimum(np.arange(SIZE - 1), np.arange(SIZE - 1)[::-1])
_MIRRORED = np.array([_SIGNS, KNOTS[_FROM_END], 2 * WIDTHS[_FROM_END]])
_PIECES, _ENDS = np.array([KNOTS[:-1], WIDTHS]), np.array([[-1.0], [1.0]])
# NumPy takes these in half the time that it needs to convert a number.
_PER_STEP, _MIDDLE, _FIRST, _LAST = (np.array(x, float) for x in (1 / STEP, SIZE // 2, 0, SIZE - 2))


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
    def table(self) -> Array:
        """The integral over v up to each knot, the height there, and the height at the next.

        Each is flattened from (side, row, knot of v). The second side is mirrored in v, which keeps
        the upper tail precise.
        """
        heights = np.concatenate([self.density, self.density[:, ::-1]])
        return np.concatenate([(heights @ _TRAPEZOIDS).ravel(), heights.ravel()])

    @cached_property
    def _offsets(self) -> Array:
        """From an integral in the `table` to itself, to its height, and to the next height."""
        return np.array([0, 2 * self.density.size, 2 * self.density.size + 1])

    @cached_property
    def _places(self) -> Array:
        """Where each piece lies in a row, on the side of the nearer end."""
        return _FROM_END + (_SIGNS < 0) * self.density.size

    def height(self, mix: Mix, y: Array) -> Array:
        """A mix of rows at `y`."""
        (rows, weights), (knots, shares) = mix, _at(y)
        heights, at = self.density.ravel(), rows + knots[0] // SIZE
        return np.add.reduce(
            weights * (shares[0] * heights.take(at) + shares[1] * heights[1:].take(at))
        )

    def tail(self, mix: Mix, y: Array) -> tuple[Array, Array]:
        """Integral of a mix of rows from `y` to the nearer end, and -1 if that is the upper one."""
        piece = _piece(y)
        mirrored = _MIRRORED.take(piece, axis=1)
        sign = mirrored[0]
        terms = self._mixed(mix[0] + self._places.take(piece), mix[1])
        span, left = ndtr(sign * y) - mirrored[1], terms[1]
        return terms[0] + span * (left + (terms[2] - left) * span / mirrored[2]), sign

    def quantile(self, mix: Mix, level: Array) -> Array:
        """The score at which the integral of a mix of rows reaches the score `level`."""
        table, weights, sign = self.table, mix[1], np.copysign(1.0, -level)
        rows, goal = mix[0] + (sign < 0) * self.density.size, ndtr(sign * level)
        if len(level) <= _FEW_ROWS:
            integrals = np.add.reduce(weights * table.take(rows + _INNER_KNOTS), axis=1)
            knot = np.add.reduce(integrals <= goal)
        else:
            knot = np.zeros(len(level), dtype=np.intp)
            for jump in (24, 12, 6, 3, 1, 1):
                knot += jump * (np.add.reduce(weights * table[jump:].take(rows + knot)) <= goal)
        terms, piece = self._mixed(rows + knot, weights), _PIECES.take(knot, axis=1)
        left, width, area = terms[1], piece[1], 2.0 * (goal - terms[0])
        root = np.sqrt(np.maximum(left * left + (terms[2] - left) * area / width, 0.0))
        return sign * ndtri(piece[0] + np.minimum(area / (left + root), width))

    def _mixed(self, places: Array, weights: Array) -> Array:
        """The three entries of the `table` at some places, summed over the terms of a mix."""
        return np.add.reduce(weights * self.table.take(np.add.outer(self._offsets, places)), axis=1)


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
        tail, sign = params[0].for_intervals.tail(_up_to(x, np.ones(len(x))), y)
        return np.where(sign < 0, ndtr(x) - tail, tail)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        tail, sign = params[0].tail(_at(x), y)
        return sign * ndtri(tail)

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        return params[0].quantile(_at(x), level)

    def strip(self, ends: Array, mass: Array, y: Array, params: Params) -> Array:
        """P(Y <= y) with X between the `ends`, as (end, row), which hold this `mass`."""
        tail, sign = params[0].for_intervals.tail(_between(ends, _ENDS.repeat(len(y), axis=1)), y)
        return np.where(sign < 0, mass - tail, tail)

    def interval_inverse(self, ends: Array, mass: Array, level: Array, params: Params) -> Array:
        """`cond_inverse` given such intervals, which has a closed form here."""
        return params[0].for_intervals.quantile(_between(ends, _ENDS / mass), level)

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


def _piece(scores: Array) -> Array:
    """The knot below each score."""
    return np.minimum(np.maximum(scores * _PER_STEP + _MIDDLE, _FIRST), _LAST).astype(np.intp)


def _at(x: Array) -> Mix:
    """The density's row at `x`."""
    piece = _piece(x)
    limits = _PIECES.take(piece, axis=1)
    share = (ndtr(x) - limits[0]) / limits[1]
    return _TERMS[:2].take(piece, axis=1), np.array([1.0 - share, share])


def _up_to(x: Array, scale: Array) -> Mix:
    """The integral of the density's rows up to `x`, times `scale`."""
    piece = _piece(x)
    limits = _PIECES.take(piece, axis=1)
    span = ndtr(x) - limits[0]
    whole = scale * span
    right = 0.5 * whole * span / limits[1]
    return _TERMS.take(piece, axis=1), np.array([whole - right, right, scale])


def _between(ends: Array, scales: Array) -> Mix:
    """The sum of the integrals up to two `ends`, whose `scales` have opposite signs."""
    rows, weights = _up_to(ends, scales)
    return rows.reshape(6, -1), weights.reshape(6, -1)
