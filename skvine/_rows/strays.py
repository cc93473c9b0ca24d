"""Values too far out to belong to their column: a totals row, or a slip of the decimal point."""

import numpy as np

from .._utils.typing import Array

# The most values at one end that may hide one another, and the values that describe the tail.
_MOST_STRAYS, _TAIL_VALUES, _LEAST_VALUES = 3, 30, 12
# A stray lies at least this many times as far out as the next value.
_LEAST_RATIO = 5.0


def stray_rows(x: Array, draws: Array, level: float) -> Array:
    """The rows whose values even a power tail, fitted to the rest, gives a chance under `level`.

    Under such a tail the logs of the ratios of successive extremes, each times its rank, are
    exponential with one mean (Rényi's representation), which Hill's estimator finds. A lighter
    tail only makes the test more cautious. Values that were drawn twice are no slips.
    """
    known = ~np.isnan(x)
    values, codes = np.unique(x[known], return_inverse=True)
    counts, strays = np.bincount(codes, draws[known]), np.zeros(len(values), dtype=bool)
    for side in slice(None), slice(None, None, -1):
        count = 0
        if len(values) >= _LEAST_VALUES:
            count = _n_strays(values[side], level)
        elif len(values) > 2 and np.median(counts) > 2:
            # A rating or a small count has no tail to fit, and its values recur.
            count = int(np.ptp(values) > _LEAST_RATIO**2 * np.ptp(values[side][1:]))
        strays[side][:count] |= counts[side][:count].max(initial=0) == 1
    return np.flatnonzero(known)[strays[codes]]


def _n_strays(values: Array, level: float) -> int:
    """How many of the first of some sorted values are strays."""
    size = min(_TAIL_VALUES, len(values) // 2)
    # A column of one sign is measured from near its other end, which stands in for its zero.
    one_sign = values.min() >= 0 or values.max() <= 0
    origin = values[-1 - len(values) // 8] if one_sign else np.median(values)
    distances = np.abs(values[: size + 1] - origin) + 1e-300
    jumps = -np.diff(np.log(distances))
    spacings = jumps * np.arange(1, size + 1)
    for rank in range(min(_MOST_STRAYS, len(values) // _LEAST_VALUES), 0, -1):
        rest = spacings[rank:]
        chance = (1 + spacings[rank - 1] / (rest.sum() + 1e-9)) ** -len(rest)
        if jumps[rank - 1] >= np.log(_LEAST_RATIO) and chance < level / rank**2:
            return rank
    return 0


def totals_rows(x: Array, counts: Array) -> Array:
    """The row, if any, whose value is the sum of all others to six digits and dwarfs them."""
    known = np.nan_to_num(x)
    top = np.abs(known).argmax()
    others = np.delete(known, top)
    total = others @ np.delete(counts, top)
    is_total = len(np.unique(others)) >= _LEAST_VALUES / 2 and abs(total) > 2 * np.abs(others).max()
    return np.array([top] if is_total and np.isclose(known[top], total, 1e-6, 0) else [], np.intp)
