"""The pinball loss of a response's conditional quantiles, on the training rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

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

    def residuals(self, response: Node, links: Sequence[Link], level: float) -> Array:
        """The target less its conditional quantile, once the response has the given links."""
        chain = Chain(Step(link.copula, 1, link.second.intervals, link.context) for link in links)
        observed = response.intervals.centre
        predicted = chain.backward(np.full(len(observed), ndtri(level)))
        return self.to_values(observed) - self.to_values(predicted)

    def total(self, response: Node, links: Sequence[Link], weights: Array) -> float:
        """The weighted sum over the rows, averaged over the levels."""
        errors = [(level, self.residuals(response, links, level)) for level in self.levels]
        return float(np.mean([(e * (level - (e < 0))) @ weights for level, e in errors]))
