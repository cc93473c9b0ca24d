"""Merge the rows of a pair that are nearly alike, so that its fit costs little however many.

A likelihood on intervals is slow, and most of their rows recur, or nearly so. The rows in one cell
of a fine grid are replaced by their mean, which leaves an error of the second order in its width.
"""

import numpy as np

from .._core.intervals import SCORE_LIMIT, Intervals
from .._utils.typing import Array
from .families.nonparametric import STEP

# A step of the nonparametric grid is split until a cell is no wider than this share of the spread
# that one argument leaves of the other. The means then lack 0.6% of that variance at most.
_WIDTH = 0.19
# With more parts, the number of a cell would overflow.
_MOST_PARTS = 64
# For a rough correlation, an open end stands at this score.
_OPEN = 3.0


def merged_rows(x: Intervals, y: Intervals, weights: Array) -> tuple[Intervals, Intervals, Array]:
    """The mean intervals and the total weight in each cell. Rows with no weight are left out."""
    ends = np.array([x.lower, x.upper, y.lower, y.upper])
    if not weights.all():
        ends, weights = ends[:, weights > 0], weights[weights > 0]
    cells = _cells(ends, weights)
    order = cells.argsort()
    cells, codes = cells[order], np.zeros(len(order), np.intp)
    codes[order[1:]] = (cells[1:] != cells[:-1]).cumsum()
    totals = np.bincount(codes, weights)
    means = [np.bincount(codes, end * weights) / totals for end in ends]
    return Intervals(*means[:2]), Intervals(*means[2:]), totals


def _cells(ends: Array, weights: Array) -> Array:
    """The number of each row's cell. Points, and open ends, have cells of their own."""
    rough = ends.clip(-_OPEN, _OPEN)
    middles = rough[::2] + rough[1::2]
    middles -= (middles @ weights)[:, None] / weights.sum()
    (xx, xy), (_, yy) = ((middles * weights) @ middles.T).tolist()
    spread = max(1 - xy * xy / (xx * yy + 1e-300), 1e-12) ** 0.5
    step = STEP / min(np.ceil(STEP / (_WIDTH * spread)), _MOST_PARTS)
    # Counting outwards from 0 keeps the cells symmetric, and between the nonparametric knots.
    places = ends.clip(-SCORE_LIMIT - 1, SCORE_LIMIT + 1) / step
    places = (places + np.copysign(1 - 1e-6, places)).astype(np.int64)
    cells = 2 * (ends[0] < ends[1]) + (ends[2] < ends[3])
    for place in places:
        cells = (cells << 14) + place
    return cells
