"""A line in each input, with or without waves in its rank.

References
----------
Hastie and Tibshirani (1990). Generalized Additive Models. Chapman and Hall.
Grandvalet (1998). Least absolute shrinkage is equivalent to quadratic penalization. ICANN 98,
201-206.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model.compositions import RANKS, VALUES
from .._model.functions import Linear
from .._utils.typing import Array
from ._design import Design
from ._ridge import Ridge, Solved, affordable

# Waves for each input, and for all together. Sixteen fit the benchmark 3% better than eight.
MOST_WAVES, _MOST_TERMS = 16, 1000
# The terms are rescaled by their coefficients to this power, between the lasso's 0.5 and the 1
# that selects a subset, while that lowers the loss by this share. It gains 1.3% on the corpus.
_POWER, _MOST_ROUNDS, _LEAST_GAIN = 0.7, 3, 0.005
# The mean of a half-normal prior, in its standard deviations.
_HALF_NORMAL = 1.32
# An effect is clearly linear if a line has this share of its variance. A square root's line has
# 96% on (0, 1), and a logarithm's 90% on (1, 10).
_STRAIGHT = 0.97
# Rows enough to tell that.
_ROWS_FOR_TRENDS = 2000
# The errors' standard deviations above a floor from which a censored normal's mean is nearly
# straight, and the share of the rows that must lie so high to show the slope.
_CLEARANCE, _CLEAR_SHARE = 1.0, 0.2


def n_waves(n_inputs: int, most: int = MOST_WAVES) -> int:
    """How many waves each of so many inputs gets."""
    return min(most, _MOST_TERMS // n_inputs)


def solve_additive(waves: int, alpha: float | None, rows: Design) -> Solved[Linear]:
    """Adaptive ridge: each input's line, and its waves, are penalised less the more they do.

    With an `alpha`, it is plain ridge regression with that penalty.
    """
    rows = affordable(rows, rows.n_inputs * (1 + waves))
    basis = _basis(rows, waves)

    def scaled(scales: Array) -> Solved[Linear]:
        # Slopes of known signs have a prior mean away from 0, whose size one more column learns.
        common = _HALF_NORMAL * scales[:, 0] * rows.signs

        def build(intercept: float, coefficients: Array) -> Linear:
            own, shared = np.split(coefficients, [scales.size])
            slopes, amplitudes = np.hsplit(own.reshape(scales.shape) * scales, [1])
            slopes = slopes + common[:, None] * shared.sum()
            line = Linear.of(rows.columns(VALUES), slopes[:, 0], intercept)
            amplitudes = amplitudes * _fading(waves)
            return replace(line, wave_columns=rows.columns(RANKS), amplitudes=amplitudes)

        design = (basis * scales).reshape(len(rows), -1)
        design = np.c_[design, rows.values @ common] if rows.constrained else design
        return Solved(Ridge(design, rows, alpha), build)

    best = scaled(np.ones(basis.shape[1:]))
    for _ in range(_MOST_ROUNDS if alpha is None else 0):
        squares = _coefficients(best.model) ** 2
        sizes = squares[:, 1:].sum(axis=1, keepdims=True).repeat(1 + waves, axis=1)
        sizes[:, 0] += squares[:, 0]
        trial = scaled((sizes / (sizes.max() or 1)) ** (_POWER / 2))
        if trial.ridge.loss >= (1 - _LEAST_GAIN) * best.ridge.loss:
            break
        best = trial
    return best


def clear_trend(model: Linear, rows: Design) -> Array:
    """The slope of each input whose effect is clearly linear, and 0 for the others."""
    rows = rows.at_most(_ROWS_FOR_TRENDS)
    rows = _off_the_floor(model, rows) if rows.is_floored else rows
    values, effects = rows.values - rows.shares @ rows.values, effects_of(model, rows)
    covariances = rows.shares @ (values * effects)
    slopes = covariances / np.maximum(rows.shares @ values**2, 1e-12)
    return slopes * (slopes * covariances >= _STRAIGHT * (rows.shares @ effects**2))


def effects_of(model: Linear, rows: Design) -> Array:
    """What each input adds to each row, less its mean, as (row, input)."""
    effects = (_basis(rows, model.amplitudes.shape[1]) * _coefficients(model)).sum(axis=2)
    return effects - rows.shares @ effects


def _off_the_floor(model: Linear, rows: Design) -> Design:
    """The rows whose mean is clear of a point mass at the floor, which would bend a line."""
    fitted, floor = model.evaluate(rows.table)[:, 0], rows.y.min()
    clear = fitted > floor + _CLEARANCE * np.sqrt(rows.shares @ (rows.y - fitted) ** 2)
    return rows.take(clear) if rows.shares @ clear > _CLEAR_SHARE else rows


def _basis(rows: Design, waves: int) -> Array:
    """Each input's value and then its faded waves, as (row, input, 1 + wave)."""
    terms = np.empty((waves + 1, *rows.ranks.shape))
    terms[0], terms[1:2] = 1, np.cos(np.pi * rows.ranks)
    for k in range(2, waves + 1):  # Chebyshev's recurrence is far quicker than a cosine
        terms[k] = 2 * terms[1] * terms[k - 1] - terms[k - 2]
    terms[0] = rows.values
    return np.moveaxis(terms, 0, -1) * np.append(1, _fading(waves))


def _coefficients(model: Linear) -> Array:
    """Those of `_basis`, as (input, 1 + wave)."""
    return np.hstack([model.slopes, model.amplitudes / _fading(model.amplitudes.shape[1])])


def _fading(waves: int) -> Array:
    """The waves' sizes under the prior: those of a function with one smooth derivative."""
    return np.arange(1.0, waves + 1) ** -1.5
