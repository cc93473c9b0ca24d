"""From a copula's formulas at points to densities and conditional distributions on cells.

This is the only place that tells continuous, discrete and missing values apart in a
copula's formulas. The cases are those of Chang (2019, section 2.1.1).
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

import numpy as np
from scipy.special import ndtr

from .._core.cells import SCORE_LIMIT, Cells, clip_scores, normal_mass, score_of
from .._core.roots import solve_increasing
from .._utils.typing import Array
from .families.nonparametric import Nonparametric
from .formulas import Formulas

# A difference of distribution functions below this is mostly rounding error.
_NOISE = 1e-12


def density_on(x: Cells, y: Cells) -> Callable[[Formulas], Array]:
    """Sort rows by kind once, and return the function from formulas to their log densities.

    The density of a cell is its probability over that under independence.
    """
    if x.all_points and y.all_points:
        return lambda formulas: formulas.logpdf(x.lower, y.lower)
    known = ~(x.missing | y.missing)
    kinds = [
        (~x.wide & ~y.wide, lambda a, b, formulas: formulas.logpdf(a.centre, b.centre)),
        (y.wide, _log_cell_ratio),
        (x.wide & ~y.wide, lambda a, b, formulas: _log_cell_ratio(b, a, formulas.transposed)),
    ]
    parts = [
        (rows, partial(formula, x[rows], y[rows]))
        for mask, formula in kinds
        if len(rows := np.flatnonzero(mask & known))
    ]

    def log_density(formulas: Formulas) -> Array:
        result = np.zeros((*formulas.batch, len(x)))
        for rows, formula in parts:
            result[..., rows] = formula(formulas.take(rows))
        return result

    return log_density


def condition(formulas: Formulas, given: Cells, target: Cells) -> Cells:
    """The cells of `target` under its distribution given the other variable."""
    upper = clip_finite(cond_scores(formulas, given, target.upper))
    if target.all_points:
        return Cells(upper, upper)
    rows = np.flatnonzero(target.lower < target.upper)
    lower = upper.copy()
    lower[rows] = clip_finite(cond_scores(formulas.take(rows), given[rows], target.lower[rows]))
    return Cells(np.minimum(lower, upper), upper)


def both_ways(formulas: Formulas, x: Cells, y: Cells) -> tuple[Array, Cells, Cells]:
    """The log density, `x` given `y`, and `y` given `x`, with their common work done once."""
    logs, ends = np.zeros(len(x)), np.array([x.lower, x.upper, y.lower, y.upper])
    known = ~(x.missing | y.missing)
    for x_wide, y_wide in product((False, True), repeat=2):
        if not len(rows := np.flatnonzero(known & (x.wide == x_wide) & (y.wide == y_wide))):
            continue
        own, a, b = formulas.take(rows), x[rows], y[rows]
        if x_wide and y_wide:
            corners = [[_corner(own, s, t) for t in (b.lower, b.upper)] for s in (a.lower, a.upper)]
            first = _ends_given_cell(own.transposed, b, a, [high - low for low, high in corners])
            second = _ends_given_cell(own, a, b, np.subtract(corners[1], corners[0]))
        else:
            first, second = _ends(own.transposed, b, a), _ends(own, a, b)
        if y_wide:
            logs[rows] = _log_mass_ratio(normal_mass(*second), a, b, own)
        elif x_wide:
            logs[rows] = _log_mass_ratio(normal_mass(*first), b, a, own.transposed)
        else:
            logs[rows] = own.logpdf(a.centre, b.centre)
        for end, scores in zip(ends, (*first, *second), strict=True):
            end[rows] = scores
    np.copyto(ends, clip_scores(ends), where=np.isfinite(ends))
    lower, upper = np.minimum(ends[::2], ends[1::2]), ends[1::2]
    return logs, Cells(lower[0], upper[0]), Cells(lower[1], upper[1])


def cond_scores(formulas: Formulas, given: Cells, y: Array) -> Array:
    """Normal score of P(Y <= y | X in `given`). Infinite scores stay as they are."""
    finite = np.isfinite(y)
    if given.all_points and finite.all():
        return formulas.cond(given.lower, y)
    result = np.empty((*formulas.batch, len(y)))
    result[...] = y
    if len(rows := np.flatnonzero(finite & ~given.wide & ~given.missing)):
        result[..., rows] = formulas.take(rows).cond(given[rows].centre, y[rows])
    if len(rows := np.flatnonzero(finite & given.wide)):
        result[..., rows] = _cond_on_cell(formulas.take(rows), given[rows], y[rows])
    return result


def cond_inverse(formulas: Formulas, given: Cells, level: Array) -> Array:
    """The score at which `cond_scores` equals the finite score `level`."""
    if given.all_points:
        return formulas.cond_inverse(given.lower, level)
    result = level.copy()
    if len(rows := np.flatnonzero(~given.wide & ~given.missing)):
        result[rows] = formulas.take(rows).cond_inverse(given.centre[rows], level[rows])
    if len(rows := np.flatnonzero(given.wide)):
        result[rows] = _inverse_on_cell(formulas.take(rows), given[rows], level[rows])
    return result


def clip_finite(scores: Array) -> Array:
    """Bring finite scores within the limit, and leave infinite ones."""
    if np.abs(scores).max(initial=0) <= SCORE_LIMIT:
        return scores
    return np.where(np.isinf(scores), scores, clip_scores(scores))


def _ends(formulas: Formulas, given: Cells, cell: Cells) -> list[Array]:
    upper = cond_scores(formulas, given, cell.upper)
    return [upper if cell.all_points else cond_scores(formulas, given, cell.lower), upper]


def _ends_given_cell(
    formulas: Formulas, given: Cells, cell: Cells, belows: Iterable[Array]
) -> list[Array]:
    """`_ends`, from the probability of `given` together with the values below each end."""
    ends = [cell.lower.copy(), cell.upper.copy()]
    for end, below in zip(ends, belows, strict=True):
        if (finite := np.isfinite(end)).all():
            end[:] = _score_on_cell(formulas, given, end, below)
        elif len(rows := np.flatnonzero(finite)):
            end[rows] = _score_on_cell(formulas.take(rows), given[rows], end[rows], below[rows])
    return ends


def _log_cell_ratio(given: Cells, cell: Cells, formulas: Formulas) -> Array:
    return _log_mass_ratio(normal_mass(*_ends(formulas, given, cell)), given, cell, formulas)


def _log_mass_ratio(mass: Array, given: Cells, cell: Cells, formulas: Formulas) -> Array:
    lost = mass <= 0
    ratio = np.log(np.where(lost, _NOISE, mass) / cell.mass)
    if lost.any():
        return np.where(lost, np.minimum(formulas.logpdf(given.centre, cell.centre), ratio), ratio)
    return ratio


def _cond_on_cell(formulas: Formulas, given: Cells, y: Array) -> Array:
    below = _cdf(formulas, given.upper, y) - _cdf(formulas, given.lower, y)
    return _score_on_cell(formulas, given, y, below)


def _score_on_cell(formulas: Formulas, given: Cells, y: Array, below: Array) -> Array:
    above = given.mass - below
    scores = score_of(
        np.maximum(below, _NOISE) / given.mass, np.maximum(above, _NOISE) / given.mass
    )
    if np.any(np.minimum(below, above) < _NOISE):
        # So far out, the cell's centre gives the better value, provided that order is kept.
        at_centre = formulas.cond(given.centre, y)
        scores = np.where(below < _NOISE, np.minimum(at_centre, scores), scores)
        scores = np.where(above < _NOISE, np.maximum(at_centre, scores), scores)
    return scores


def _cdf(formulas: Formulas, x: Array, y: Array) -> Array:
    """The distribution function, where `x` may be infinite."""
    finite = np.isfinite(x)
    if finite.all():
        return formulas.cdf(x, y)
    result = np.zeros((*formulas.batch, len(y)))
    if len(rows := np.flatnonzero(x == np.inf)):
        result[..., rows] = ndtr(y[rows])
    if len(rows := np.flatnonzero(finite)):
        result[..., rows] = formulas.take(rows).cdf(x[rows], y[rows])
    return result


def _corner(formulas: Formulas, x: Array, y: Array) -> Array:
    """The distribution function, where both arguments may be infinite."""
    finite = np.isfinite(y)
    if finite.all():
        return _cdf(formulas, x, y)
    result = np.zeros(len(x))
    if len(rows := np.flatnonzero(y == np.inf)):
        result[rows] = ndtr(x[rows])
    if len(rows := np.flatnonzero(finite)):
        result[rows] = _cdf(formulas.take(rows), x[rows], y[rows])
    return result


def _inverse_on_cell(formulas: Formulas, given: Cells, level: Array) -> Array:
    if isinstance(formulas.family, Nonparametric):
        return clip_scores(formulas.family.cell_inverse(given, level, formulas.params))
    start = formulas.cond_inverse(given.centre, level)
    return solve_increasing(
        lambda y, rows: _cond_on_cell(formulas.take(rows), given[rows], y), level, start, slope=1.2
    )
