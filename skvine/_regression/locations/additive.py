"""A line in each input, with or without waves in its rank.

References
----------
Hastie and Tibshirani (1990). Generalized Additive Models. Chapman and Hall.
Grandvalet (1998). Least absolute shrinkage is equivalent to quadratic penalization. ICANN 98,
201-206.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from .inputs import Encoded
from .ridge import Ridge, Solved, affordable, cross_fit
from .rows import Rows

# Waves for each input, and for all together. Sixteen fit the benchmark 3% better than eight.
_MOST_WAVES, _MOST_TERMS = 16, 1000
# The terms are rescaled by their coefficients to this power, between the lasso's 0.5 and the 1
# that selects a subset, while that lowers the loss by this share. It gains 1.3% on the corpus.
_POWER, _MOST_ROUNDS, _LEAST_GAIN = 0.7, 3, 0.005
# An effect is clearly linear if a line has this share of its variance. A square root's line has
# 96% on (0, 1), and a logarithm's 90% on (1, 10).
_STRAIGHT = 0.97
# Rows enough to tell that.
_ROWS_FOR_TRENDS = 2000
# The errors' standard deviations above a floor from which a censored normal's mean is nearly
# straight, and the share of the rows that must lie so high to show the slope.
_CLEARANCE, _CLEAR_SHARE = 1.0, 0.2


@stored("additive_location")
@dataclass(frozen=True, eq=False)
class Additive:
    """`coefficients` has a row for each input: of its value, then of each wave."""

    intercept: float
    coefficients: Array

    def __post_init__(self) -> None:
        finite = np.isfinite(self.coefficients).all() and np.isfinite(self.intercept)
        if not (finite and self.coefficients.ndim == 2 and self.coefficients.size):
            raise ValueError("An additive location needs finite coefficients for each input.")

    def takes(self, n_inputs: int) -> bool:
        """Whether the model is of so many inputs."""
        return len(self.coefficients) == n_inputs

    def predict(self, x: Encoded) -> Array:
        """The sum of the inputs' effects."""
        sums = in_chunks(
            lambda rows: self._effects(x.take(rows)).sum(axis=1),
            len(x.values),
            self.coefficients.size,
        )
        return self.intercept + sums

    def trends(self, rows: Rows, floored: bool) -> Array:
        """The slope of each input whose effect is clearly linear, and 0 for the others."""
        rows = rows.at_most(_ROWS_FOR_TRENDS)
        rows = self._off_the_floor(rows) if floored else rows
        values, effects = (a - rows.shares @ a for a in (rows.x.values, self._effects(rows.x)))
        covariances = rows.shares @ (values * effects)
        slopes = covariances / np.maximum(rows.shares @ values**2, 1e-12)
        return slopes * (slopes * covariances >= _STRAIGHT * (rows.shares @ effects**2))

    def _off_the_floor(self, rows: Rows) -> Rows:
        """The rows whose mean is clear of a point mass at the floor, which would bend a line."""
        fitted, floor = self.predict(rows.x), rows.y.min()
        clear = fitted > floor + _CLEARANCE * np.sqrt(rows.shares @ (rows.y - fitted) ** 2)
        return rows.take(clear) if rows.shares @ clear > _CLEAR_SHARE else rows

    def _effects(self, x: Encoded) -> Array:
        return (_terms(x, self.coefficients.shape[1] - 1) * self.coefficients).sum(axis=2)


def fit_linear(rows: Rows, seed: int) -> tuple[Additive, Array]:
    """The linear model, and its held-out predictions."""
    return cross_fit(partial(solve_additive, 0), rows)


def fit_additive(rows: Rows, seed: int) -> tuple[Additive, Array]:
    """The additive model, and its held-out predictions."""
    return cross_fit(partial(solve_additive, n_waves(rows.n_inputs)), rows)


def n_waves(n_inputs: int) -> int:
    """How many waves each of so many inputs gets."""
    return min(_MOST_WAVES, _MOST_TERMS // n_inputs)


def solve_additive(waves: int, rows: Rows) -> Solved[Additive]:
    """Adaptive ridge: each input's line, and its waves, are penalised less the more they do."""
    rows = affordable(rows, rows.n_inputs * (1 + waves))
    terms = _terms(rows.x, waves)

    def scaled(scales: Array) -> Solved[Additive]:
        ridge = Ridge((terms * scales).reshape(len(rows), -1), rows)
        return Solved(ridge, lambda a, b: Additive(a, b.reshape(scales.shape) * scales))

    best = scaled(np.ones(terms.shape[1:]))
    for _ in range(_MOST_ROUNDS):
        squares = best.model.coefficients**2
        sizes = squares[:, 1:].sum(axis=1, keepdims=True).repeat(1 + waves, axis=1)
        sizes[:, 0] += squares[:, 0]
        trial = scaled((sizes / (sizes.max() or 1)) ** (_POWER / 2))
        if trial.ridge.loss >= (1 - _LEAST_GAIN) * best.ridge.loss:
            break
        best = trial
    return best


def _terms(x: Encoded, waves: int) -> Array:
    """As (row, input, term). The waves fade as those of a function with one smooth derivative."""
    terms = np.empty((waves + 1, *x.ranks.shape))
    terms[0], terms[1:2] = 1, np.cos(np.pi * x.ranks)
    for k in range(2, waves + 1):  # Chebyshev's recurrence is far quicker than a cosine
        terms[k] = 2 * terms[1] * terms[k - 1] - terms[k - 2]
    terms[0] = x.values
    return np.moveaxis(terms, 0, -1) / np.arange(waves + 1).clip(1) ** 1.5
