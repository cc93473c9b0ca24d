"""Weighted measures of dependence between columns of cells."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import kendalltau, rankdata

from .._utils.typing import Array
from .cells import Cells, log_normal_pdf

_RANK_BINS = 256
# So many signs stay in the processor's cache.
_SIGNS = 200_000
# A score that stands for infinity: the normal density there is nil, yet does not underflow.
_FAR = 30.0


def known_rows(x: Cells, y: Cells, weights: Array) -> tuple[Cells, Cells, Array]:
    """The rows on which neither variable is missing."""
    if (x.all_points and y.all_points) or (known := ~(x.missing | y.missing)).all():
        return x, y, weights
    return x[known], y[known], weights[known]


def kendall_tau(x: Cells, y: Cells, weights: Array) -> float:
    """Kendall's tau-b. It is 0 where a variable does not vary."""
    x, y, weights = known_rows(x, y, weights)
    a, b = x.centre, y.centre
    if len(a) < 2 or a.min() == a.max() or b.min() == b.max():
        return 0.0
    if weights.sum() <= 3 * len(a) and np.all(weights == np.round(weights)):
        repeats = weights.astype(np.intp)
        if len(a) > 2:
            return kendalltau(a.repeat(repeats), b.repeat(repeats), method="asymptotic").statistic
    table = np.bincount(_rank_bins(a) * _RANK_BINS + _rank_bins(b), weights, _RANK_BINS**2)
    table = table.reshape(_RANK_BINS, _RANK_BINS) / weights.sum()
    earlier = table.cumsum(axis=0) - table
    lower = earlier.cumsum(axis=1) - earlier
    higher = earlier.sum(axis=1, keepdims=True) - lower - earlier
    untied = (1 - (table.sum(axis=0) ** 2).sum()) * (1 - (table.sum(axis=1) ** 2).sum())
    return 2 * (table * (lower - higher)).sum() / np.sqrt(max(untied, 1e-300))


def tau_matrix(values: Sequence[Array], weights: Array) -> Array:
    """Kendall's tau-b between all of some short columns, from the signs of their differences."""
    n_rows = len(weights)
    ranks = np.array([np.sort(x).searchsorted(x) for x in values], np.min_scalar_type(-2 * n_rows))
    roots = np.sqrt(weights / weights.max())
    # Each pair of rows is some number of steps apart, up to half way round a ring.
    later_ranks, later_roots = (
        sliding_window_view(np.concatenate([own, own], axis=-1), n_rows, axis=-1)
        for own in (ranks, roots)
    )
    agreement, size = np.zeros((len(ranks), len(ranks))), max(_SIGNS // ranks.size, 1)
    for first in range(1, n_rows // 2 + 1, size):
        steps = slice(first, min(first + size, n_rows // 2 + 1))
        later, own = later_ranks[:, steps], ranks[:, None]
        signs = (later > own).view(np.int8) - (later < own).view(np.int8)
        if 2 * (steps.stop - 1) == n_rows:
            signs[:, -1, n_rows // 2 :] = 0
        # Without weights the sums are whole numbers, which single precision holds exactly.
        terms = signs * (later_roots[steps] * roots) if roots.min() < 1 else np.float32(signs)
        terms = np.reshape(terms, (len(ranks), -1))
        agreement += terms @ terms.T
    untied = np.sqrt(np.maximum(agreement.diagonal(), 1e-100))
    return (agreement / np.outer(untied, untied)).round(12)


def mid_ranks(values: Array, weights: Array) -> Array:
    """The weight below each value, plus half of that on it."""
    codes = rankdata(values, method="dense").astype(np.intp)
    totals = np.bincount(codes, weights)
    return (totals.cumsum() - totals / 2)[codes]


def mean_scores(cells: Cells) -> Array:
    """Expected normal score within each cell: 0 for a missing value."""
    if cells.all_points:
        return cells.lower
    drop = np.exp(log_normal_pdf(cells.lower)) - np.exp(log_normal_pdf(cells.upper))
    return _mean_within(cells, drop)


def score_moments(cells: Cells) -> tuple[Array, Array | float]:
    """`mean_scores`, and the share of a score's variance that knowing its cell removes."""
    if cells.all_points:
        return cells.lower, 1.0
    lower, upper = np.maximum(cells.lower, -_FAR), np.minimum(cells.upper, _FAR)
    at_lower, at_upper = np.exp(log_normal_pdf(lower)), np.exp(log_normal_pdf(upper))
    means = _mean_within(cells, at_lower - at_upper)
    told = means * means + (upper * at_upper - lower * at_lower) / np.maximum(cells.mass, 1e-300)
    return means, np.where(cells.wide, np.minimum(told, 1), ~cells.missing)


def mean_squares(cells: Cells) -> Array:
    """The mean of the squared normal score over each cell."""
    lower, upper = (
        x * np.exp(log_normal_pdf(x)) for x in np.clip([cells.lower, cells.upper], -_FAR, _FAR)
    )
    wide = 1 + (lower - upper) / np.maximum(cells.mass, 1e-300)
    return np.where(cells.wide | cells.missing, wide, cells.centre**2)


def correlation_matrix(values: Sequence[Array], weights: Array) -> Array:
    """Pearson's correlations. A constant is uncorrelated with everything else."""
    if not len(values):
        return np.empty((0, 0))
    centred = np.array(values)
    centred -= np.average(centred, axis=1, weights=weights)[:, None]
    centred *= np.sqrt(weights / weights.sum())
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-9)
    matrix = np.clip(centred @ centred.T, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def legendre_basis(cells: Cells, weights: Array, degree: int = 4) -> Array:
    """Polynomials of a variable's rank, orthonormal under the weights, as (degree, n).

    The rows are scaled by the root of the weights, so the product of two bases holds their
    cross-moments. A column with few levels has zero rows in place of the higher degrees.
    """
    t = 2 * cells.midpoint - 1
    square = t * t
    basis = np.array([t, square, square * t, square * square][:degree])
    weights = np.where(cells.missing, 0, weights) if not cells.all_points else weights
    share = weights / max(weights.sum(), 1e-300)
    basis -= (basis @ share)[:, None]
    basis *= np.sqrt(share)
    variances, axes = np.linalg.eigh(basis @ basis.T)
    return (axes * np.where(variances > 1e-7, np.maximum(variances, 1e-7) ** -0.5, 0)).T @ basis


def _mean_within(cells: Cells, drop: Array) -> Array:
    """The mean scores, given the fall of the normal density across each cell."""
    means = np.where(cells.wide, drop / np.maximum(cells.mass, 1e-300), cells.lower)
    if (narrow := ~cells.wide & (cells.lower < cells.upper)).any():
        means[narrow] = cells[narrow].centre
    return means


def _rank_bins(values: Array) -> Array:
    """Dense ranks, merged evenly where there are more of them than bins."""
    ranks = rankdata(values, method="dense").astype(np.intp) - 1
    return ranks * _RANK_BINS // max(ranks.max() + 1, _RANK_BINS)
