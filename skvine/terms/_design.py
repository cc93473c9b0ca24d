"""The weighted regression problem that every term solves, and what a term gives back.

A step of Newton's method turns any likelihood into such a problem: the response is the gradient
over the curvature, and the curvature is the weight. So one fit serves targets, censored targets
and classes alike.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from .._core.chance import standard_errors
from .._model.compositions import EXCESS, POSITIONS, RANKS, VALUES, block
from .._model.functions import Function
from .._rows import Sample
from .._utils.typing import Array

# A model that must be refitted for each fold takes the folds two at a time.
N_REFITS = 5


class CrossFit(NamedTuple):
    """A `function` of the encoded table, and each row's prediction without its fold.

    `trend` has the slopes with which it goes on beyond each input's range. A function that has none
    may borrow the `clear_trend` that another term of its stack has found. `error_ratio` is about
    how large its errors on new rows are, against the held-out ones.
    """

    function: Function
    held_out: Array
    trend: Array | None = None
    clear_trend: Array | None = None
    error_ratio: float = 1.0


class Outside(Protocol):
    """What cross-fits a user's regressor to a design's response, on the user's own columns."""

    def cross_fit(self, regressor: object, design: Design) -> CrossFit: ...


@dataclass(frozen=True)
class Design:
    """The encoded `table` of the training rows, their response `y`, their worth and their folds.

    The table has the first three blocks of an `Encoding`. The loss is the absolute error if
    `robust`, and else its square. A response that `is_floored` has a point mass at its least value.
    The function must not fall in an input whose entry of `signs` is 1, nor rise where it is -1.
    """

    table: Array
    y: Array
    sample: Sample
    folds: Array
    robust: bool
    seed: int = 0
    is_floored: bool = False
    outside: Outside | None = None
    n_jobs: int | None = None
    verbose: int = 0
    signs: Array | int = 0

    def __len__(self) -> int:
        return len(self.y)

    @property
    def n_inputs(self) -> int:
        return self.table.shape[1] // EXCESS

    @cached_property
    def all_signs(self) -> Array:
        """Each input's constraint, which is 0 for a free one."""
        return np.broadcast_to(self.signs, self.n_inputs)

    @cached_property
    def constrained(self) -> list[int]:
        """The inputs in which the function must be monotone."""
        return np.flatnonzero(self.all_signs).tolist()

    @property
    def values(self) -> Array:
        """The standardised inputs, as (row, input)."""
        return self._block(VALUES)

    @property
    def ranks(self) -> Array:
        """The inputs' ranks, from 0 to 1."""
        return self._block(RANKS)

    @property
    def positions(self) -> Array:
        """The inputs on the scale that kernels and trees take."""
        return self._block(POSITIONS)

    @cached_property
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

    def take(self, rows: Array) -> Design:
        """Some of the rows, each worth what it was."""
        table, sample = self.table[rows], self.sample.take(rows)
        return replace(self, table=table, y=self.y[rows], sample=sample, folds=self.folds[rows])

    def at_most(self, count: int) -> Design:
        """Rows taken evenly by weight, if there are more than `count`."""
        if len(self) <= count:
            return self
        rows, sample = self.sample.at_most(count, self.folds)
        return replace(self.take(rows), sample=sample)

    def of_inputs(self, chosen: Array) -> Design:
        """The design of the inputs that a mask marks."""
        table = self.table[:, np.tile(chosen, EXCESS)]
        return replace(self, table=table, signs=self.all_signs[chosen])

    def columns(self, number: int) -> Array:
        """The table's columns in one block."""
        return block(number, self.n_inputs)

    def _block(self, number: int) -> Array:
        return self.table[:, number * self.n_inputs : (number + 1) * self.n_inputs]
