"""Which of a row's values are missing, given the others and which of those are."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .._stored import stored
from .._utils.typing import Array
from .leaves import Leaves


@stored("gaps")
@dataclass(frozen=True, eq=False)
class Missingness:
    """Each of the `columns` in turn is emptied with the probability that its tree gives."""

    columns: tuple[int, ...] = ()
    trees: tuple[Leaves, ...] = ()

    def __post_init__(self) -> None:
        if len(self.columns) != len(self.trees):
            raise ValueError("Missingness needs one tree for each of its columns.")

    @classmethod
    def fit(cls, matrix: Array, filled: Array, columns: Collection[int]) -> Missingness:
        """Learn from rows and their completion, which stands for a draw before it is emptied."""
        missing, current, trees = np.isnan(matrix), filled.copy(), []
        # A question that is seldom skipped explains why those that follow from it are skipped.
        ordered = sorted(columns, key=lambda column: (missing[:, column].sum(), column))
        for column in ordered:
            current[:, column] = np.nan
            trees.append(Leaves.of_events(current, missing[:, column]))
            current[:, column] = matrix[:, column]
        return cls(tuple(ordered), tuple(trees))

    def apply(self, matrix: Array, free: Array, rng: np.random.Generator) -> Array:
        """The rows with some of their `free` cells emptied."""
        matrix = matrix.copy()
        for column, tree in zip(self.columns, self.trees, strict=True):
            matrix[free[:, column] & (rng.random(len(matrix)) < tree.at(matrix)), column] = np.nan
        return matrix
