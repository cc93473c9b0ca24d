"""The vines of a regression, one after another, each on what the last left of the response."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.intervals import Intervals
from ..._pair.base import EdgeCopula
from ..._stored import stored
from ..._utils.typing import Array
from ..._vine.chain import Step
from ..._vine.copula import VineCopula, vine_from_links
from ..._vine.graph import Link, trees_under
from ..._vine.structure import Edge, sampling_order
from ..._vine.walk import Route, Walk

# A predictor's conditional score is held within this, so that one wild value cannot throw the
# prediction far beyond anything that the data could support. A normal score passes it about
# once in 150,000 rows. On the benchmark's tables, 3 or 12 moves the mean CRPS by 0.3% at most.
CLIP = 4.5


@stored("stage")
@dataclass(frozen=True, eq=False)
class Stage:
    """A vine on some of the predictors and, in its last column, the response.

    `path` lists the predictors in the order in which they joined, and `gains` what each added to
    the log-likelihood. `compared` has a row for each step: the learner's score of each column in
    `candidates`, or NaN where it was not compared. Predictors' scores are held within `clip`.
    """

    vine: VineCopula
    path: tuple[int, ...]
    gains: Array
    candidates: tuple[int, ...]
    compared: Array
    clip: float

    def __post_init__(self) -> None:
        size = len(self.path)
        if not (
            self.vine.n_columns == len(set(self.path)) + 1 == size + 1
            and self.gains.shape == (size,)
            and self.compared.shape == (size, len(self.candidates))
            and self.clip > 0
            and min((*self.path, *self.candidates), default=0) >= 0
            and sampling_order(self.vine.structure, last=size) is not None
        ):
            raise ValueError(
                "A stage needs a vine with the response as a leaf, a gain a step, and a limit."
            )

    @classmethod
    def from_links(
        cls, links: Sequence[Link], compared: Sequence[dict[int, float]], names: Sequence[str]
    ) -> Stage:
        """The stage whose response has the given links. The response is the last of `names`."""
        path = tuple(int(link.second.column) for link in links)
        vine = vine_from_links(trees_under(links), [*sorted(path), len(names) - 1], names)
        candidates = tuple(sorted({int(column) for step in compared for column in step}))
        scores = np.full((len(links), len(candidates)), np.nan)
        for row, step in zip(scores, compared, strict=False):
            row[:] = [step.get(column, np.nan) for column in candidates]
        gains = np.array([link.loglik for link in links])
        return cls(vine, path, gains, candidates, scores, CLIP)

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
    beyond = (intervals.lower > clip) | (intervals.upper < -clip)
    if not np.count_nonzero(beyond):
        return intervals
    edge = np.copysign(clip, intervals.upper)
    return Intervals(
        np.where(beyond, edge, intervals.lower), np.where(beyond, edge, intervals.upper)
    )
