"""The bounds that a column's values suggest. The rules are our own."""

from typing import TypeAlias

import numpy as np

from .tally import Tally

Bounds: TypeAlias = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)

# A share presses against its ceiling if its mean is within this many standard deviations, a test
# that does not move with the sample size. Few things but shares stay under 1, so there even a
# Beta(2, 5) passes, at 4.5; many stay under 100, so there a Beta(5, 5) is about the last, at 3.3.
_CEILINGS = {1.0: 5.0, 100.0: 3.5}
# Whole numbers from 1 to one of these are a rating, however rare the ends.
_SHORT_SCALES = (3, 4, 5)
# A Poisson count can span these by chance, but hardly with this many rows, or a top that recurs.
_LONG_SCALES, _MANY_ROWS = (7, 10), 200


def find_bounds(tally: Tally) -> Bounds:
    """0 if no value lies on one side of it, and the other end of a share or a rating."""
    least, most = tally.values[[0, -1]]
    if least < 0:
        if most > 0:
            return UNBOUNDED
        low, high = find_bounds(tally.mirrored())
        return 0.0 - high, 0.0 - low
    if _is_rating(tally):
        return 1.0, float(most)
    for ceiling, reach in _CEILINGS.items():
        if most <= ceiling:
            mean = np.average(tally.values, weights=tally.counts)
            spread = np.sqrt(np.average((tally.values - mean) ** 2, weights=tally.counts))
            if ceiling - mean <= reach * spread or (most == ceiling and tally.ties[-1] > 2):
                return 0.0, ceiling
    return 0.0, np.inf


def ordinary_bounds(tally: Tally, ordinary: slice) -> Bounds:
    """The bounds of the `ordinary` values, where codes hide them: -1 beside a share, say."""
    low, high = find_bounds(tally[ordinary])
    codes = np.delete(tally.values, ordinary)
    return (low, high) if np.any((codes != 0) & ((codes < low) | (codes > high))) else UNBOUNDED


def _is_rating(tally: Tally) -> bool:
    (least, most), ties = tally.values[[0, -1]], tally.ties
    if not (least == 1 and tally.is_whole and ties.max() > 1):
        return False
    settled = ties[-1] > 2 or ties.sum() >= _MANY_ROWS
    return bool(most in _SHORT_SCALES or (most in _LONG_SCALES and settled))
