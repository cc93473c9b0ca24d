"""Harrell's concordance of risks with censored times."""

import numpy as np

from .._utils.typing import Array

# Risks closer than this share of the largest are tied.
_TIED = 1e-10


def concordance(ends: Array, risks: Array, weights: Array) -> float:
    """Among the pairs of rows whose order is known, the share in which the earlier has more risk.

    `ends` has shape (n, 2), and holds the interval in which each time lies. A pair counts by the
    product of its `weights`, and as half right if its `risks` tie. This takes O(n log n) time.

    References
    ----------
    Harrell and others (1982). Evaluating the yield of medical tests. JAMA 247, 2543-2546.
    """
    (lower, upper), tied = ends.T, _TIED * np.abs(risks).max()
    # A censored time lies strictly after its lower end.
    earliest = np.where(lower < upper, np.nextafter(lower, np.inf), lower)
    # With the latest first, the rows that are surely later than any one row form a prefix.
    order = np.argsort(-earliest)
    n_later = np.searchsorted(-earliest[order], -upper)
    pairs = weights @ np.append(0, weights[order].cumsum())[n_later]
    if not pairs:
        raise ValueError("y has no event before another row's time, so it has no order to score.")
    values, ranks = np.unique(risks[order], return_inverse=True)
    # A lower risk is under both of these limits, and a tied one under the second alone.
    limits = values.searchsorted(risks - tied), values.searchsorted(risks + tied, "right")
    wins = sum(weights @ _weight_below(ranks, weights[order], n_later, limit) for limit in limits)
    return float(min(wins / 2 / pairs, 1))


def _weight_below(ranks: Array, weights: Array, lengths: Array, limits: Array) -> Array:
    """For each k, the weight of those of the first `lengths[k]` rows with a rank under `limits[k]`.

    This is a wavelet matrix. The rows are partitioned stably by each bit of their ranks, from the
    highest, so those that agree with a limit in all bits so far stay in one range.
    """
    ranges, totals = np.array([np.zeros_like(lengths), lengths]), np.zeros(len(limits))
    for bit in reversed(range(len(ranks).bit_length())):
        clear, limit_is_set = (ranks >> bit) & 1 == 0, (limits >> bit) & 1 == 1
        first, last = np.append(0, (weights * clear).cumsum())[ranges]
        totals += (last - first) * limit_is_set
        n_clear = np.append(0, clear.cumsum())[ranges]
        ranges = np.where(limit_is_set, clear.sum() + ranges - n_clear, n_clear)
        order = np.r_[np.flatnonzero(clear), np.flatnonzero(~clear)]
        ranks, weights = ranks[order], weights[order]
    return totals
