"""Values that stand out from a column: point masses, and codes such as -1 and 999.

The rules are our own. They rest on ties and on ratios of gaps, so a column's unit plays no part,
except that a few whole numbers below an otherwise positive column are readily taken for codes.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.typing import Array
from .tally import Tally

# A heap has this many observations and this many times its neighbours', which chance ties in a
# rounded column seldom reach.
_HEAP_TIES, _HEAP_CONTRAST = 5, 6
# Rounding heaps many values inside the range, so a point mass there must be a large one.
_END_SHARE, _INNER_SHARE = 0.02, 0.1
# Neighbours on each side whose median stands for a value's usual number of ties.
_NEIGHBOURS = 4
# Surveys use a handful of codes, such as -9 to -1 or 996 to 999.
_MOST_CODES = 9
# A gap is real if this many observations would have fallen in it, had the values next to it gone
# on as densely. A tail that fades leaves gaps of two or three.
_MISSED = 12
# Designed experiments leave real gaps too, but a code lies over this share of the range away.
_WIDE_GAP = 0.1
# A value this many times the others' range away from them is apart even if it occurs once.
_FAR = 5


def find_heaps(ties: Array) -> Array:
    """Which values recur far more often than those next to them."""
    shares = np.full(len(ties), _INNER_SHARE)
    shares[[0, -1]] = _END_SHARE
    heaps = ties >= np.maximum(_HEAP_TIES, shares * ties.sum())
    if heaps.any():
        padded = np.pad(ties, _NEIGHBOURS, mode="reflect")
        windows = sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[heaps]
        usual = np.sort(np.delete(windows, _NEIGHBOURS, axis=1), axis=1)[:, _NEIGHBOURS]
        heaps[heaps] = _stands_out(ties[heaps], usual)
    return heaps


def ordinary_range(tally: Tally, *, strays: bool = False) -> slice:
    """The values between the codes at the two ends. With `strays`, a lone far value is a code."""
    start = _n_codes(tally, strays)
    stop = len(tally) - _n_codes(tally.mirrored(), strays)
    return slice(start, stop) if stop - start >= 2 else slice(0, len(tally))


def is_apart(tally: Tally, index: int) -> bool:
    """Whether chance cannot explain the gap between a value and those above it."""
    values, ties = tally.values[index + 1 :], tally.ties[index + 1 :]
    if len(values) < 2:
        return False
    last = int(np.clip(ties.cumsum().searchsorted(_MISSED), 1, len(values) - 1))
    gap, spacing = values[0] - tally.values[index], (values[last] - values[0]) / last
    # Rounded values are a step apart with nothing missing between them.
    return bool((gap / spacing - 1) * ties[: last + 1].mean() >= _MISSED and gap > 2.5 * spacing)


def _stands_out(ties: Array, usual: Array) -> Array:
    """Four standard errors are added where the usual number is more than a lone value's."""
    return ties >= _HEAP_CONTRAST * usual + 4 * np.sqrt(usual) * (usual > 1)


def _n_codes(tally: Tally, strays: bool) -> int:
    """How many of the least values are codes: up to the innermost that is set off from the rest."""
    values, ties, found = tally.values, tally.ties, 0
    # Most values are ordinary.
    for index in range(min(_MOST_CODES, (len(tally) - 1) // 2)):
        is_stray = values[index + 1] - values[index] > _FAR * (values[-1] - values[index + 1])
        # Several lone values are a fading tail, not codes.
        recurs = ties[index] > 1 and np.count_nonzero(ties[found:index] == 1) <= 1
        if (strays and is_stray) or (recurs and _is_set_off(tally, index)):
            found = index + 1
        elif ties[index] == 1 and not tally[: index + 1].is_whole:
            break
    return found


def _is_set_off(tally: Tally, index: int) -> bool:
    """Whether a recurring value is a heap, is far from those above it, or has a sign of its own."""
    values, ties = tally.values[index:], tally.ties[index:]
    gap, rest = values[1] - values[0], values[-1] - values[1]
    # Two equal values are chance in a rounded tail, unless they are far from all others.
    if is_apart(tally, index) and gap > (_WIDE_GAP if ties[0] > 2 else 1) * rest:
        return True
    if len(values) <= _NEIGHBOURS:
        return False
    heaped = _stands_out(ties[0], max(np.median(ties[1 : 1 + 2 * _NEIGHBOURS]), ties[1]))
    if values[0] < 0 <= values[1] and tally[: index + 1].is_whole:
        # A column that truly goes below 0 has more negative values than this, or lone ones.
        few = len(values) > 2 * _NEIGHBOURS * (index + 1) and tally.ties[: index + 1].min() > 1
        return bool(heaped or few or is_apart(tally, index))
    return bool(heaped and ties[0] >= _END_SHARE * tally.ties.sum())
