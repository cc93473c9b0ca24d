"""A step's h-function on many rows, from a table of its copula.

Each row gets its own curve from probability to probability, in quadratic pieces. A value then
costs one look-up, whatever the family and the kind of interval. The method is our own.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from .._core.intervals import SCORE_LIMIT, Intervals
from .._pair.base import EdgeCopula, h_function
from .._pair.copula import PairCopula
from .._pair.families import nonparametric
from .._pair.split import SplitCopula
from .._utils.typing import Array
from .._vine.chain import Step

# The nonparametric h-function is linear in the known argument and quadratic in the other between
# the knots of its grid, so on those it is exact. Other families get finer knots for the first.
_KNOWN = nonparametric.STEP / 4 * np.arange(-140, 141)
_TAIL = np.array([3.36, 3.5, 3.7, 3.9, 4.2, 4.5, 4.9, 5.4, 6])
_SCORES = np.r_[-_TAIL[::-1], nonparametric.SCORES[1:-1], _TAIL]
# A copula of another family that is more dependent than this is evaluated as it is.
_MOST_TAU = 0.7
# Log odds, in these small units, say which piece a probability is in, with no search.
_UNITS, _MOST_UNITS = 200, 4200
_CUTS = (_UNITS * logit(ndtr(_SCORES))).round()
_PIECES = _CUTS.searchsorted(np.arange(-_MOST_UNITS, _MOST_UNITS), "right")
_KNOTS = np.r_[0, expit(_CUTS / _UNITS), 1]
_N_PIECES = len(_KNOTS) - 1
_EDGE = np.finfo(float).epsneg


def on_probabilities(step: Step) -> Callable[[Array, Array], Array]:
    """`step.forward` as a function of probabilities, and of the row that each belongs to."""
    if not _is_smooth(step.copula):
        return lambda v, rows: ndtr(step.take(rows).forward(Intervals.points(ndtri(v))).upper)
    curves, places = _curves(step)
    below = places.astype(np.intp)
    return partial(_look_up, curves.reshape(-1, 4), below * _N_PIECES, places - below)


def _look_up(pieces: Array, firsts: Array, shares: Array, v: Array, rows: Array) -> Array:
    v = v.clip(1e-300, 1 - _EDGE)
    units = np.log(v / (1 - v))
    units *= _UNITS
    units += _MOST_UNITS
    places = _PIECES.take(units.astype(np.intp), mode="clip")
    places += firsts.take(rows)
    start, height, slope, bend = pieces.take(places, axis=0).T
    v -= start
    below = height + v * (slope + v * bend)
    if not shares.any():
        return below
    _, height, slope, bend = pieces[_N_PIECES:].take(places, axis=0, mode="clip").T
    return below + shares.take(rows) * (height + v * (slope + v * bend) - below)


class _Table:
    """The h-function's curve at each knot of the known argument, as (knot, piece, term)."""

    def __init__(self, copula: PairCopula, side: int) -> None:
        inner = nonparametric.SCORES[1:-1] if copula.family == "nonparametric" else _KNOWN
        known = np.r_[-SCORE_LIMIT, inner, SCORE_LIMIT]
        self.knots, widths = ndtr(known), np.diff(_KNOTS)
        other = ndtri(np.column_stack([_KNOTS[:-1], _KNOTS[:-1] + widths / 2]).ravel())
        x, y = (Intervals.points(a.ravel()) for a in np.meshgrid(known, other, indexing="ij"))
        levels = ndtr(h_function(copula, side, x, y).upper).reshape(len(known), -1)
        levels[:, 0] = 0
        heights, middles = levels[:, ::2], levels[:, 1::2]
        rises = np.diff(heights, append=1)
        # The parabola through the middle, but never one that falls.
        bends = (2 * rises - 4 * (middles - heights)).clip(-rises, rises)
        terms = _KNOTS[:-1], heights, (rises - bends) / widths, bends / widths**2
        self.curves = np.stack(np.broadcast_arrays(*terms), axis=-1)

    def on(self, known: Intervals) -> tuple[Array, Array]:
        """Curves, and each row's place among them: between two for a point."""
        places = np.interp(ndtr(known.centre), self.knots, np.arange(len(self.knots)))
        if not len(rows := np.flatnonzero(known.wide | known.missing)):
            return self.curves, places
        ends = np.column_stack([known.lower[rows], known.upper[rows]]).view(complex)[:, 0]
        ends, codes = np.unique(ends, return_inverse=True)
        places[rows] = len(self.curves) + codes
        weights = hat_weights(self.knots, Intervals(ends.real, ends.imag))
        return np.vstack([self.curves, np.tensordot(weights, self.curves, 1)]), places


def hat_weights(knots: Array, intervals: Intervals) -> Array:
    """The knots' weights in each interval's mean of a function that is linear between them."""
    widths, ends = np.diff(knots), ndtr([intervals.lower, intervals.upper])
    start, end = ((ends[:, :, None] - knots[:-1]) / widths).clip(0, 1)
    spans = (end - start) * widths
    weights = np.zeros((len(intervals), len(knots)))
    weights[:, 1:] = spans * (start + end) / 2
    weights[:, :-1] += spans - weights[:, 1:]
    return weights / spans.sum(axis=1, keepdims=True)


# For each side. A table lives as long as its copula does.
_TABLES = [WeakKeyDictionary[PairCopula, _Table]() for _ in range(2)]


def _is_smooth(copula: EdgeCopula) -> bool:
    if isinstance(copula, SplitCopula):
        return _is_smooth(copula.below) and _is_smooth(copula.above)
    return isinstance(copula, PairCopula) and (
        copula.family == "nonparametric" or abs(copula.tau) <= _MOST_TAU
    )


def _curves(step: Step) -> tuple[Array, Array]:
    copula = step.copula
    if not isinstance(copula, SplitCopula):
        assert isinstance(copula, PairCopula)
        if (table := _TABLES[step.side].get(copula)) is None:
            table = _TABLES[step.side][copula] = _Table(copula, step.side)
        return table.on(step.known)
    low = step.context[copula.position].centre < copula.cut
    (below, first), (above, second) = (
        _curves(Step(own, step.side, step.known[rows], ()))
        for own, rows in ((copula.below, low), (copula.above, ~low))
    )
    places = np.empty(len(low))
    places[low], places[~low] = first, second + len(below)
    return np.vstack([below, above]), places
