"""A line in each input, with or without waves in its rank.

References
----------
Hastie and Tibshirani (1990). Generalized Additive Models. Chapman and Hall.
Grandvalet (1998). Least absolute shrinkage is equivalent to quadratic penalization. ICANN 98,
201-206.
"""

from __future__ import annotations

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
    basis = Basis(rows, waves)
    best = basis.solve(rows, alpha)
    for _ in range(_MOST_ROUNDS if alpha is None else 0):
        trial = basis.solve(rows, alpha, best.model)
        if trial.ridge.loss >= (1 - _LEAST_GAIN) * best.ridge.loss:
            break
        best = trial
    return best


class Basis:
    """The terms of some rows' inputs: for each, its value and then its faded waves.

    The waves of an input with two values, such as a level's indicator, are lines in it. One column
    then stands for all its terms, which leaves the fit as it is and a table of text far narrower.
    """

    def __init__(self, rows: Design, waves: int) -> None:
        values, inputs = rows.values, np.arange(rows.n_inputs)
        ends = np.array([values.argmin(axis=0), values.argmax(axis=0)])
        lows, highs = values[ends, inputs]
        self._is_flag = ((values == lows) | (values == highs)).all(axis=0)
        at_ends = _terms(values[ends, inputs], rows.ranks[ends, inputs], waves)[:, self._is_flag]
        spans = np.where(lows < highs, highs - lows, 1)[self._is_flag, None]
        # Each term of a flag is its offset plus its slope times the flag's value.
        self._slopes = (at_ends[1] - at_ends[0]) / spans
        self._offsets = at_ends[0] - self._slopes * lows[self._is_flag, None]
        curved = _terms(values[:, ~self._is_flag], rows.ranks[:, ~self._is_flag], waves)
        curved = curved.transpose(1, 2, 0).reshape(-1, len(rows))
        self._columns = np.vstack([values.T[self._is_flag], curved]).T
        self._waves = waves

    def solve(
        self, rows: Design, alpha: float | None, earlier: Linear | None = None
    ) -> Solved[Linear]:
        """Ridge regression of these rows' response, with the terms scaled by an `earlier` fit."""
        is_flag, waves = self._is_flag, self._waves
        scales = _scales(earlier) if earlier else np.ones((rows.n_inputs, 1 + waves))
        loadings = scales[is_flag] * self._slopes
        lengths = np.linalg.norm(loadings, axis=1)
        of_flags = scales[is_flag] * loadings / np.maximum(lengths, 1e-300)[:, None]
        factors = np.append(lengths, scales[~is_flag])
        # Slopes of known signs have a prior mean away from 0, whose size one more column learns.
        common, offsets = _HALF_NORMAL * scales[:, 0] * rows.signs, self._offsets

        def build(intercept: float, coefficients: Array) -> Linear:
            own, n_flags = np.empty(scales.shape), len(lengths)
            own[is_flag] = of_flags * coefficients[:n_flags, None]
            curved = coefficients[n_flags : len(factors)].reshape(-1, 1 + waves)
            own[~is_flag] = curved * scales[~is_flag]
            slopes = own[:, :1] + common[:, None] * coefficients[len(factors) :].sum()
            intercepts = np.array([intercept - np.vdot(own[is_flag], offsets)])
            line = rows.columns(VALUES), np.zeros(len(own)), slopes, intercepts
            return Linear(*line, rows.columns(RANKS), own[:, 1:] * _fading(waves))

        design = self._columns * factors
        design = np.c_[design, rows.values @ common] if rows.constrained else design
        return Solved(Ridge(design, rows, alpha), build)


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
    terms = _terms(rows.values, rows.ranks, model.amplitudes.shape[1])
    effects = np.einsum("rit,it->ri", terms, _coefficients(model))
    return effects - rows.shares @ effects


def _off_the_floor(model: Linear, rows: Design) -> Design:
    """The rows whose mean is clear of a point mass at the floor, which would bend a line."""
    fitted, floor = model.evaluate(rows.table)[:, 0], rows.y.min()
    clear = fitted > floor + _CLEARANCE * np.sqrt(rows.shares @ (rows.y - fitted) ** 2)
    return rows.take(clear) if rows.shares @ clear > _CLEAR_SHARE else rows


def _terms(values: Array, ranks: Array, waves: int) -> Array:
    """Each input's value and then its faded waves, as (row, input, 1 + wave)."""
    # The rows come last in memory, so that each term is written in one run.
    terms = np.empty((values.shape[1], waves + 1, len(values))).T.swapaxes(0, 1)
    terms[0] = 1
    if waves:
        terms[1] = np.cos(np.pi * ranks)
    for k in range(2, waves + 1):  # Chebyshev's recurrence is far quicker than a cosine
        terms[k] = 2 * terms[1] * terms[k - 1] - terms[k - 2]
    terms[0] = values
    terms[1:] *= _fading(waves)[:, None, None]
    return terms.transpose(1, 2, 0)


def _scales(model: Linear) -> Array:
    """Each term's scale in the next round, as (input, 1 + wave). An input's waves share one."""
    squares = _coefficients(model) ** 2
    sizes = squares[:, 1:].sum(axis=1, keepdims=True).repeat(squares.shape[1], axis=1)
    sizes[:, 0] += squares[:, 0]
    return (sizes / (sizes.max() or 1)) ** (_POWER / 2)


def _coefficients(model: Linear) -> Array:
    """Those of `_terms`, as (input, 1 + wave)."""
    return np.hstack([model.slopes, model.amplitudes / _fading(model.amplitudes.shape[1])])


def _fading(waves: int) -> Array:
    """The waves' sizes under the prior: those of a function with one smooth derivative."""
    return np.arange(1.0, waves + 1) ** -1.5
