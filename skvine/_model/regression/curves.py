"""A step's h-function at many values a row, from a table of its copula.

The table holds curves from probability to probability, in quadratic pieces. A value then costs one
look-up, whatever the family and the kind of interval. The method is our own.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit, ndtr, ndtri

from ..._core.intervals import SCORE_LIMIT, Intervals, clip_scores
from ..._pair.base import EdgeCopula, h_table
from ..._pair.copula import PairCopula
from ..._pair.families import nonparametric
from ..._pair.split import SplitCopula
from ..._utils.typing import Array
from ..._vine.chain import Step
from .repeated import runs_of

# Between the knots of its grid, the nonparametric h-function is linear in the known argument and
# quadratic in the other, so those knots serve it fully. The other families need more in the tails,
# and more of the known argument: with half as many, a mean was off by 2e-3 of the target's spread.
_GRID, _TAIL = nonparametric.SCORES[1:-1], np.r_[nonparametric.STEP * np.arange(24, 35), 5, 5.4, 6]
_KNOWN = nonparametric.STEP / 4 * np.arange(-140, 141)
# Beyond this tau a conditional's standard deviation is under three pieces, too few to follow it:
# with 0.9, a mean was off by 4e-3.
_MOST_TAU = 0.7
# The knots sit on whole numbers of these small units of log odds, so a piece needs no search.
_UNITS, _MOST_UNITS = 200, 4200
_CUTS = (_UNITS * logit(ndtr(np.r_[-_TAIL[::-1], _GRID, _TAIL]))).round()
_PIECES = _CUTS.searchsorted(np.arange(-_MOST_UNITS, _MOST_UNITS), "right")
_STARTS = np.append(0, expit(_CUTS / _UNITS))
# The probabilities of a split copula's upper side are moved by this, to follow the lower side's.
_APART = 2.0


def on_probabilities(step: Step) -> Callable[[Array, Array], Array]:
    """`step.forward` as a function of probabilities, and of the row that each belongs to."""
    copula, side, known, context = step
    sides, shifts = [copula], np.zeros(len(known))
    if isinstance(copula, SplitCopula):
        sides = [copula.below, copula.above]
        shifts += _APART * (context[copula.position].centre >= copula.cut)
    if not all(map(_is_smooth, sides)):
        return lambda v, rows: ndtr(
            step.take(rows).forward(Intervals.points(ndtri(v.clip(0, 1)))).upper
        )
    if (table := _TABLES[side].get(copula)) is None:
        table = _TABLES[side][copula] = _Table(sides, side)
    curves, below, shares = table.on(known, shifts)
    return partial(_look_up, curves.reshape(-1, 4), below * len(_STARTS), shares)


def _is_smooth(copula: EdgeCopula) -> bool:
    return isinstance(copula, PairCopula) and (
        copula.family == "nonparametric" or abs(copula.tau) <= _MOST_TAU
    )


def _look_up(pieces: Array, firsts: Array, shares: Array | None, v: Array, rows: Array) -> Array:
    """A row's curve starts at its one of `firsts`, and lies its share of the way to the next."""
    v = v.clip(1e-300, 1 - 2e-16)
    units = 1.0 - v
    np.log(np.divide(v, units, out=units), out=units)
    units *= _UNITS
    units += _MOST_UNITS
    places = _PIECES.take(units.astype(np.intp), mode="clip")
    places += firsts.take(rows, mode="clip")
    terms = pieces.take(places, axis=0, mode="clip")
    v -= terms[:, 0]
    below = _parabola(terms, v)
    if shares is None:
        return below
    result = _parabola(pieces[len(_STARTS) :].take(places, axis=0, mode="clip"), v)
    result -= below
    result *= shares.take(rows, mode="clip")
    result += below
    return result


def _parabola(terms: Array, v: Array) -> Array:
    """The height of each piece, `v` past its start. It works in place to stay in the cache."""
    result = terms[:, 3] * v
    result += terms[:, 2]
    result *= v
    result += terms[:, 1]
    return result


class _Table:
    """A curve for each knot of the known argument: each piece's start, height, slope and bend."""

    def __init__(self, copulas: Sequence[EdgeCopula], side: int) -> None:
        widths, knots, levels = np.diff(_STARTS, append=1), [], []
        other = clip_scores(ndtri(np.column_stack([_STARTS, _STARTS + widths / 2]).ravel()))
        for number, copula in enumerate(copulas):
            inner = _GRID if copula.family == "nonparametric" else _KNOWN
            known = np.r_[-SCORE_LIMIT, inner, SCORE_LIMIT]
            knots.append(ndtr(known) + number * _APART)
            levels.append(ndtr(h_table(copula, side, known, other)))
        self.knots = np.concatenate(knots)
        heights, middles = np.concatenate(levels).reshape(len(self.knots), -1, 2).transpose(2, 0, 1)
        heights[:, 0] = 0
        rises = np.diff(heights, append=1)
        # The parabola through the middle, but never one that falls.
        bends = (2 * rises - 4 * (middles - heights)).clip(-rises, rises)
        terms = np.broadcast_arrays(_STARTS, heights, (rises - bends) / widths, bends / widths**2)
        self.curves = np.stack(terms, axis=-1).reshape(len(self.knots), -1)

    def on(self, known: Intervals, shifts: Array) -> tuple[Array, Array, Array | None]:
        """Curves, the one below each row, and its share of the way to the next if it has any.

        Each distinct interval has a curve of its own.
        """
        lower = ndtr(known.lower) + shifts
        if known.all_points:
            return self.curves, *self._locate(lower)
        upper, rows = ndtr(known.upper) + shifts, np.flatnonzero(known.wide | known.missing)
        rows = rows[(lower + upper)[rows].argsort()]
        ends = np.array([lower[rows], upper[rows]])
        firsts, runs = runs_of(ends)
        means = self._means(ends.T[firsts])
        if len(rows) == len(known):
            below = np.empty_like(runs)
            below[rows] = runs
            return means, below, None
        below, shares = self._locate((lower + upper) / 2)
        below[rows], shares[rows] = len(self.curves) + runs, 0
        return np.concatenate([self.curves, means]), below, shares

    def _locate(self, u: Array) -> tuple[Array, Array]:
        places = np.interp(u, self.knots, np.arange(len(self.knots), dtype=float))
        below = places.astype(np.intp)
        return below, places - below

    def _means(self, ends: Array) -> Array:
        """The mean curve between each pair of `ends`, from the integrals up to both."""
        knots = self.knots[1:-1].searchsorted(ends)
        spans = ends - self.knots[knots]
        right = spans * spans / np.diff(self.knots)[knots] / 2
        signs = [-1, 1] / np.diff(ends)
        weights = np.hstack([signs * (spans - right), signs * right, signs])
        places = np.hstack([knots, knots + 1, knots + len(self.knots)])
        terms = weights.ravel(), places.ravel(), 6 * np.arange(len(ends) + 1)
        return csr_array(terms, (len(ends), 2 * len(self.knots))) @ self._with_integrals

    @cached_property
    def _with_integrals(self) -> Array:
        """The curves, and then their integral up to each knot."""
        areas = np.diff(self.knots)[:, None] * (self.curves[1:] + self.curves[:-1]) / 2
        return np.vstack([self.curves, 0 * areas[0], areas.cumsum(axis=0)])


# For each side. A table lives as long as its copula does.
_TABLES = [WeakKeyDictionary[EdgeCopula, _Table]() for _ in range(2)]
