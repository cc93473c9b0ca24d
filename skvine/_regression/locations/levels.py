"""The effects of a nominal feature's many levels, once the other features are allowed for.

The encoder numbers each level by its mean of the target, which holds all the noise of the other
features. Backfitting takes that out, and does about as well as an indicator for each level.

References
----------
Buja, Hastie and Tibshirani (1989). Linear smoothers and additive models. Annals of Statistics 17,
453-510.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._core.chance import chance_gain
from ..._rows.level_effects import Shrinkage, held_out_means, level_means
from ..._stored import stored
from ..._utils.typing import Array
from .additive import n_waves, solve_additive
from .rows import Rows

# Passes of backfitting. The models that follow mend what is left.
_N_PASSES = 3


@stored("level_effects")
@dataclass(frozen=True, eq=False)
class LevelEffects:
    """The effect of each level of a `column`, by the rising numbers that the encoder gave them."""

    column: int
    numbers: Array
    effects: Array

    def __post_init__(self) -> None:
        if not (
            self.column >= 0
            and self.numbers.shape == self.effects.shape == (self.numbers.size,) != (0,)
            and np.all(np.diff(self.numbers) > 0)
            and np.isfinite(self.effects).all()
        ):
            raise ValueError("The levels of a location need rising numbers, and an effect each.")

    def look_up(self, matrix: Array) -> Array:
        """Each row's effect. A number drawn for a missing value counts as the nearest level's."""
        return self.effects[_nearest(self.numbers, matrix[:, self.column])]


def fit_levels(
    others: Rows, matrix: Array, levels: dict[int, Array]
) -> tuple[tuple[LevelEffects, ...], Array]:
    """The effects for each column of `levels`, and the rows' own without their fold.

    `levels` has each row's number, or NaN where `matrix` has a draw for it.
    """
    numbers = {column: np.unique(x[~np.isnan(x)]) for column, x in levels.items()}
    fitted, held_out = {}, np.zeros((len(levels), len(others)))
    for _ in range(_N_PASSES):
        rest = replace(others, y=others.y - held_out.sum(axis=0))
        left = others.y
        if others.n_inputs:
            left = left - solve_additive(n_waves(others.n_inputs), rest).held_out(rest)
        for own, (column, x) in zip(held_out, levels.items(), strict=True):
            codes = _nearest(numbers[column], np.where(np.isnan(x), matrix[:, column], x))
            rows = codes, left - held_out.sum(axis=0) + own, others.sample.weights * ~np.isnan(x)
            prior_rows, gain = Shrinkage.of_rows(*rows)
            # A model that is given effects of pure chance learns from them the folds' own errors.
            prior_rows = prior_rows if gain > chance_gain(len(levels)) else np.inf
            own[:] = held_out_means(*rows, prior_rows, others.folds)
            # So it does where they hold in no other fold, as those of the groups' own labels.
            if (own * rows[1]) @ rows[2] < 0:
                prior_rows, own[:] = np.inf, 0
            effects = level_means(*rows, prior_rows, len(numbers[column]))
            fitted[column] = LevelEffects(column, numbers[column], effects)
    return tuple(fitted.values()), held_out.T


def _nearest(numbers: Array, x: Array) -> Array:
    return (numbers[1:] / 2 + numbers[:-1] / 2).searchsorted(x)
