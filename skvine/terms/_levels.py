"""The effects of a nominal feature's many levels, once the other features are allowed for.

The encoder numbers each level by its mean of the target, which holds all the noise of the other
features. Backfitting takes that out, and does about as well as an indicator for each level.

References
----------
Buja, Hastie and Tibshirani (1989). Linear smoothers and additive models. Annals of Statistics 17,
453-510.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.chance import chance_gain
from .._model.functions import Curve, nearest
from .._rows.level_effects import Shrinkage, held_out_means, level_means
from .._utils.typing import Array
from ._additive import n_waves, solve_additive
from ._design import Design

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
    for _ in range(_N_PASSES):
        rest = replace(others, y=others.y - held_out.sum(axis=0))
        left = others.y
        if others.n_inputs:
            left = left - solve_additive(n_waves(others.n_inputs), None, rest).held_out(rest)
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
