"""What a regression is fitted to."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._margins import Margin
from .._rows import Sample
from .._utils.typing import Array


@dataclass(frozen=True)
class Problem:
    """The training rows, dealt among `folds`, and the target's margin and bounds.

    A nominal column of many levels holds each level's mean in the other folds; `averaged` has the
    numbers that new rows would get there. `fit_margins` fits the features' margins to a matrix.
    The `nominal` columns hold the ranks of their levels, which are few.
    """

    matrix: Array
    y: Array
    sample: Sample
    folds: Array
    averaged: dict[int, Array]
    nominal: set[int]
    fit_margins: Callable[[Array], tuple[Margin, ...]]
    target: Margin
    bounds: tuple[float, float]
    bounds_are_guessed: bool
    seed: int

    @property
    def has_guessed_ceiling(self) -> bool:
        """Whether the target was taken for a share, because its values stay under 1 or 100."""
        return self.bounds_are_guessed and self.bounds[0] == 0 and self.bounds[1] < np.inf

    def as_new_rows(self, matrix: Array) -> Array:
        """The training matrix, filled or not, with one number for each level."""
        if self.averaged:
            matrix = matrix.copy()
        for column, values in self.averaged.items():
            matrix[:, column] = np.where(np.isnan(values), matrix[:, column], values)
        return matrix
