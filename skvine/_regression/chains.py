"""What can stand in for a chain, widened or averaged, and the distribution that one gives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import logsumexp

from .._core.cells import Cells, clip_scores, log_normal_pdf
from .._core.roots import solve_increasing
from .._utils.typing import Array
from .._vine.chain import Chain, Step
from .target_scale import ResidualScale, TargetScale


class ChainLike(Protocol):
    """A rising map for each row, from the scores of a margin to those of a conditional."""

    def take(self, rows: Array | slice) -> ChainLike: ...

    def forward(self, cells: Cells) -> Cells: ...

    def backward(self, levels: Array) -> Array: ...

    def log_density(self, cells: Cells) -> Array: ...


class Conditional(NamedTuple):
    """The target's distribution on some rows: its values to scores, and those to levels."""

    scale: TargetScale
    chain: ChainLike

    def take(self, rows: Array) -> Conditional:
        """The distribution on some of the rows, which may repeat."""
        scale = self.scale.take(rows) if isinstance(self.scale, ResidualScale) else self.scale
        return Conditional(scale, self.chain.take(rows))


class Widened(Chain):
    """A chain whose final scores have the standard deviation `spread`, row by row."""

    def __init__(self, steps: Iterable[Step], spread: Array) -> None:
        super().__init__(steps)
        self.spread = spread

    def take(self, rows: Array | slice) -> Widened:
        return Widened(super().take(rows).steps, self.spread[rows])

    def forward(self, cells: Cells) -> Cells:
        cells = super().forward(cells)
        return Cells(cells.lower / self.spread, cells.upper / self.spread)

    def backward(self, levels: Array) -> Array:
        return super().backward(clip_scores(levels * self.spread))

    def _final_log_density(self, cells: Cells) -> Array:
        scores = cells.centre
        return log_normal_pdf(scores / self.spread) - log_normal_pdf(scores) - np.log(self.spread)


class Average:
    """Chains whose quantiles are averaged, on the scale of normal scores."""

    def __init__(self, chains: Sequence[ChainLike]) -> None:
        self.chains = chains

    def take(self, rows: Array | slice) -> Average:
        return Average([chain.take(rows) for chain in self.chains])

    def backward(self, levels: Array) -> Array:
        return np.mean([chain.backward(levels) for chain in self.chains], axis=0)

    def forward(self, cells: Cells) -> Cells:
        upper = self._solve(cells.upper)
        return Cells(
            upper if cells.all_points else np.minimum(self._solve(cells.lower), upper), upper
        )

    def log_density(self, cells: Cells) -> Array:
        levels = self._solve(cells.centre)
        slopes = []  # the logs of each member's derivative of score by level, but for a constant
        for chain in self.chains:
            scores = chain.backward(levels)
            slopes.append(-chain.log_density(Cells(scores, scores)) - log_normal_pdf(scores))
        return np.log(len(slopes)) - logsumexp(slopes, axis=0) - log_normal_pdf(cells.centre)

    def _solve(self, scores: Array) -> Array:
        goal = clip_scores(scores)
        start = self.chains[0].forward(Cells(goal, goal)).upper
        levels = solve_increasing(lambda z, rows: self.take(rows).backward(z), goal, start, 0.5)
        return np.where(np.isinf(scores), scores, levels)
