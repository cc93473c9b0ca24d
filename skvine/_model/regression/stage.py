"""One vine of a regression, fitted to what the vines before it left of the response."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.intervals import Intervals
from ..._pair.base import EdgeCopula
from ..._stored import stored
from ..._vine.chain import Step
from ..._vine.copula import VineCopula
from ..._vine.structure import Edge, sampling_order
from ..._vine.walk import Route, Walk


@stored("vine_stage")
@dataclass(frozen=True, eq=False)
class Stage:
    """A vine on some of the predictors and, in its last column, the response.

    `path` lists the predictors in the order in which they joined. Their conditional scores are
    held within `clip`.
    """

    vine: VineCopula
    path: tuple[int, ...]
    clip: float

    def __post_init__(self) -> None:
        size = len(self.path)
        if not (
            self.vine.n_columns == len(set(self.path)) + 1 == size + 1
            and self.clip > 0
            and min(self.path, default=0) >= 0
            and sampling_order(self.vine.structure, last=size) is not None
        ):
            raise ValueError("A stage needs a vine with the response as a leaf, and a limit.")

    @property
    def response_pairs(self) -> list[tuple[Edge, EdgeCopula]]:
        """The response's own edges with their copulas, in the order of `path`."""
        return [pair for pair in self.vine.edges() if len(self.path) in pair[0].conditioned]

    @property
    def n_params(self) -> float:
        """The degrees of freedom of the response's own pairs."""
        return sum(copula.n_params for _, copula in self.response_pairs)

    def steps(self, predictors: dict[int, Intervals]) -> list[Step]:
        """The response's steps on rows with these predictors."""
        walk, columns = Walk(self._route), sorted(self.path)
        *earlier, response = self._route.order
        for place in earlier:
            walk.observe(place, predictors[columns[place]])
        return [
            Step(copula, side, clipped(known, self.clip), context)
            for copula, side, known, context in walk.chain(response).steps
        ]

    @cached_property
    def _route(self) -> Route:
        order = sampling_order(self.vine.structure, last=len(self.path))
        assert order is not None  # checked on construction
        return Route(self.vine.structure, self.vine.pair_copulas, order)


def clipped(intervals: Intervals, clip: float) -> Intervals:
    """The intervals, with those wholly beyond the limit moved onto it."""
    beyond = np.maximum(intervals.lower, -intervals.upper) > clip
    if not np.count_nonzero(beyond):
        return intervals
    edge = np.copysign(clip, intervals.upper)
    return Intervals(
        np.where(beyond, edge, intervals.lower), np.where(beyond, edge, intervals.upper)
    )
