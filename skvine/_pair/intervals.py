"""From a copula's formulas at points to densities and conditional distributions on cells.

This is the only place that tells continuous, discrete and missing values apart.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr

from .._core.cells import SCORE_LIMIT, Cells, clip_scores, normal_mass, score_of
from .._core.roots import solve_increasing
from .._utils.typing import Array
from .families.nonparametric import Nonparametric
from .kernel import Kernel

# A difference of distribution functions below this is mostly rounding error.
_NOISE = 1e-12


def density_on(x: Cells, y: Cells) -> Callable[[Kernel], Array]:
    """Sort rows by kind once, and return the function from a kernel to their log densities.

    The density of a cell is its probability over that under independence.
    """
    if x.all_points and y.all_points:
        return lambda kernel: kernel.logpdf(x.lower, y.lower)
    known = ~(x.missing | y.missing)
    kinds = [
        (~x.wide & ~y.wide, lambda a, b, kernel: kernel.logpdf(a.centre, b.centre)),
        (y.wide, _log_cell_ratio),
        (x.wide & ~y.wide, lambda a, b, kernel: _log_cell_ratio(b, a, kernel.transposed)),
    ]
    parts = [
        (rows, partial(formula, x[rows], y[rows]))
        for mask, formula in kinds
        if len(rows := np.flatnonzero(mask & known))
    ]

    def log_density(kernel: Kernel) -> Array:
        result = np.zeros((*kernel.batch, len(x)))
        for rows, formula in parts:
            result[..., rows] = formula(kernel.take(rows))
        return result

    return log_density


def condition(kernel: Kernel, given: Cells, target: Cells) -> Cells:
    """The cells of `target` under its distribution given the other variable."""
    upper = clip_finite(cond_scores(kernel, given, target.upper))
    if target.all_points:
        return Cells(upper, upper)
    rows = np.flatnonzero(target.lower < target.upper)
    lower = upper.copy()
    lower[rows] = clip_finite(cond_scores(kernel.take(rows), given[rows], target.lower[rows]))
    return Cells(np.minimum(lower, upper), upper)


def cond_scores(kernel: Kernel, given: Cells, y: Array) -> Array:
    """Normal score of P(Y <= y | X in `given`). Infinite scores stay as they are."""
    finite = np.isfinite(y)
    if given.all_points and finite.all():
        return kernel.cond(given.lower, y)
    result = np.empty((*kernel.batch, len(y)))
    result[...] = y
    if len(rows := np.flatnonzero(finite & ~given.wide & ~given.missing)):
        result[..., rows] = kernel.take(rows).cond(given.centre[rows], y[rows])
    if len(rows := np.flatnonzero(finite & given.wide)):
        result[..., rows] = _cond_on_cell(kernel.take(rows), given[rows], y[rows])
    return result


def cond_inverse(kernel: Kernel, given: Cells, level: Array) -> Array:
    """The score at which `cond_scores` equals the finite score `level`."""
    if given.all_points:
        return kernel.cond_inverse(given.lower, level)
    result = level.copy()
    if len(rows := np.flatnonzero(~given.wide & ~given.missing)):
        result[rows] = kernel.take(rows).cond_inverse(given.centre[rows], level[rows])
    if len(rows := np.flatnonzero(given.wide)):
        result[rows] = _inverse_on_cell(kernel.take(rows), given[rows], level[rows])
    return result


def clip_finite(scores: Array) -> Array:
    """Bring finite scores within the limit, and leave infinite ones."""
    if np.abs(scores).max(initial=0) <= SCORE_LIMIT:
        return scores
    return np.where(np.isinf(scores), scores, clip_scores(scores))


def _log_cell_ratio(given: Cells, cell: Cells, kernel: Kernel) -> Array:
    mass = normal_mass(
        cond_scores(kernel, given, cell.lower), cond_scores(kernel, given, cell.upper)
    )
    lost = mass <= 0
    ratio = np.log(np.where(lost, _NOISE, mass) / cell.mass)
    if lost.any():
        return np.where(lost, np.minimum(kernel.logpdf(given.centre, cell.centre), ratio), ratio)
    return ratio


def _cond_on_cell(kernel: Kernel, given: Cells, y: Array) -> Array:
    below = _cdf(kernel, given.upper, y) - _cdf(kernel, given.lower, y)
    above = given.mass - below
    scores = score_of(
        np.maximum(below, _NOISE) / given.mass, np.maximum(above, _NOISE) / given.mass
    )
    if np.any(np.minimum(below, above) < _NOISE):
        # So far out, the cell's centre gives the better value, provided that order is kept.
        at_centre = kernel.cond(given.centre, y)
        scores = np.where(below < _NOISE, np.minimum(at_centre, scores), scores)
        scores = np.where(above < _NOISE, np.maximum(at_centre, scores), scores)
    return scores


def _cdf(kernel: Kernel, x: Array, y: Array) -> Array:
    """The distribution function, where `x` may be infinite."""
    finite = np.isfinite(x)
    if finite.all():
        return kernel.cdf(x, y)
    result = np.empty((*kernel.batch, len(y)))
    result[...] = ndtr(y) * (x > 0)
    if len(rows := np.flatnonzero(finite)):
        result[..., rows] = kernel.take(rows).cdf(x[rows], y[rows])
    return result


def _inverse_on_cell(kernel: Kernel, given: Cells, level: Array) -> Array:
    if isinstance(kernel.family, Nonparametric):
        return clip_scores(kernel.family.cell_inverse(given, level, kernel.params))
    start = kernel.cond_inverse(given.centre, level)
    return solve_increasing(
        lambda y, rows: _cond_on_cell(kernel.take(rows), given[rows], y), level, start, slope=1.2
    )
