"""Stacking: the one routine that weighs candidates, from their scores on each row.

A pool says how candidates are combined, and gives the negative log-likelihood of the combination.
The scores are out of fold where that is cheap, and are corrected by AIC for vines. A prior is a
penalty on the weights, in the same unit.

References
----------
Breiman (1996). Stacked regressions. Machine Learning 24, 49-64.
Yao, Vehtari, Simpson and Gelman (2018). Using stacking to average Bayesian predictive
distributions. Bayesian Analysis 13, 917-1007.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import minimize

from .._utils.typing import Array

# From weights to a value and its gradient.
Loss: TypeAlias = Callable[[Array], tuple[float, Array]]

# The optimiser's last digits depend on rounding error, which must not move a fit.
_SIGNIFICANT_DIGITS = 4


class Box(NamedTuple):
    """Weights that need not add up to 1: where the search starts, and bounds as (weight, end)."""

    start: Array
    bounds: Array


def stack(pool: Loss, prior: Loss, domain: int | Box, least: float = 0.0) -> Array:
    """The weights that minimise the pool's loss plus the prior's penalty.

    `domain` is the number of candidates, whose weights then add up to 1, or a `Box`. A share under
    `least` is not worth the time of its candidate's predictions, and becomes 0.
    """

    def objective(weights: Array) -> tuple[float, Array]:
        (loss, gradient), (penalty, pull) = pool(weights), prior(weights)
        return loss + penalty, gradient + pull

    if isinstance(domain, Box):
        return _minimum(objective, domain)

    # The search is over unnormalised shares, so that its only constraints are bounds.
    even = np.full(domain, 1 / domain)
    unit = np.abs(objective(even)[1]).max() + 1

    def of_sizes(sizes: Array) -> tuple[float, Array]:
        total = sizes.sum() + 1e-300
        value, gradient = objective(sizes / total)
        slopes = (gradient - gradient @ sizes / total) / total
        return value / unit + np.log(total) ** 2, slopes / unit + 2 * np.log(total) / total

    sizes = _minimum(of_sizes, Box(even, np.tile([1e-12, np.inf], (domain, 1))))
    shares = np.array([float(f"{x:.{_SIGNIFICANT_DIGITS}g}") for x in sizes / sizes.sum()])
    shares *= shares >= min(max(least, 1e-9), shares.max())
    return shares / shares.sum()


def _minimum(objective: Loss, box: Box) -> Array:
    options = {"ftol": 1e-13, "gtol": 1e-9}
    return minimize(
        objective, box.start, jac=True, method="L-BFGS-B", bounds=box.bounds, options=options
    ).x


def charges(costs: Array) -> Loss:
    """A prior under which each candidate pays its cost in proportion to its weight."""
    return lambda weights: (float(costs @ weights), costs)


def dirichlet(counts: Array) -> Loss:
    """A prior that is worth so many rows for each candidate, and so keeps its share above 0."""
    return lambda weights: (float(-counts @ np.log(weights)), -counts / weights)


def normal(means: Array, precision: Array) -> Loss:
    """A normal prior, with a matrix for its `precision`."""

    def penalty(weights: Array) -> tuple[float, Array]:
        pull = precision @ (weights - means)
        return float(pull @ (weights - means)) / 2, pull

    return penalty


@dataclass(frozen=True)
class MeanPool:
    """Averages predictions. `errors` has the shape (row, candidate), and `weights` count rows.

    The errors are taken to be normal or, if `robust`, to have Laplace's tails.
    """

    errors: Array
    weights: Array
    robust: bool

    def __call__(self, shares: Array) -> tuple[float, Array]:
        errors, n_rows = self.errors @ shares, self.weights.sum()
        # Errors under half the best candidate's mean count by their squares, as in Huber's loss.
        bend = (self.weights @ np.abs(self.errors)).min() / n_rows / 2 + 1e-100
        if self.robust:
            losses = np.hypot(errors, bend)
            slopes, power = errors / losses, 1.0
        else:
            losses, slopes, power = errors**2 + 1e-200, 2 * errors, 0.5
        total = self.weights @ losses
        gradient = (self.weights * slopes) @ self.errors / total
        return float(power * n_rows * np.log(total / n_rows)), power * n_rows * gradient


@dataclass(frozen=True)
class MixturePool:
    """Averages densities. `logs` has the shape (row, candidate), and `weights` count rows."""

    logs: Array
    weights: Array

    def __call__(self, shares: Array) -> tuple[float, Array]:
        best = self.logs.max(axis=1)
        densities = np.exp(self.logs - best[:, None])
        mixed = densities @ shares + 1e-300
        return float(-self.weights @ (np.log(mixed) + best)), -(self.weights / mixed) @ densities


@dataclass(frozen=True)
class QuantilePool:
    """Averages the quantiles of two distributions, of which the second has a `lead` in likelihood.

    To second order, the weight w on the second gains w lead + w (1 - w) divergence. A true model
    leads by the divergence between the two, and so gets all the weight.
    """

    lead: float
    divergence: float

    def __call__(self, shares: Array) -> tuple[float, Array]:
        first, second = shares
        gradient = np.array([self.divergence * second, self.lead + self.divergence * first])
        return float(-second * gradient[1]), -gradient
