"""Values that stand out from a column: point masses, and sentinels such as -1 and 999.

The rules are our own. They rest on ties, signs and ratios of spacings, so a column's unit plays no
part. On the columns of `benchmarks/constants.py` they find a false point mass in 4% and miss 9.5%
of the true ones. Halving or doubling a share, `_NEIGHBOURS`, `_MISSED` or `_WIDE` changes either by
at most 2 points.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.typing import Array
from .value_counts import ValueCounts

# A point mass has this many observations and this many times its neighbours', which chance ties in
# a rounded column seldom reach. A contrast of 3 finds one in 10% of clean columns, and 12 misses
# 25% of the true ones. Ten ties miss 15%, and two do better than five there, missing none.
LEAST_TIES, _CONTRAST = 5, 6
# Rounding heaps many values inside the range, so a point mass there must be a large one.
_END_SHARE, _INNER_SHARE = 0.02, 0.1
# Neighbours on each side whose median stands for a value's usual number of ties.
_NEIGHBOURS = 4
# Surveys use a handful of sentinels, such as -9 to -1 or 996 to 999.
_MOST_SENTINELS = 9
# A spacing is real if this many observations would have fallen in it, had the values next to it
# gone on as densely. A tail that fades misses two or three.
_MISSED = 12
# Designed experiments leave real spacings too, but a sentinel lies this share of the range away.
_WIDE = 0.1


def stand_out(ties: Array) -> Array:
    """Which values recur far more often than the others: alone, or side by side."""
    return _alone(ties) | _side_by_side(ties)


def _side_by_side(ties: Array) -> Array:
    """Runs of common values, such as the small ones of a wide count, which hide each other.

    Each must stand out from the column's usual value. What they hold beyond the least share must
    add up to what a single point mass would need inside the range.
    """
    shares = ties / ties.sum() - _END_SHARE
    common = (ties >= LEAST_TIES) & (shares >= 0) & _far_exceeds(ties, np.median(ties))
    runs = (~common).cumsum()
    large = np.bincount(runs, shares * common) >= _INNER_SHARE - _END_SHARE
    return common & large[runs]


def _alone(ties: Array) -> Array:
    """The values that recur far more often than those next to them."""
    shares = np.full(len(ties), _INNER_SHARE)
    shares[[0, -1]] = _END_SHARE
    chosen = ties >= np.maximum(LEAST_TIES, shares * ties.sum())
    if chosen.any():
        padded = np.pad(ties, _NEIGHBOURS, mode="reflect")
        windows = sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[chosen]
        usual = np.sort(np.delete(windows, _NEIGHBOURS, axis=1), axis=1)[:, _NEIGHBOURS]
        chosen[chosen] = _far_exceeds(ties[chosen], usual)
    return chosen


def n_sentinels(distinct: ValueCounts) -> int:
    """How many of the least values are sentinels: up to the innermost that is set off."""
    ties, found = distinct.ties, 0
    # Most values are ordinary.
    for index in range(min(_MOST_SENTINELS, (len(distinct) - 1) // 2)):
        # Several lone values are a fading tail.
        if np.count_nonzero(ties[found:index] == 1) > 1:
            break
        if ties[index] > 1 and _is_set_off(distinct, index):
            found = index + 1
    return found


def is_apart(distinct: ValueCounts, index: int) -> bool:
    """Whether chance cannot explain the spacing between a value and those above it."""
    values, ties = distinct.values[index + 1 :], distinct.ties[index + 1 :]
    if len(values) < 2:
        return False
    last = int(np.clip(ties.cumsum().searchsorted(_MISSED), 1, len(values) - 1))
    # Rounded, so that a change of unit does not tip values on even steps over a threshold.
    ratio = np.round((values[0] - distinct.values[index]) * last / (values[last] - values[0]), 6)
    # Such values are a step apart with nothing missing between them.
    return bool((ratio - 1) * ties[: last + 1].mean() >= _MISSED and ratio > 2.5)


def _far_exceeds(ties: Array, usual: Array) -> Array:
    """Four standard errors are added where the usual number is more than a lone value's."""
    return ties >= _CONTRAST * usual + 4 * np.sqrt(usual) * (usual > 1)


def _is_set_off(distinct: ValueCounts, index: int) -> bool:
    """Whether a recurring value stands out, is far from those above it, or has its own sign."""
    values, ties = distinct.values[index:], distinct.ties[index:]
    spacing = np.round((values[1] - values[0]) / (values[-1] - values[1]), 9)
    # Two equal values are chance in a rounded tail, unless they are far from all others.
    if is_apart(distinct, index) and spacing > (_WIDE if ties[0] > 2 else 1):
        return True
    if len(values) <= _NEIGHBOURS:
        return False
    usual = max(np.median(ties[1 : 1 + 2 * _NEIGHBOURS]), ties[1])
    if values[0] < 0 <= values[1]:
        # A column that truly goes below 0 has more negative values than this, and thins out there.
        few = len(values) > 2 * _NEIGHBOURS * (index + 1) and distinct.ties[: index + 1].min() > 1
        if (few and ties[0] >= LEAST_TIES) or is_apart(distinct, index):
            return True
    return bool(_far_exceeds(ties[0], usual) and ties[0] >= _END_SHARE * distinct.ties.sum())
