"""Ridge regression, with its held-out errors in closed form.

One eigendecomposition gives the leave-one-out errors of every penalty, and the fit without each
fold. The vines get the folds' predictions: given its features, a row's leave-one-out prediction
is a function of its own target, and a copula would find that.

References
----------
Golub, Heath and Wahba (1979). Generalized cross-validation as a method for choosing a good ridge
parameter. Technometrics 21, 215-223.
Huber (1964). Robust estimation of a location parameter. Annals of Mathematical Statistics 35.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._model.functions import Function
from .._utils.typing import Array
from ._design import N_REFITS, Design

# Penalties, as shares of the design's total variance: from rounding error to almost no fit.
_PENALTIES = np.logspace(-9, 1, 21)
# A design holds about this many numbers at most, unless that leaves too few rows for a column.
_MOST_NUMBERS, _ROWS_A_COLUMN = 12_000_000, 12
# Errors are cut at this many mean absolute errors, which costs 3% of efficiency if they are normal.
# Without that, the corpus's CRPS is 1.6% higher.
_CUT = 2.0
# The inputs' scales are learnt from the target. With fewer rows than this for each, that would
# understate the held-out errors by over 3% of their variance, so each fold learns them again.
# Without that, 90% intervals from 80 rows of 60 inputs cover 83%.
_ROWS_AN_INPUT = 30


Model = TypeVar("Model", bound=Function)


class Ridge:
    """A fit with a free intercept, and the penalty that has the least held-out `loss`.

    With an `alpha` the penalty is that, for each observation. The fit overwrites the `design`.
    """

    def __init__(self, design: Array, rows: Design, alpha: float | None = None) -> None:
        self.rows, self._roots = rows, np.sqrt(rows.shares)
        self._means = rows.shares @ design
        design -= self._means
        design *= self._roots[:, None]
        variances, self._axes, self._scores = _principal(design)
        # The intercept is one more axis, with no penalty.
        self._scores[:, 0] = self._roots
        self._variances = np.append(1, variances)
        options = _PENALTIES * variances.sum() if alpha is None else [alpha / rows.sample.size]
        penalties = np.outer(np.append(0, np.ones(len(variances))), options)
        self._inverses = 1 / (self._variances[:, None] + penalties)
        # A row of several observations is left out one at a time.
        squares = np.square(self._scores[:, 1:], out=design[:, : len(variances)])
        leverages = (self._inverses[1:].T @ squares.T + rows.shares) / rows.sample.counts
        self._free = np.maximum(1 - leverages, 1e-12)
        self._target = rows.y

        self._grouped = rows.sample.groups is not None and np.ptp(rows.folds) > 0
        tried = np.arange(0, len(options), 2 if self._grouped else 1)
        errors = self._errors(tried)
        # Rounded, so that among equal fits the largest penalty wins, whatever the unit.
        best = len(tried) - 1 - int(np.log(rows.loss(errors) + 1e-30).round(6)[::-1].argmin())
        self._chosen, self.loss = tried[[best]], float(rows.loss(errors[:, best]))
        if rows.robust:
            self._resist_outliers(errors[:, best])

    def freedom(self, times: float) -> float:
        """The degrees of freedom if the same prior met so many `times` the rows."""
        shares = self._variances * self._inverses[:, self._chosen[0]]
        return float(np.sum(times * shares / (1 + (times - 1) * shares)))

    def whole(self) -> tuple[float, Array]:
        """The intercept and the coefficients."""
        return self._in_design(self._solution(self._chosen)[:, 0])

    def without(self, fold: int) -> tuple[float, Array]:
        """The intercept and the coefficients, had a fold been left out."""
        return self._in_design(self._solution_without(self.rows.folds == fold, self._chosen)[:, 0])

    def _resist_outliers(self, errors: Array) -> None:
        """Two steps towards Huber's estimate, if they help: winsorise the targets, and refit."""
        before = errors
        for _ in range(2):
            cut = _CUT * self.rows.loss(errors)
            self._target = self.rows.y - errors + errors.clip(-cut, cut)
            errors = self._errors(self._chosen)[:, 0]
        if self.rows.prefers(errors, before):
            self.loss = float(self.rows.loss(errors))
        else:
            self._target = self.rows.y

    def _solution(self, penalties: Array) -> Array:
        """The coefficients of the axes, as (axis, penalty)."""
        return self._inverses[:, penalties] * (self._roots * self._target @ self._scores)[:, None]

    def _solution_without(self, out: Array, penalties: Array) -> Array:
        scores, solutions = self._scores[out], self._solution(penalties)
        residuals = (self._roots * self._target)[out, None] - scores @ solutions
        # Woodbury's identity, in whichever of its two forms has the smaller matrix.
        gram = scores.T @ scores if len(scores) > scores.shape[1] else None
        for place, inverse in enumerate(self._inverses.T[penalties]):
            if gram is None:
                halves = scores * np.sqrt(inverse)
                free = np.eye(len(scores)) - halves @ halves.T
                change = inverse * (_solve(free, residuals[:, place]) @ scores)
            else:
                change = _solve(np.diag(1 / inverse) - gram, residuals[:, place] @ scores)
            solutions[:, place] -= change
        return solutions

    def _errors(self, penalties: Array) -> Array:
        """The held-out errors, as (row, penalty)."""
        return (
            self._fold_errors(penalties) if self._grouped else self._leave_one_out_errors(penalties)
        )

    def _leave_one_out_errors(self, penalties: Array) -> Array:
        fitted = self._solution(penalties).T @ self._scores.T / self._roots
        return ((self._target - fitted) / self._free[penalties] + (self.rows.y - self._target)).T

    def _fold_errors(self, penalties: Array) -> Array:
        fitted = np.empty((len(self.rows), len(penalties)))
        for out in self.rows.held_out():
            fitted[out] = self._scores[out] @ self._solution_without(out, penalties)
        return self.rows.y[:, None] - fitted / self._roots[:, None]

    def _in_design(self, solution: Array) -> tuple[float, Array]:
        coefficients = self._axes @ solution[1:]
        return float(solution[0] - self._means @ coefficients), coefficients


class Solved(NamedTuple, Generic[Model]):
    """A ridge regression, and how an intercept and coefficients of its design make a model."""

    ridge: Ridge
    build: Callable[[float, Array], Model]

    @property
    def model(self) -> Model:
        return self.build(*self.ridge.whole())

    def held_out(self, rows: Design) -> Array:
        """Each row's prediction by the coefficients without its fold."""
        predictions = np.empty(len(rows))
        for out in rows.held_out():
            model = self.build(*self.ridge.without(rows.folds[out][0]))
            predictions[out] = model.evaluate(rows.table[out])[:, 0]
        return predictions


def cross_fit(solve: Callable[[Design], Solved[Model]], rows: Design) -> tuple[Model, Array]:
    """The model of all rows, and each row's prediction by one that did not see its fold."""
    solved = solve(rows)
    if rows.sample.size * rows.sample.efficiency(rows.y, rows.y) >= _ROWS_AN_INPUT * rows.n_inputs:
        return solved.model, solved.held_out(rows)
    held_out = np.empty(len(rows))
    for out in rows.held_out(N_REFITS):
        held_out[out] = solve(rows.take(~out)).model.evaluate(rows.table[out])[:, 0]
    return solved.model, held_out


def affordable(rows: Design, width: int) -> Design:
    """The rows for a design of so many columns. More would add little but time and memory."""
    numbers = width + 2 * len(_PENALTIES)
    return rows.at_most(max(_MOST_NUMBERS // numbers, _ROWS_A_COLUMN * width))


def _principal(design: Array) -> tuple[Array, Array, Array]:
    """The variances, the axes and the rows' scores, from the smaller of the two Gram matrices.

    The scores begin with a spare column.
    """
    wide = design.shape[1] > len(design)
    variances, vectors = np.linalg.eigh(design @ design.T if wide else design.T @ design)
    first = variances.searchsorted(max(1e-13 * variances[-1], 1e-25))
    variances, vectors = variances[first:], vectors[:, first:]
    scores = np.empty((len(design), 1 + len(variances)), order="F")
    if wide:
        scores[:, 1:] = vectors * np.sqrt(variances)
        return variances, design.T @ (vectors / np.sqrt(variances)), scores
    np.matmul(vectors.T, design.T, out=scores.T[1:])
    return variances, vectors, scores


def _solve(matrix: Array, vector: Array) -> Array:
    """Solve a system that is singular where the other folds weigh next to nothing."""
    matrix.flat[:: len(matrix) + 1] += 1e-14 * matrix.diagonal() + 1e-30
    return np.linalg.solve(matrix, vector)
