"""Multinomial logistic regression that learns a ridge penalty for each group of coefficients.

Each group has a normal prior, whose variance maximises the Laplace approximation to the marginal
likelihood. A group that explains nothing shrinks to zero, and one that decides the class is left
almost free. Few rows cannot tell the groups apart, so there all keep near one plain ridge penalty.

References
----------
MacKay (1992). The evidence framework applied to classification networks. Neural Computation 4,
720-736.
Tipping (2001). Sparse Bayesian learning and the relevance vector machine. Journal of Machine
Learning Research 1, 211-244.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from .._utils.typing import Array

# Newton steps. The variances follow each, but for the first and the last two. Where the classes
# separate they would grow for ever. On the corpus, 10 steps lose about 1% and 25 gain nothing.
_N_STEPS = 15
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-4, 1e5
# The plain variance, and the rows at which it counts for a degree of freedom. That falls with the
# square of the rows, since a group that decides the class has next to none of its own.
_PLAIN_VARIANCE, _FEW_ROWS = 0.12, 25
# A step is solved until its residual has shrunk tenfold, by at most so many conjugate gradients.
_RESIDUAL, _MOST_GRADIENTS = 1e-2, 20
# The first columns' curvature is a full matrix, as far as so many products a step allow.
_MOST_PRODUCTS, _FEWEST_FULL, _MOST_FULL = 4e8, 50, 400


def fit_logistic(
    design: csr_array, groups: Array, truth: Array, weights: Array, alpha: float | None = None
) -> Array:
    """The coefficients, as (column, class), for the classes' indicators in `truth`.

    `groups` numbers each column's group. Group 0 is the intercept, in the first column. An `alpha`
    is the penalty of every other group, which is then not learnt.
    """
    n_full = int(np.clip(np.sqrt(_MOST_PRODUCTS / len(truth)), _FEWEST_FULL, _MOST_FULL))
    loss = _Loss(design, n_full, truth, weights)
    coefficients, variances = np.zeros((len(groups), truth.shape[1])), np.ones(groups.max() + 1)
    if alpha is not None:
        variances /= max(alpha, 1e-9)
    counts = np.log(weights @ truth + 0.5)
    coefficients[0] = counts - counts.mean()
    plain = (_FEW_ROWS / weights.sum()) ** 2 + 1e-9
    for step in range(_N_STEPS):
        variances[0] = _MOST_VARIANCE
        coefficients, freedom = loss.newton_step(coefficients, 1 / variances[groups])
        if alpha is None and 0 < step < _N_STEPS - 2:
            squares = np.bincount(groups, (coefficients**2).sum(axis=1))
            variances = (squares + plain * _PLAIN_VARIANCE) / (np.bincount(groups, freedom) + plain)
            variances = variances.clip(_LEAST_VARIANCE, _MOST_VARIANCE)
    return coefficients


class _Loss:
    """The weighted log loss, plus half of each squared coefficient times its penalty."""

    def __init__(self, design: csr_array, n_full: int, truth: Array, weights: Array) -> None:
        self.design, self.transposed, self.truth, self.weights = design, design.T, truth, weights
        self.head, self.tail_squares = design[:, :n_full].toarray(), design[:, n_full:].power(2).T

    def newton_step(self, coefficients: Array, penalties: Array) -> tuple[Array, Array]:
        """Better coefficients, and the degrees of freedom that the data give each column."""
        value, proba = self._value(coefficients, penalties)
        gradient = self._back(proba - self.truth) + penalties[:, None] * coefficients
        inverse, tail = self._inverse_curvature(proba, penalties)

        def curvature(direction: Array) -> Array:
            change = proba * (self.design @ direction)
            change -= proba * change.sum(axis=1, keepdims=True)
            return self._back(change) + penalties[:, None] * direction

        def precondition(x: Array) -> Array:
            return np.vstack([inverse @ x[: len(inverse)], tail[:, None] * x[len(inverse) :]])

        step = _conjugate_gradients(curvature, precondition, -gradient)
        while self._value(coefficients + step, penalties)[0] > value * (1 + 1e-9):
            step /= 2
        determined = 1 - penalties * np.append(inverse.diagonal(), tail)
        return coefficients + step, determined.clip(0) * (proba.shape[1] - 1)

    def _value(self, coefficients: Array, penalties: Array) -> tuple[float, Array]:
        scores = self.design @ coefficients
        scores -= scores.max(axis=1, keepdims=True)
        odds = np.exp(scores)
        totals = odds.sum(axis=1)
        value = self.weights @ (np.log(totals) - (scores * self.truth).sum(axis=1))
        return value + penalties @ (coefficients**2).sum(axis=1) / 2, odds / totals[:, None]

    def _back(self, residuals: Array) -> Array:
        return self.transposed @ (self.weights[:, None] * residuals)

    def _inverse_curvature(self, proba: Array, penalties: Array) -> tuple[Array, Array]:
        """For an average contrast of the classes: the head's matrix and the tail's diagonal."""
        spread = self.weights * (proba * (1 - proba)).sum(axis=1) / max(proba.shape[1] - 1, 1)
        head, size = self.head * np.sqrt(spread)[:, None], self.head.shape[1]
        full = head.T @ head
        # The relative term keeps collinear columns solvable under weights of any size.
        full += np.diag(penalties[:size] + 1e-12 * full.diagonal())
        inverse = cho_solve(cho_factor(full, check_finite=False), np.eye(size), check_finite=False)
        return inverse, 1 / (self.tail_squares @ spread + penalties[size:])


def _conjugate_gradients(
    multiply: Callable[[Array], Array], precondition: Callable[[Array], Array], residual: Array
) -> Array:
    """About the matrix that `multiply` takes to `residual`."""
    solution, direction = np.zeros_like(residual), precondition(residual)
    first = size = np.vdot(residual, direction)
    for _ in range(_MOST_GRADIENTS):
        if size <= _RESIDUAL * first + 1e-30:
            break
        image = multiply(direction)
        length = size / np.vdot(direction, image)
        solution, residual = solution + length * direction, residual - length * image
        eased = precondition(residual)
        size, before = np.vdot(residual, eased), size
        direction = eased + size / before * direction
    return solution
