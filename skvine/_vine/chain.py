"""One column's distribution given others, as a composition of pair copulas."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.intervals import Intervals
from .._pair.base import (
    EdgeCopula,
    context_size,
    h_function,
    inverse_h_function,
    is_independence,
    log_density,
)
from .._utils.typing import Array, Rows


class Step(NamedTuple):
    """A copula with one argument known: `side`, 0 or 1, says which."""

    copula: EdgeCopula
    side: int
    known: Intervals
    context: Sequence[Intervals]

    def forward(self, intervals: Intervals) -> Intervals:
        """Condition the other argument on the known one."""
        return h_function(self.copula, self.side, self.known, intervals, self.context)

    def backward(self, levels: Array) -> Array:
        """The inverse of `forward`."""
        return inverse_h_function(self.copula, self.side, self.known, levels, self.context)

    def condition_known(self, intervals: Intervals) -> Intervals:
        """Condition the known argument on the other one."""
        return h_function(self.copula, 1 - self.side, intervals, self.known, self.context)

    def log_density(self, intervals: Intervals) -> Array:
        """The copula's log density."""
        pair = (intervals, self.known) if self.side else (self.known, intervals)
        return log_density(self.copula, *pair, self.context)

    def take(self, rows: Rows) -> Step:
        """The step for some of the rows, which may repeat."""
        copula, side, known, context = self
        if context:
            context = [intervals[rows] for intervals in context[: context_size(copula)]]
        return Step(copula, side, known[rows], context)


class Chain:
    """Steps that take a column's margin to its conditional distribution, row by row."""

    def __init__(self, steps: Iterable[Step]) -> None:
        self.steps = [step for step in steps if not is_independence(step.copula)]

    def take(self, rows: Rows) -> Chain:
        """The chain for some of the rows, which may repeat."""
        return Chain(step.take(rows) for step in self.steps)

    def forward(self, intervals: Intervals) -> Intervals:
        """From the margin's intervals to the conditional distribution's."""
        for step in self.steps:
            intervals = step.forward(intervals)
        return intervals

    def forward_range(self, limits: Intervals) -> Intervals:
        """As `forward`, but quicker where one side is open in all rows."""
        ends = []
        for end in limits.lower, limits.upper:
            if not (is_open := np.isinf(end)).all():
                end = np.where(is_open, end, self.forward(Intervals.points(end)).upper)
            ends.append(end)
        return Intervals(np.minimum(*ends), ends[1])

    def backward(self, levels: Array) -> Array:
        """From scores of the conditional distribution to scores of the margin."""
        for step in reversed(self.steps):
            levels = step.backward(levels)
        return levels

    def log_density(self, intervals: Intervals) -> Array:
        """Log of the conditional density over the margin's."""
        return self.density_and_forward(intervals)[0]

    def density_and_forward(self, intervals: Intervals) -> tuple[Array, Intervals]:
        """The steps' log densities summed, and what the last step gives."""
        total = np.zeros(len(intervals))
        for step in self.steps:
            total += step.log_density(intervals)
            intervals = step.forward(intervals)
        return total, intervals
