"""Values far beyond the body of their column. They stay in every fit, with bounded influence.

In `benchmarks/constants.py` no clean column has a far value, and 37% of the values that are a
hundred times too large are missed.
"""

import numpy as np

from .._utils.typing import Array
from .value_counts import ValueCounts

# Values are apart from the body if a spacing of this many of its widths cuts them off, and they
# hold at most this share of the rows. Among fewer observations, such a spacing is no surprise.
# Half or twice the widths or the share changes neither figure.
_WIDTHS, _MOST_SHARE, _LEAST_ROWS = 4, 0.1, 12
# The observations that describe a tail, and the least that their power is taken to be. Twice the
# rows miss 44%, and twice the power 71%; half of either gains under one point.
_TAIL_ROWS, _LEAST_POWER = 30, 0.25
# The chance that a true power tail is said to have a far value: 1 in 1,000 for a column's two.
_LEVEL = 5e-4


def body(distinct: ValueCounts) -> slice:
    """The values but for those that lie apart at either end."""
    return slice(_n_apart(distinct), len(distinct) - _n_apart(distinct.mirrored()))


def n_far(distinct: ValueCounts) -> int:
    """How many of the least values lie apart, and beyond even a power tail fitted to the rest.

    Under such a tail the logs of the ratios of successive extremes, each times its rank, are
    exponential with one mean (Rényi's representation), which Hill's estimator finds. A lighter tail
    only makes the test more cautious. A value that recurs is a sentinel or a level, and never far.
    """
    rank = _n_apart(distinct)
    if not rank or distinct.ties[:rank].max() > 1:
        return 0
    size = int(min(rank + _TAIL_ROWS, distinct.ties.sum() // 3))
    extremes = distinct.values[distinct.ties.cumsum().searchsorted(np.arange(size + 1) + 0.5)]
    # From the other quartile, since a light tail would look heavy from a point close to it.
    distances = distinct.quantiles([0.75]) - extremes
    spacings = -np.diff(np.log(distances.clip(1e-3 * distances[rank] or 1e-300))) * np.arange(
        1, size + 1
    )
    rest = spacings[rank:]
    chance = (1 + spacings[rank - 1] / max(rest.sum(), _LEAST_POWER * len(rest))) ** -len(rest)
    return rank if chance < _LEVEL / rank else 0


def _n_apart(distinct: ValueCounts) -> int:
    """How many of the least values the innermost wide spacing cuts off."""
    if distinct.ties.sum() < _LEAST_ROWS or len(distinct) < 3:
        return 0
    (top,) = distinct.quantiles([1 - _MOST_SHARE])
    widths = top - distinct.values[1:]
    few = distinct.ties.cumsum()[:-1] <= _MOST_SHARE * distinct.ties.sum()
    apart: Array = np.flatnonzero(
        few & (widths > 0) & (np.diff(distinct.values) > _WIDTHS * widths)
    )
    return int(apart[-1]) + 1 if len(apart) else 0
