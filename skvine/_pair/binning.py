"""Two columns of points or intervals, spread over the boxes of the nonparametric copula's grid."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from .._core.intervals import Intervals
from .._utils.chunks import CHUNK
from .._utils.typing import Array
from .families.nonparametric import SCORES, SIZE, STEP

# Each knot stands for the box between these edges.
_EDGES = np.concatenate([[0.0], ndtr(SCORES[:-1] + STEP / 2), [1.0]])
BOXES = np.diff(_EDGES)
# From the steps of a density to its probability in each box.
_RAMP = np.tri(SIZE, SIZE + 1) * BOXES[:, None]


class Binning:
    """Each row's share in each box. An interval is spread evenly on the uniform scale."""

    def __init__(self, x: Intervals, y: Intervals) -> None:
        self.x, self.y = x, y
        self._kept = list(self._chunks()) if len(x) <= CHUNK else None

    def counts(self, weights: Array) -> Array:
        """The rows' weights in each box, as (knot of x, knot of y)."""
        sums = sum(
            np.bincount(places.ravel(), (shares * weights[rows]).ravel(), (SIZE + 1) ** 2)
            for rows, places, shares in self._kept or self._chunks()
        )
        table = np.reshape(sums, (SIZE + 1, SIZE + 1))
        table = table[:SIZE] if self.x.all_points else _RAMP @ table
        table = table[:, :SIZE] if self.y.all_points else table @ _RAMP.T
        return np.maximum(table, 0).astype(np.float32)

    def means(self, table: Array) -> Array:
        """Each row's mean of a table over its own boxes."""
        table = np.vstack([table, 0 * BOXES]) if self.x.all_points else _RAMP.T @ table
        table = np.column_stack([table, 0 * _EDGES]) if self.y.all_points else table @ _RAMP
        chunks = self._kept or self._chunks()
        return np.concatenate([(table.take(at) * shares).sum(axis=0) for _, at, shares in chunks])

    def _chunks(self) -> Iterator[tuple[slice, Array, Array]]:
        """Some rows, with their places in the flattened grid and their shares, as (term, row)."""
        for rows in (slice(first, first + CHUNK) for first in range(0, len(self.x), CHUNK)):
            (x_places, x_shares), (y_places, y_shares) = (
                _spread(own if len(own) <= CHUNK else own[rows], own.all_points)
                for own in (self.x, self.y)
            )
            places = (x_places * (SIZE + 1))[:, None] + y_places
            shape = -1, places.shape[-1]
            yield rows, places.reshape(shape), (x_shares[:, None] * y_shares).reshape(shape)


def nearest_knots(intervals: Intervals) -> Array:
    """The knot in whose box each row has its centre."""
    return (intervals.centre / STEP + SIZE / 2).clip(0, SIZE - 1).astype(np.intp)


def _spread(intervals: Intervals, points: bool) -> tuple[Array, Array]:
    """Each point's two nearest knots, and its shares in them.

    An interval is spread evenly over at least one step of the grid. It has four places at which its
    density steps instead, and the heights of those steps.
    """
    centre = np.minimum(np.maximum(intervals.centre, SCORES[0]), SCORES[-1])
    if points:
        position = centre / STEP + SIZE // 2
        knot = position.astype(np.intp)
        share = position - knot
        return np.array([knot, knot + 1]), np.array([1 - share, share])
    ends = np.array(
        [
            np.minimum(intervals.lower, centre - STEP / 2),
            np.maximum(intervals.upper, centre + STEP / 2),
        ]
    )
    box = np.minimum(np.maximum(ends / STEP + SIZE / 2, 0), SIZE - 1).astype(np.intp)
    ends = ndtr(ends)
    share = (ends - _EDGES[box]) / BOXES[box]
    height = np.array([[1.0], [-1.0]]) / (ends[1] - ends[0])
    return np.concatenate([box, box + 1]), np.concatenate([height * (1 - share), height * share])
