"""Where a column's values stop. Each rule is for the lower end, and a mirror gives the upper."""

from typing import TypeAlias

import numpy as np

from .._utils.typing import Array
from .value_counts import ValueCounts

Bounds: TypeAlias = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)

# A value that was due this often and never came is no chance: that happens 1 time in 150.
DUE = 5
# Rows pile up on an end that holds this share of them, or this many times a typical value's. In
# `benchmarks/constants.py` that finds no false floor and misses 15% of the true ones. Twice the
# share misses 24%; a `DUE` of 2 finds 5% false ones; half or twice the contrast changes nothing.
_PILE_SHARE, _PILE_CONTRAST = 0.05, 2
# A continuous column stops abruptly if its outermost observations lie at least this densely,
# relative to the middle half's. With so many rows, that holds for about 1% of normal tails, and
# for any uniform end.
_END_ROWS, _END_DENSITY, _ROWS_FOR_ENDS = 10, 0.4, 200


def sign_bounds(values: Array) -> Bounds:
    """0 if no sorted value lies on one side of it; and 1, or -1, if none lies beyond that."""
    least, most = values[[0, -1]]
    if least >= 0:
        return 0.0, 1.0 if most <= 1 else np.inf
    return (-1.0 if least >= -1 else -np.inf, 0.0) if most <= 0 else UNBOUNDED


def stops_abruptly(distinct: ValueCounts, discrete: bool) -> bool:
    """Whether the values stop at their least without thinning out, as ages from 18 do."""
    ties, reached = distinct.ties, distinct.ties.cumsum()
    if discrete:
        # Two values are a flag, however rare one is.
        if len(ties) < 3:
            return True
        # The decay over two steps counts too, since one small count is often low by chance.
        decay = min(ties[0] / ties[1], np.sqrt(ties[0] / ties[2]), 1)
        return bool(ties[0] * decay >= DUE)
    if reached[-1] < _ROWS_FOR_ENDS or len(distinct) < 2:
        return False
    last = min(int(reached.searchsorted(_END_ROWS)), len(distinct) - 2)
    width, middle = (
        distinct.values[last + 1] - distinct.values[0],
        np.ptp(distinct.quantiles([0.25, 0.75])),
    )
    return bool(reached[last] * middle >= _END_DENSITY * width * reached[-1] / 2)


def piles_up(distinct: ValueCounts) -> bool:
    """Whether a discrete column's least value is a floor, and not just where a sample ends."""
    ties = distinct.ties
    large = ties[0] >= min(_PILE_SHARE * ties.sum(), _PILE_CONTRAST * np.median(ties))
    return len(ties) < 3 or (bool(large) and stops_abruptly(distinct, discrete=True))
