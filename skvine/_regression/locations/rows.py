"""The rows that a location model is fitted to, and the loss by which it is judged."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._core.chance import standard_errors
from ..._rows import Sample
from ..._utils.typing import Array
from .inputs import Encoded

# A model that must be refitted for each fold takes the folds two at a time.
N_REFITS = 5


@dataclass(frozen=True)
class Rows:
    """Training rows, dealt among `folds`.

    The loss is the absolute error if `robust`, and else its square.
    """

    x: Encoded
    y: Array
    sample: Sample
    folds: Array
    robust: bool

    def __len__(self) -> int:
        return len(self.y)

    @property
    def n_inputs(self) -> int:
        return self.x.values.shape[1]

    @property
    def shares(self) -> Array:
        """The weights, adding up to 1."""
        return self.sample.weights / self.sample.size

    def losses(self, errors: Array) -> Array:
        """The loss of each error."""
        return np.abs(errors) if self.robust else errors**2

    def loss(self, errors: Array) -> Array:
        """The mean loss of errors that have the rows as their first axis."""
        return self.shares @ self.losses(errors)

    def prefers(self, errors: Array, others: Array) -> bool:
        """Whether `errors` have a lower loss than `others`, by more than its standard error."""
        gains = self.losses(others) - self.losses(errors)
        size = self.sample.size * self.sample.efficiency(gains, gains)
        return standard_errors(gains, self.shares, size) > 1

    def held_out(self, n_folds: int | None = None) -> list[Array]:
        """A mask for each fold, or for each of `n_folds` unions of folds."""
        folds = self.folds if n_folds is None else self.folds % n_folds
        return [folds == fold for fold in np.unique(folds)]

    def take(self, rows: Array) -> Rows:
        """Some of the rows, each worth what it was."""
        x, sample = self.x.take(rows), self.sample.take(rows)
        return Rows(x, self.y[rows], sample, self.folds[rows], self.robust)

    def at_most(self, count: int) -> Rows:
        """Rows taken evenly by weight, if there are more than `count`."""
        if len(self) <= count:
            return self
        rows, sample = self.sample.at_most(count, self.folds)
        return replace(self.take(rows), sample=sample)
