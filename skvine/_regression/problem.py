"""What a regression is fitted to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from .._margins import Margin, fit_submargin
from .._profile import Profile
from .._rows import Sample
from .._utils.typing import Array


class Decoder(Protocol):
    """What turns the features' numbers back into the user's kind of table."""

    def table(self, matrix: Array) -> Any: ...


@dataclass(frozen=True)
class Problem:
    """The training rows, dealt among `folds`, with the target's margin and every profile.

    A nominal column of many levels holds each level's mean in the other folds; `averaged` has the
    numbers that new rows would get there. `fit_margins` fits the features' margins to rows.
    The `nominal` columns hold the ranks of their levels, which are few. Constant columns are blank,
    and have their values in `constants`.
    """

    matrix: Array
    y: Array
    sample: Sample
    folds: Array
    averaged: dict[int, Array]
    nominal: set[int]
    fit_margins: Callable[[Array, Sample], tuple[Margin, ...]]
    target: Margin
    profile: Profile
    profiles: Sequence[Profile]
    decoder: Decoder
    constants: Array | float
    seed: int

    def take(self, rows: Array, matrix: Array) -> Problem:
        """The problem of some of the rows, with their features from a completed `matrix`."""
        y, sample = self.y[rows], self.sample.take(rows)
        target = self.target
        if not rows.all():
            target = fit_submargin(target, y, sample.weights, "auto")
        averaged = {column: values[rows] for column, values in self.averaged.items()}
        return replace(
            self,
            matrix=matrix[rows],
            y=y,
            sample=sample,
            folds=self.folds[rows],
            averaged=averaged,
            target=target,
        )

    def pulled_in(self, location: Array) -> Array:
        """The target, with a far value no further out than its row's `location` bears out."""
        low, high = self.profile.usual_range
        return self.y.clip(np.minimum(low, location), np.maximum(high, location))

    def as_new_rows(self, matrix: Array) -> Array:
        """The training matrix, filled or not, with one number for each level."""
        if self.averaged:
            matrix = matrix.copy()
        for column, values in self.averaged.items():
            matrix[:, column] = np.where(np.isnan(values), matrix[:, column], values)
        return matrix
