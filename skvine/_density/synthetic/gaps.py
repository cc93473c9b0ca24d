"""Where a table has its gaps, given its values and its other gaps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._stored import stored
from ..._utils.typing import Array
from .leaves import Leaves


@stored("gaps")
@dataclass(frozen=True, eq=False)
class Gaps:
    """Each of the `columns` in turn is emptied with the probability that its tree gives."""

    columns: tuple[int, ...] = ()
    trees: tuple[Leaves, ...] = ()

    def __post_init__(self) -> None:
        if len(self.columns) != len(self.trees):
            raise ValueError("Gaps need one tree for each of their columns.")

    @classmethod
    def fit(cls, matrix: Array, filled: Array, columns: Sequence[int]) -> Gaps:
        """Learn from rows and a completion of them, which stands for a draw before its gaps."""
        gaps, current, trees = np.isnan(matrix), filled.copy(), []
        # A question that is seldom skipped explains the gaps of those that follow from it.
        ordered = sorted(columns, key=lambda column: gaps[:, column].sum())
        for column in ordered:
            current[:, column] = np.nan
            trees.append(Leaves.of_events(current, gaps[:, column]))
            current[:, column] = matrix[:, column]
        return cls(tuple(ordered), tuple(trees))

    def punch(self, matrix: Array, free: Array, rng: np.random.Generator) -> Array:
        """The rows with gaps in some of their `free` cells."""
        matrix = matrix.copy()
        for column, tree in zip(self.columns, self.trees, strict=True):
            matrix[free[:, column] & (rng.random(len(matrix)) < tree.at(matrix)), column] = np.nan
        return matrix
