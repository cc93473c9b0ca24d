"""Merge the rows of a pair that are nearly alike, so that its fit costs little however many.

The rows in one cell of a fine grid are replaced by their mean, which leaves an error of the second
order in its width.
"""

from math import ceil

import numpy as np

from .._core.intervals import SCORE_LIMIT, Intervals
from .._utils.typing import Array
from .families.nonparametric import STEP

# A step of the nonparametric grid is split until a cell is no wider than this share of the spread
# that one argument leaves of the other. The means then lack 0.6% of that variance at most.
_WIDTH = 0.19
# With more parts, the number of a cell would overflow.
_MOST_PARTS = 64
# An open end stands at one score for a rough correlation, and at another for its cell.
_OPEN, _BEYOND = 3.0, SCORE_LIMIT + 1
# Merging fewer rows takes more time than it saves. Intervals are slower to fit, and recur more.
_LEAST_INTERVALS, _LEAST_POINTS = 500, 5000


def is_worth_merging(x: Intervals, y: Intervals) -> bool:
    """Whether a pair has so many rows that merging them saves time."""
    return len(x) >= (_LEAST_POINTS if x.all_points and y.all_points else _LEAST_INTERVALS)


def merged_rows(x: Intervals, y: Intervals, weights: Array) -> tuple[Intervals, Intervals, Array]:
    """The mean intervals and the total weight in each cell. Rows with no weight are left out."""
    if not weights.all():
        x, y, weights = x[weights > 0], y[weights > 0], weights[weights > 0]
    step = _step(x, y, weights)
    cells = (_cells(x, step) << 30) + _cells(y, step)
    order = cells.argsort()
    cells, codes = cells.take(order), np.zeros(len(order), np.intp)
    codes[order[1:]] = (cells[1:] != cells[:-1]).cumsum()
    totals = np.bincount(codes, weights)

    def means(ends: Array) -> Array:
        return np.bincount(codes, ends * weights) / totals

    return x.mapped(means), y.mapped(means), totals


def _step(x: Intervals, y: Intervals, weights: Array) -> float:
    """The width of a cell."""
    middles = np.array(
        [
            z.lower if z.all_points else np.maximum(z.lower, -_OPEN) + np.minimum(z.upper, _OPEN)
            for z in (x, y)
        ]
    )
    middles -= (middles @ weights)[:, None] / weights.sum()
    (first, second), weighted = middles, middles * weights
    explained = (weighted[0] @ second) ** 2 / (
        (weighted[0] @ first) * (weighted[1] @ second) + 1e-300
    )
    return STEP / min(ceil(STEP / (_WIDTH * max(1 - explained, 1e-12) ** 0.5)), _MOST_PARTS)


def _cells(intervals: Intervals, step: float) -> Array:
    """The number of each row's cell on one axis. Points, and open ends, have cells of their own."""

    def place(ends: Array) -> Array:
        # Counting outwards from 0 keeps the cells symmetric, and between the nonparametric knots.
        return (ends * (1 / step) + np.copysign(1 - 1e-6, ends)).astype(np.int64)

    if intervals.all_points:
        return place(intervals.lower)
    lower, upper = np.maximum(intervals.lower, -_BEYOND), np.minimum(intervals.upper, _BEYOND)
    return (place(lower) << 15) + 2 * place(upper) + (lower < upper)
