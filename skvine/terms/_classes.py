"""The problem that a term solves in a classifier, and how any regressor serves there."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._data.class_folds import HELD_OUT_DRAWS, N_FOLDS, HeldOut
from .._data.dataset import Dataset
from .._model.class_features import ClassFeatures
from .._model.compositions import Encoding, Sum
from .._model.functions import Function
from .._utils.parallel import run_all
from .._utils.typing import Array
from ._design import CrossFit, Design
from ._external import UserTable
from ._inputs import fit_encoding, keep_inputs

# A level with a smaller share of the rows gets no input, which bounds their number.
_LEAST_SHARE = 0.005
# Near even odds, the log odds of two classes move by twice the difference of their probabilities.
_SLOPE = 2.0


class ClassScores(NamedTuple):
    """A function with an output for each class, and its held-out scores as (row, draw, class).

    Scores that are `log_odds` are a model of the probabilities as they stand.
    """

    function: Function
    held_out: Array
    is_log_odds: bool = False


@dataclass(frozen=True)
class ClassDesign:
    """The rows of `data` in their folds, and the `features` that terms take of them.

    `filled` is the matrix with a draw from the row's class for each missing value. That keeps the
    slopes of complete rows, but would give the class away in a row that is scored.
    """

    data: Dataset
    filled: Array
    held: HeldOut
    features: ClassFeatures
    n_jobs: int | None

    @cached_property
    def matrix(self) -> Array:
        """The features of each piece of a row."""
        return self.data.matrix[self.held.rows]

    @cached_property
    def nominal(self) -> list[int]:
        """The positions among the `features` of those that hold levels."""
        return [k for k, column in enumerate(self.features.columns) if column in self.data.nominal]

    @cached_property
    def n_draws(self) -> int:
        """The draws of a held-out row's missing values."""
        return HELD_OUT_DRAWS if self.features.has_missing(self.matrix).any() else 1

    @cached_property
    def filled_table(self) -> Array:
        """The terms' table of the filled rows, with the flags of the values that were missing."""
        table, size = self.features.table(self.filled[self.held.rows]), len(self.features.columns)
        table[:, 2 * size : 3 * size] = np.isnan(self.matrix[:, self.features.columns])
        return table

    def held_out_scores(self, functions: Sequence[Function]) -> Array:
        """The scored rows' scores, as (row, draw, class), from a function for each fold."""
        scored = self.held.scored
        scores = np.zeros((scored.sum(), self.n_draws, len(self.held.shares)))
        for out, function in zip(self.held.masks, functions, strict=True):
            fold = self.features.scores([function], self.matrix[out], self.n_draws)
            scores[out[scored]] = fold[..., 0]
        return scores

    def fit_indicators(self, cross_fit: Callable[[Design], CrossFit]) -> ClassScores | None:
        """Regress each class's indicator; of two classes, the second's. None with nothing to fit.

        That is one step of Newton's method from the classes' shares.
        """
        if self._indicators is None:
            return None
        (encoding, design), shares = self._indicators, self.held.shares
        signs = np.array([[-1.0, 1.0]]) if len(shares) == 2 else np.eye(len(shares))
        modelled, weights = signs.argmax(axis=1), _SLOPE * signs
        tasks = [(replace(design, y=y),) for y in self.held.truth.T[modelled]]
        fits = run_all(cross_fit, tasks, self.n_jobs)
        total = Sum(tuple(fit.function for fit in fits), weights, -shares[modelled] @ weights)
        held_out = np.column_stack([fit.held_out for fit in fits]) @ weights + total.intercepts
        held_out = held_out[self.held.scored, None].repeat(self.n_draws, axis=1)
        return ClassScores(replace(encoding, function=total), held_out)

    @cached_property
    def _indicators(self) -> tuple[Encoding, Design] | None:
        """The encoding of the values and the missing flags, and a design that lacks a response."""
        held, size, folds = self.held, len(self.features.columns), self.held.folds % N_FOLDS
        if not (size and held.scored.any() and np.ptp(folds)):
            return None
        table = self.features.table(self.matrix)
        medians = np.nan_to_num([lower_median(x) for x in table[:, 3 * size :].T])
        # Levels count from 0, so -1 is none of them.
        fill = np.append(np.full(3 * size, -1.0), medians)
        table = np.where(np.isnan(table), fill, table)
        known = np.hstack([table[:, :size], table[:, 2 * size : 3 * size]])
        encoding = fit_encoding(known, held.sample.weights, self.nominal, fill)
        encoding = replace(encoding, columns=encoding.columns + size * (encoding.columns >= size))
        common = np.isnan(encoding.levels) | (encoding.centres >= _LEAST_SHARE)
        if not len(encoding := keep_inputs(encoding, common)):
            return None
        whole = table[:, 3 * size :]
        outside = UserTable(
            self.data.encoder, whole, whole, medians, "discriminant", start=3 * size
        )
        encoded, y = encoding.encode(table), np.zeros(len(table))
        return encoding, Design(
            encoded, y, held.sample, folds, False, self.data.seed, False, outside
        )


def lower_median(x: Array) -> float:
    """The lower median of the known values, which is one of them; NaN if there is none."""
    known = x[~np.isnan(x)]
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else np.nan
