"""The pinball loss of a response's conditional quantiles, on the training rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._utils.chunks import CHUNK
from .._utils.typing import Array
from .chain import Chain, Step
from .graph import Link, Node


@dataclass(frozen=True)
class PinballLoss:
    """The loss at the probability `levels`. `to_values` maps scores to the target's units."""

    levels: Array
    to_values: Callable[[Array], Array] = np.positive

    def on_scores(self) -> PinballLoss:
        """The same loss in normal scores, for a response that has no units."""
        return PinballLoss(self.levels)

    def residuals(self, response: Node, links: Sequence[Link], levels: Array) -> Array:
        """The target less its conditional quantiles under the given links, as (level, row)."""
        chain = Chain(Step(link.copula, 1, link.second.intervals, link.context) for link in links)
        observed, found = response.intervals.centre, list[Array]()
        # Few rows take several levels in one call, to spare NumPy's overhead.
        size = max(CHUNK // len(observed), 1)
        for some in (levels[first : first + size] for first in range(0, len(levels), size)):
            tiled = chain.take(np.tile(np.arange(len(observed)), len(some))) if size > 1 else chain
            found.extend(tiled.backward(ndtri(some).repeat(len(observed))).reshape(len(some), -1))
        return self.to_values(observed) - np.array([self.to_values(scores) for scores in found])

    def total(self, response: Node, links: Sequence[Link], weights: Array) -> float:
        """The weighted sum over the rows, averaged over the levels."""
        errors = self.residuals(response, links, self.levels)
        return float(np.mean((errors * (self.levels[:, None] - (errors < 0))) @ weights))
