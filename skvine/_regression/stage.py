"""A stage as it is fitted: the vine that will predict, and the record of how it was found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.regression.stage import Stage, clipped
from .._utils.typing import Array
from .._vine.chain import Step
from .._vine.copula import vine_from_links
from .._vine.graph import Link, trees_under

# A predictor's conditional score is held within this, so that one wild value cannot throw the
# prediction far beyond anything that the data could support. A normal score passes it about
# once in 150,000 rows. On the benchmark's tables, 3 or 12 moves the mean CRPS by 0.3% at most.
CLIP = 4.5


class FittedStage(NamedTuple):
    """A stage, its entries in a `Report`, and its `steps` if it was fitted to all the rows."""

    stage: Stage
    gains: Array
    candidates: tuple[int, ...]
    compared: Array
    steps: tuple[Step, ...] | None = None

    @classmethod
    def from_links(
        cls, links: Sequence[Link], compared: Sequence[dict[int, float]], names: Sequence[str]
    ) -> FittedStage:
        """The stage whose response has the given links. The response is the last of `names`."""
        path = tuple(int(link.second.column) for link in links)
        vine = vine_from_links(trees_under(links), [*sorted(path), len(names) - 1], names)
        candidates = tuple(sorted({int(column) for step in compared for column in step}))
        scores = np.full((len(links), len(candidates)), np.nan)
        for row, step in zip(scores, compared, strict=False):
            row[:] = [step.get(column, np.nan) for column in candidates]
        gains = np.array([link.loglik for link in links])
        steps = tuple(
            Step(link.copula, 1, clipped(link.second.intervals, CLIP), link.context)
            for link in links
        )
        return cls(Stage(vine, path, CLIP), gains, candidates, scores, steps)
