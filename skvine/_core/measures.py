"""Weighted measures of dependence between columns of intervals."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import kendalltau, rankdata

from .._utils.chunks import CHUNK
from .._utils.typing import Array
from .intervals import Intervals, log_normal_pdf

_RANK_BINS = 256
# So many words of bits stay in the processor's cache.
_WORDS = 65_536
_BITS = np.uint64(1) << np.arange(64, dtype=np.uint64)
# Weights that are not small multiples of the least are rounded to this many binary digits.
_DIGITS = 10
# A score that stands for infinity: the normal density there is nil, yet does not underflow.
_FAR = 30.0


def known_rows(x: Intervals, y: Intervals, weights: Array) -> tuple[Intervals, Intervals, Array]:
    """The rows on which neither variable is missing."""
    if (x.all_points and y.all_points) or (known := ~(x.missing | y.missing)).all():
        return x, y, weights
    return x[known], y[known], weights[known]


def kendall_tau(x: Intervals, y: Intervals, weights: Array) -> float:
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
    """Kendall's tau-b between all of some short columns.

    The rows below a row in one column are a set of bits. Its intersection with that in another
    column holds the concordant rows, so one operation compares 64 pairs.
    """
    weights, bits, word_weights = _row_bits(weights)
    columns = np.array(values)
    (n_columns, n_rows), order = columns.shape, columns.argsort(axis=1)
    columns.sort(axis=1)
    tied = bool((columns[:, 1:] == columns[:, :-1]).any())
    # How many rows lie below each row and, where there are ties, how many not above it.
    ranks = np.empty((n_columns, 1 + tied, n_rows), np.intp)
    for own, rows, rising in zip(ranks, order, columns, strict=True):
        own[0, rows] = rising.searchsorted(rising) if tied else np.arange(n_rows)
        if tied:
            own[1, rows] = rising.searchsorted(rising, "right")
    lighter = np.zeros((n_columns, n_rows + 1))
    np.cumsum(weights.take(order), axis=1, dtype=float, out=lighter[:, 1:])
    ranks += (n_rows + 1) * np.arange(n_columns)[:, None, None]
    untied = lighter.take(ranks[:, 0]) @ weights
    counts = np.zeros((n_columns, n_columns * (1 + tied)))
    size = max(_WORDS // ranks.size, 1)
    for words in (slice(first, first + size) for first in range(0, len(bits), size)):
        lowest = np.zeros((len(bits[words]), n_columns, n_rows + 1), np.uint64)
        np.cumsum(bits[words].take(order, axis=1), axis=2, out=lowest[:, :, 1:])
        sets = lowest.reshape(len(lowest), -1).take(ranks.reshape(-1, n_rows), axis=1)
        for k, start in enumerate(range(0, sets.shape[1] - 1 - tied, 1 + tied)):
            later = slice(start + 1 + tied, None)
            common = np.bitwise_count(sets[:, later] & sets[:, start, None])
            counts[k, later] += word_weights[words] @ (common.astype(np.float32) @ weights)
    # Of the rows below in one column: those below in the other, less those above there.
    below, not_above = counts[:, :: 1 + tied], counts[:, tied :: 1 + tied]
    agreement = np.triu(below + not_above - untied[:, None], 1)
    scale = np.sqrt(np.maximum(untied, 1e-100))
    return (agreement + agreement.T + np.diag(untied)) / np.outer(scale, scale)


def mid_ranks(values: Array, weights: Array) -> Array:
    """The weight below each value, plus half of that on it."""
    codes = rankdata(values, method="dense").astype(np.intp)
    totals = np.bincount(codes, weights)
    return (totals.cumsum() - totals / 2)[codes]


def mean_scores(intervals: Intervals) -> Array:
    """Expected normal score within each interval: 0 for a missing value."""
    if intervals.all_points:
        return intervals.lower
    drop = np.exp(log_normal_pdf(intervals.lower)) - np.exp(log_normal_pdf(intervals.upper))
    return _mean_within(intervals, drop)


def score_moments(intervals: Intervals) -> tuple[Array, Array | float]:
    """`mean_scores`, and the share of a score's variance that knowing its interval removes."""
    if intervals.all_points:
        return intervals.lower, 1.0
    lower, upper = np.maximum(intervals.lower, -_FAR), np.minimum(intervals.upper, _FAR)
    at_lower, at_upper = np.exp(log_normal_pdf(lower)), np.exp(log_normal_pdf(upper))
    means = _mean_within(intervals, at_lower - at_upper)
    explained = means * means + (upper * at_upper - lower * at_lower) / np.maximum(
        intervals.mass, 1e-300
    )
    return means, np.where(intervals.wide, np.minimum(explained, 1), ~intervals.missing)


def mean_squares(intervals: Intervals) -> Array:
    """The mean of the squared normal score over each interval."""
    lower, upper = (
        x * np.exp(log_normal_pdf(x))
        for x in np.clip([intervals.lower, intervals.upper], -_FAR, _FAR)
    )
    wide = 1 + (lower - upper) / np.maximum(intervals.mass, 1e-300)
    return np.where(intervals.wide | intervals.missing, wide, intervals.centre**2)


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


def legendre_basis(intervals: Intervals, weights: Array, degree: int = 4) -> Array:
    """Polynomials of a variable's rank, orthonormal under the weights, as (degree, n).

    The rows are scaled by the root of the weights, so the product of two bases holds their
    cross-moments. A column with few levels has zero rows in place of the higher degrees.
    """
    known = weights if intervals.all_points else np.where(intervals.missing, 0, weights)
    return rank_polynomials(intervals.midpoint, known, degree)


def legendre_bases(columns: Sequence[Intervals], weights: Array, degree: int = 4) -> Array:
    """Each column's `legendre_basis` in single precision, as (column, degree, n)."""
    bases = np.empty((len(columns), degree, len(weights)), np.float32)
    size = max(CHUNK // len(weights), 1)
    for first in range(0, len(columns), size):
        some = columns[first : first + size]
        ranks = np.array([own.midpoint for own in some])
        known = weights * ~np.array([own.missing for own in some])
        bases[first : first + size] = rank_polynomials(ranks, known, degree)
    return bases


def rank_polynomials(ranks: Array, weights: Array, degree: int = 4) -> Array:
    """`legendre_basis` from `ranks` between 0 and 1, which may have leading axes."""
    basis = np.empty((*ranks.shape[:-1], degree, ranks.shape[-1]))
    t = basis[..., 0, :] = 2 * ranks - 1
    for k in range(1, degree):
        np.multiply(basis[..., k - 1, :], t, out=basis[..., k, :])
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    basis -= basis @ shares[..., None]
    basis *= np.sqrt(shares)[..., None, :]
    variances, axes = np.linalg.eigh(basis @ basis.mT)
    scales = (variances > 1e-7) / np.sqrt(np.maximum(variances, 1e-7))
    return (axes.mT * scales[..., None]) @ basis


def _mean_within(intervals: Intervals, drop: Array) -> Array:
    """The mean scores, given the fall of the normal density across each interval."""
    means = np.where(intervals.wide, drop / np.maximum(intervals.mass, 1e-300), intervals.lower)
    if (narrow := ~intervals.wide & (intervals.lower < intervals.upper)).any():
        means[narrow] = intervals[narrow].centre
    return means


def _row_bits(weights: Array) -> tuple[Array, Array, Array]:
    """Whole weights in proportion to these; the rows' bits, as (word, row); each word's weight.

    A row has one bit for each binary digit of its weight, in a word of that digit's rows.
    """
    units = weights / weights[weights > 0].min()
    if units.max() >= 2**_DIGITS or np.abs(units - units.round()).max() > 1e-9:
        units = units * ((2**_DIGITS - 1) / units.max())
    whole, blocks, word_weights = units.round().astype(np.intp), [], []
    for digit in range(int(whole.max()).bit_length()):
        rows = (whole >> digit & 1).nonzero()[0]
        places = np.arange(len(rows))
        blocks.append(np.zeros((-(-len(rows) // 64), len(whole)), np.uint64))
        blocks[-1][places >> 6, rows] = _BITS[places & 63]
        word_weights += [2.0**digit] * len(blocks[-1])
    bits = np.vstack(blocks) if len(blocks) > 1 else blocks[0]
    return whole.astype(np.float32), bits, np.array(word_weights)


def _rank_bins(values: Array) -> Array:
    """Dense ranks, merged evenly where there are more of them than bins."""
    ranks = rankdata(values, method="dense").astype(np.intp) - 1
    return ranks * _RANK_BINS // max(ranks.max() + 1, _RANK_BINS)
