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
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, lapack
from scipy.sparse import csr_array

from .._utils.typing import Array

# Newton steps. The variances follow each, but for the first and the last two. Where the classes
# separate they would grow for ever. On the corpus, 10 steps lose about 1% and 25 gain nothing.
_N_STEPS = 15
# Steps from a fit that lacks one group, which serve only to choose the next group.
_N_ROUGH_STEPS = 5
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-4, 1e5
# The plain variance, and the rows at which it counts for a degree of freedom. That falls with the
# square of the rows, since a group that decides the class has next to none of its own.
_PLAIN_VARIANCE, _FEW_ROWS = 0.12, 25
# A step is solved until its residual has shrunk tenfold, by at most so many conjugate gradients.
_RESIDUAL, _MOST_GRADIENTS = 1e-2, 20
# The first columns' curvature is a full matrix, as far as so many products a step allow.
_MOST_PRODUCTS, _FEWEST_FULL, _MOST_FULL = 4e8, 50, 400


class Solution(NamedTuple):
    """The `coefficients`, as (column, class), and the prior's `variances` of their groups."""

    coefficients: Array
    variances: Array


def fit_logistic(
    numbers: Array,
    cells: csr_array,
    groups: Array,
    truth: Array,
    weights: Array,
    alpha: float | None = None,
    start: Solution | None = None,
) -> Solution:
    """The fit to the classes' indicators in `truth`, on the `numbers` and then the `cells`.

    These have the shape (row, column), and the cells are indicators. `groups` numbers each column's
    group. Group 0 is the intercept, in the first column. An `alpha` is the penalty of every other
    group, which is then not learnt. From a `start` near the solution, a few steps give a rough one.
    """
    n_full = int(np.clip(np.sqrt(_MOST_PRODUCTS / len(truth)), _FEWEST_FULL, _MOST_FULL))
    loss, plain = (
        _Loss(numbers, cells, n_full, truth, weights),
        (_FEW_ROWS / weights.sum()) ** 2 + 1e-9,
    )
    if start is None:
        coefficients, variances = np.zeros((len(groups), truth.shape[1])), np.ones(groups.max() + 1)
        counts = np.log(weights @ truth + 0.5)
        coefficients[0] = counts - counts.mean()
    else:
        coefficients, variances = start
    if alpha is not None:
        variances = np.full(len(variances), 1 / max(alpha, 1e-9))
    n_steps = _N_STEPS if start is None else _N_ROUGH_STEPS
    for step in range(n_steps):
        variances[0] = _MOST_VARIANCE
        coefficients, freedom = loss.newton_step(coefficients, 1 / variances[groups])
        if alpha is None and 0 < step < n_steps - 2:
            squares = np.bincount(groups, (coefficients**2).sum(axis=1))
            variances = (squares + plain * _PLAIN_VARIANCE) / (np.bincount(groups, freedom) + plain)
            variances = variances.clip(_LEAST_VARIANCE, _MOST_VARIANCE)
    return Solution(coefficients, variances)


class _Loss:
    """The weighted log loss, plus half of each squared coefficient times its penalty.

    What belongs to rows has the shape (class, row), in which sums over the classes are quick.
    """

    def __init__(
        self, numbers: Array, cells: csr_array, n_full: int, truth: Array, weights: Array
    ) -> None:
        self.numbers, self.cells, self.transposed = numbers, cells, cells.T
        self.truth, self.weights = np.ascontiguousarray(truth.T), weights
        n_cells = max(n_full - numbers.shape[1], 0)
        self.head_numbers, self.head_cells = numbers[:, :n_full], cells[:, :n_cells]
        self.head_rows = self.head_cells.T.tocsr()
        self.tail_squares = (numbers[:, n_full:] ** 2).T, cells[:, n_cells:].T
        self.last: tuple[Array | None, float, Array] = None, 0.0, truth

    def newton_step(self, coefficients: Array, penalties: Array) -> tuple[Array, Array]:
        """Better coefficients, and the degrees of freedom that the data give each column."""
        value, proba = self._value(coefficients, penalties)
        gradient = self._back(proba - self.truth) + penalties[:, None] * coefficients
        inverse, tail = self._inverse_curvature(proba, penalties)

        def curvature(direction: Array) -> Array:
            change = proba * self._forward(direction)
            change -= proba * change.sum(axis=0)
            return self._back(change) + penalties[:, None] * direction

        def precondition(x: Array) -> Array:
            return np.vstack([inverse @ x[: len(inverse)], tail[:, None] * x[len(inverse) :]])

        step = _conjugate_gradients(curvature, precondition, -gradient)
        while self._value(better := coefficients + step, penalties)[0] > value * (1 + 1e-9):
            step /= 2
        determined = 1 - penalties * np.append(inverse.diagonal(), tail)
        return better, determined.clip(0) * (len(proba) - 1)

    def _value(self, coefficients: Array, penalties: Array) -> tuple[float, Array]:
        """The value and the probabilities. A step starts where the last one's search ended."""
        if coefficients is not self.last[0]:
            scores = self._forward(coefficients)
            scores -= scores.max(axis=0)
            odds = np.exp(scores)
            totals = odds.sum(axis=0)
            loss = self.weights @ (np.log(totals) - (scores * self.truth).sum(axis=0))
            self.last = coefficients, loss, odds / totals
        return self.last[1] + penalties @ (coefficients**2).sum(axis=1) / 2, self.last[2]

    def _forward(self, coefficients: Array) -> Array:
        size = self.numbers.shape[1]
        scores = coefficients[:size].T @ self.numbers.T
        scores += (self.cells @ coefficients[size:]).T
        return scores

    def _back(self, residuals: Array) -> Array:
        residuals = self.weights * residuals
        return np.vstack([(residuals @ self.numbers).T, self.transposed @ residuals.T])

    def _inverse_curvature(self, proba: Array, penalties: Array) -> tuple[Array, Array]:
        """For an average contrast of the classes: the head's matrix and the tail's diagonal."""
        spread = self.weights * (proba * (1 - proba)).sum(axis=0) / max(len(proba) - 1, 1)
        # Only the lower triangle is filled. The cells' blocks are sums over few rows each.
        numbers, cells = self.head_numbers * np.sqrt(spread)[:, None], self.head_rows
        cells.data = spread.take(cells.indices)
        first, size = numbers.shape[1], numbers.shape[1] + cells.shape[0]
        full = np.zeros((size, size))
        full[:first, :first] = numbers.T @ numbers
        full[first:, :first] = cells @ self.head_numbers
        full[first:, first:] = (cells @ self.head_cells).toarray()
        # The relative term keeps collinear columns solvable under weights of any size.
        full.flat[:: size + 1] += penalties[:size] + 1e-12 * full.diagonal()
        root = lapack.dtrtri(cholesky(full, lower=True, check_finite=False), lower=True)[0]
        tail = np.concatenate([squares @ spread for squares in self.tail_squares])
        return root.T @ root, 1 / (tail + penalties[size:])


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
