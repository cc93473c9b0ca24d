"""The rows of a table of discrete columns, with their observed frequencies.

Pairs cannot hold an arbitrary contingency table. A mixture gives this part the probability that
the counts earn against the vines, which are their prior.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._stored import stored
from ..._utils.typing import Array


@stored("frequencies")
@dataclass(frozen=True, eq=False)
class Frequencies:
    """Distinct rows and their probabilities, which add up to less than 1."""

    cells: Array
    masses: Array

    def __post_init__(self) -> None:
        if not (
            self.cells.ndim == 2
            and self.masses.shape == self.cells.shape[:1] != (0,)
            and not np.isinf(self.cells).any()
            and self.masses.min() > 0
            and self.masses.sum() < 1
        ):
            raise ValueError("Frequencies need a positive probability for each cell.")

    def agreeing(self, matrix: Array) -> Array:
        """The probability of each cell that agrees with what is known of a row, as (row, cell)."""
        masses = np.tile(self.masses, (len(matrix), 1))
        for column, x in enumerate(matrix.T):
            masses *= self.matches(column, x)
        return masses

    def matches(self, column: int, x: Array) -> Array:
        """Whether each value may be each cell's, as (row, cell)."""
        values = self.cells[:, column]
        return ~(np.abs(x[:, None] - values) > self.tolerance(column))

    def tolerance(self, column: int) -> float:
        """How far rounding may move a value of a column, well short of any other."""
        levels = np.unique(np.nan_to_num(self.cells[:, column]))
        return float(1e-3 * np.diff(levels).min(initial=abs(levels[0]) or 1.0))
