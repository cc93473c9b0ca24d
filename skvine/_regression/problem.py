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
    """

    matrix: Array
    y: Array
    sample: Sample
    folds: Array
    averaged: dict[int, Array]
    fit_margins: Callable[[Array], tuple[Margin, ...]]
    target: Margin
    bounds: tuple[float, float]
    seed: int

    def as_new_rows(self, matrix: Array) -> Array:
        """The training matrix, filled or not, with one number for each level."""
        if self.averaged:
            matrix = matrix.copy()
        for column, values in self.averaged.items():
            matrix[:, column] = np.where(np.isnan(values), matrix[:, column], values)
        return matrix
