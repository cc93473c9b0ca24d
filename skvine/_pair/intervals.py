"""From a copula's formulas at points to densities and conditional distributions on intervals.

This is the only place that tells continuous, discrete and missing values apart in a
copula's formulas. The cases are those of Chang (2019, section 2.1.1).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import SCORE_LIMIT, Intervals, clip_scores, normal_mass, score_of
from .._core.roots import solve_increasing
from .._utils.typing import Array, Rows
from .families.nonparametric import Nonparametric
from .formulas import Formulas

# A difference of distribution functions below this is mostly rounding error.
_NOISE = 1e-12


def density_on(x: Intervals, y: Intervals) -> Callable[[Formulas], Array]:
    """Sort rows by kind once, and return the function from formulas to their log densities.

    The density of an interval is its probability over that under independence.
    """
    if x.all_points and y.all_points:
        return lambda formulas: formulas.logpdf(x.lower, y.lower)
    known = ~(x.missing | y.missing)
    kinds = [
        (~x.wide & ~y.wide, lambda a, b, formulas: formulas.logpdf(a.centre, b.centre)),
        (y.wide, _log_interval_ratio),
        (x.wide & ~y.wide, lambda a, b, formulas: _log_interval_ratio(b, a, formulas.transposed)),
    ]
    parts = []
    for mask, formula in kinds:
        if len(rows := (mask & known).nonzero()[0]) == len(x):
            return partial(formula, x, y)
        if len(rows):
            parts.append((rows, partial(formula, x[rows], y[rows])))

    def log_density(formulas: Formulas) -> Array:
        result = np.zeros((*formulas.batch, len(x)))
        for rows, formula in parts:
            result[..., rows] = formula(formulas.take(rows))
        return result

    return log_density


def condition(formulas: Formulas, given: Intervals, target: Intervals) -> Intervals:
    """The intervals of `target` under its distribution given the other variable."""
    if target.all_points:
        if given.all_points:
            scores = formulas.cond(given.lower, target.lower, SCORE_LIMIT)
            return Intervals(scores, scores)
        if np.count_nonzero(given.wide & np.isfinite(target.upper)) == len(given):
            scores = clip_scores(_on_interval(formulas, given, slice(None), target.upper))
            return Intervals(scores, scores)
    return _moved(target, _cond_scores(formulas, given, _ends(target)))


def both_ways(formulas: Formulas, x: Intervals, y: Intervals) -> tuple[Array, Intervals, Intervals]:
    """The log density, `x` given `y`, and `y` given `x`, with their common work done once."""
    x_ends, y_ends = _ends(x), _ends(y)
    corners = _corners(formulas, x_ends, y_ends, x.wide | y.wide)
    first = _cond_scores(formulas.transposed, y, x_ends, corners.swapaxes(0, 1))
    second = _cond_scores(formulas, x, y_ends, corners)
    logs, known = np.zeros(len(x)), ~(x.missing | y.missing)
    if len(rows := (known & y.wide).nonzero()[0]):
        logs[rows] = _log_mass_ratio(second, x, y, formulas, rows)
    if len(rows := (known & x.wide & ~y.wide).nonzero()[0]):
        logs[rows] = _log_mass_ratio(first, y, x, formulas.transposed, rows)
    if len(rows := (known & ~x.wide & ~y.wide).nonzero()[0]):
        logs[rows] = formulas.take(rows).logpdf(x[rows].centre, y[rows].centre)
    return logs, _moved(x, first), _moved(y, second)


def cond_inverse(formulas: Formulas, given: Intervals, level: Array) -> Array:
    """The score at which the distribution given the other variable reaches the score `level`."""
    if given.all_points:
        return formulas.cond_inverse(given.lower, level)
    if np.count_nonzero(given.wide) == len(level):
        return _inverse_on_interval(formulas, given, level)
    result = level.copy()
    if len(rows := (~(given.wide | given.missing)).nonzero()[0]):
        result[rows] = formulas.take(rows).cond_inverse(given.centre[rows], level[rows])
    if len(rows := given.wide.nonzero()[0]):
        result[rows] = _inverse_on_interval(formulas.take(rows), given[rows], level[rows])
    return result


def probability_of(formulas: Formulas, x: Intervals, y: Intervals) -> Array:
    """The probability of each box."""
    ends = np.array([[x.lower, x.upper], [y.lower, y.upper]])
    first, second = np.where(np.isinf(ends), ends, clip_scores(ends))
    corners = _corners(formulas, first, second, np.ones(len(x), dtype=bool))
    return (corners[1, 1] - corners[0, 1]) - (corners[1, 0] - corners[0, 0])


def _ends(intervals: Intervals) -> Array:
    """The scores to evaluate, as (end, row). A point needs only its upper end."""
    if intervals.all_points:
        return intervals.upper[None]
    return np.array(
        [np.where(intervals.lower < intervals.upper, intervals.lower, -np.inf), intervals.upper]
    )


def _moved(intervals: Intervals, ends: Array) -> Intervals:
    """The intervals whose `_ends` have moved to these scores."""
    ends = np.where(np.isinf(ends), ends, clip_scores(ends))
    upper = ends[-1]
    if intervals.all_points:
        return Intervals(upper, upper)
    return Intervals(
        np.where(intervals.lower < intervals.upper, np.minimum(ends[0], upper), upper), upper
    )


def _cond_scores(
    formulas: Formulas, given: Intervals, y: Array, corners: Array | None = None
) -> Array:
    """Normal scores of P(Y <= y | X in `given`), for `y` as (end, row). Infinite ones stay.

    All ends go through the formulas together: with a few hundred rows, calls are what takes time.
    """
    finite, flat = np.isfinite(y), y.ravel()
    result = np.empty((*formulas.batch, y.size))
    result[...] = flat
    n_wide = 0 if given.all_points else np.count_nonzero(given.wide)
    if n_wide < len(given):
        narrow = finite if given.all_points else finite & ~(given.wide | given.missing)
        places, rows = _places(narrow)
        if len(places):
            centres = given.centre[rows] if not n_wide else given[rows].centre
            result[..., places] = formulas.take(rows).cond(centres, flat[places])
    if n_wide:
        places, rows = _places(finite & given.wide)
        if corners is not None:
            below = (corners[1] - corners[0]).take(places)
            result[places] = _score_on_interval(formulas, given, rows, flat[places], below)
        elif len(places):
            result[..., places] = _on_interval(formulas, given, rows, flat[places])
    return result.reshape(*formulas.batch, *y.shape)


def _places(mask: Array) -> tuple[Array, Array]:
    """Where a mask of (end, row) holds: the places in its flattened form, and their rows."""
    places = mask.ravel().nonzero()[0]
    return places, places if len(mask) == 1 else places % mask.shape[1]


def _on_interval(formulas: Formulas, given: Intervals, rows: Rows, y: Array) -> Array:
    """The scores of finite `y` in some rows, whose intervals are wide."""
    ends = np.array([given.lower[rows], given.upper[rows]])
    if isinstance(formulas.family, Nonparametric):
        below = formulas.family.strip(ends, given.mass[rows], y, formulas.params)
        return _score_on_interval(formulas, given, rows, y, below)
    places, own = _places(np.isfinite(ends))
    corners = np.zeros((*formulas.batch, ends.size))
    if len(unbounded := (ends[1] == np.inf).nonzero()[0]):
        corners[..., len(y) + unbounded] = ndtr(y[unbounded])
    corners[..., places] = formulas.take(rows).take(own).cdf(ends.take(places), y[own])
    below = corners[..., len(y) :] - corners[..., : len(y)]
    return _score_on_interval(formulas, given, rows, y, below)


def _corners(formulas: Formulas, x: Array, y: Array, wanted: Array) -> Array:
    """The distribution function in the `wanted` rows, as (end of x, end of y, row)."""
    shape = len(x), len(y), len(wanted)
    x, y = x.repeat(len(y), axis=0).ravel(), np.concatenate([y] * len(x)).ravel()
    least, most = np.minimum(x, y), np.maximum(x, y)
    positive = ((least > -np.inf).reshape(shape) & wanted).ravel()
    result = np.zeros((*formulas.batch, len(x)))
    if len(places := (positive & (most == np.inf)).nonzero()[0]):
        result[..., places] = ndtr(least[places])
    if len(places := (positive & (most < np.inf)).nonzero()[0]):
        result[..., places] = formulas.take(places % shape[2]).cdf(x[places], y[places])
    return result.reshape(*formulas.batch, *shape)


def _score_on_interval(
    formulas: Formulas, given: Intervals, rows: Rows, y: Array, below: Array
) -> Array:
    """The score of `y` in some rows, from the probability of their intervals with lower values."""
    mass = given.mass[rows]
    above = mass - below
    tail = np.minimum(below, above)
    if not np.count_nonzero(tail < _NOISE):
        return np.copysign(ndtri(tail / mass), below - above)
    scores = score_of(np.maximum(below, _NOISE) / mass, np.maximum(above, _NOISE) / mass)
    # So far out, the interval's centre gives the better value, provided that order is kept.
    at_centre = formulas.take(rows).cond(given.centre[rows], y)
    scores = np.where(below < _NOISE, np.minimum(at_centre, scores), scores)
    return np.where(above < _NOISE, np.maximum(at_centre, scores), scores)


def _log_interval_ratio(given: Intervals, interval: Intervals, formulas: Formulas) -> Array:
    ends = _cond_scores(formulas, given, np.array([interval.lower, interval.upper]))
    return _log_mass_ratio(ends, given, interval, formulas, slice(None))


def _log_mass_ratio(
    ends: Array, given: Intervals, interval: Intervals, formulas: Formulas, rows: Rows
) -> Array:
    """In some rows, the log of the probability between `ends` over that of `interval`."""
    mass = normal_mass(ends[..., 0, rows], ends[..., 1, rows])
    lost = mass <= 0
    if not np.count_nonzero(lost):
        return np.log(mass / interval.mass[rows])
    ratio = np.log(np.where(lost, _NOISE, mass) / interval.mass[rows])
    at_centre = formulas.take(rows).logpdf(given.centre[rows], interval.centre[rows])
    return np.where(lost, np.minimum(at_centre, ratio), ratio)


def _inverse_on_interval(formulas: Formulas, given: Intervals, level: Array) -> Array:
    if isinstance(formulas.family, Nonparametric):
        ends = np.array([given.lower, given.upper])
        return clip_scores(
            formulas.family.interval_inverse(ends, given.mass, level, formulas.params)
        )
    start = formulas.cond_inverse(given.centre, level)
    return solve_increasing(lambda y, k: _on_interval(formulas, given, k, y), level, start, 1.2)
