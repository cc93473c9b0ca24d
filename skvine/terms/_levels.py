"""The effects of a nominal feature's many levels, once the other features are allowed for.

The encoder numbers each level by its mean of the target, which holds all the noise of the other
features. Backfitting takes that out, and does about as well as an indicator for each level.

References
----------
Buja, Hastie and Tibshirani (1989). Linear smoothers and additive models. Annals of Statistics 17,
453-510.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core.chance import chance_gain
from .._model.functions import Curve, Linear, nearest
from .._rows.level_effects import Shrinkage, held_out_means, level_means
from .._utils.typing import Array
from ._additive import Basis, n_waves
from ._design import Design
from ._ridge import affordable

# Passes of backfitting. The models that follow mend what is left.
_N_PASSES = 3


def fit_levels(
    others: Design, matrix: Array, levels: dict[int, Array]
) -> tuple[tuple[Curve, ...], Array]:
    """The effects for each column of `levels`, and the rows' effects without their fold.

    `others` has the other inputs. `levels` has each row's number, or NaN where `matrix` has a draw
    for it, which counts as the nearest level's. The second result has the shape (row, column).
    """
    numbers = {column: np.unique(x[~np.isnan(x)]) for column, x in levels.items()}
    fitted, held_out = {}, np.zeros((len(levels), len(others)))
    predict: Callable[[Array], Array] = _Backfit(others) if others.n_inputs else np.zeros_like
    for _ in range(_N_PASSES):
        left = others.y - predict(others.y - held_out.sum(axis=0))
        for current, (column, x) in zip(held_out, levels.items(), strict=True):
            codes = nearest(numbers[column], np.where(np.isnan(x), matrix[:, column], x))
            residuals = left - held_out.sum(axis=0) + current
            rows = codes, residuals, others.sample.weights * ~np.isnan(x)
            prior_rows, gain = Shrinkage.of_rows(*rows)
            # A model that is given effects of pure chance would learn the folds' errors from them.
            prior_rows = prior_rows if gain > chance_gain(len(levels)) else np.inf
            current[:] = held_out_means(*rows, prior_rows, others.folds)
            # So it would where they hold in no other fold, as those of the groups' labels do.
            if (current * residuals) @ rows[2] < 0:
                prior_rows, current[:] = np.inf, 0
            effects = level_means(*rows, prior_rows, len(numbers[column]))
            fitted[column] = Curve(column, numbers[column], effects, is_stepwise=True)
    return tuple(fitted.values()), held_out.T


class _Backfit:
    """Additive fits to one response after another, each a round of adaptive ridge from the last."""

    def __init__(self, rows: Design) -> None:
        self._rows, self._waves = rows, n_waves(rows.n_inputs)
        self._basis = Basis(self._affordable(rows), self._waves)
        self._model: Linear | None = None

    def __call__(self, y: Array) -> Array:
        """Each row's prediction of `y` without its fold."""
        rows = replace(self._rows, y=y)
        solved = self._basis.solve(self._affordable(rows), None, self._model)
        self._model = solved.model
        return solved.held_out(rows)

    def _affordable(self, rows: Design) -> Design:
        return affordable(rows, rows.n_inputs * (1 + self._waves))
