"""The score under which a row is an outlier."""

import numpy as np

from .._utils.typing import Array

# The fence lies this many times as far under the median as the first decile does. On the corpus,
# 2 would flag 1% more of the ordinary rows.
_FENCE = 2.5
# Where the scores' tail is short, that is beyond all of them. So it moves up to this share.
_LEAST_SHARE = 0.01
# Scores may all tie, so an outlier is also this much less likely than the median row.
_LEAST_DROP = np.log(50)


def fence(scores: Array, weights: Array) -> float:
    """Quartiles would say little of the scores' long lower tail, so the fence takes a decile."""
    lowest, decile, median = (cut(scores, weights, level) for level in (_LEAST_SHARE, 0.1, 0.5))
    return float(min(max(median - _FENCE * (median - decile), lowest), median - _LEAST_DROP))


def cut(scores: Array, weights: Array, share: float) -> float:
    """A value between two scores, under which lies as nearly as can be that share of the weight."""
    values, codes = np.unique(scores, return_inverse=True)
    below = np.append(0, np.bincount(codes, weights).cumsum()[:-1]) / weights.sum()
    place = np.abs(below - share).round(12).argmin()
    return float((values[place] + (values[place - 1] if place else values[0] - 1)) / 2)
