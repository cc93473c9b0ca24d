"""What a Gaussian vine could gain on a response, found from correlations without fitting one."""

import numpy as np

from .._core.cells import Cells
from .._core.measures import mean_scores
from .._rows.sample import caution
from .._utils.typing import Array

# Rows are thinned to about this many values, which bounds the time on a large, wide table.
_MOST_VALUES, _LEAST_ROWS = 2_000_000, 5000
_MOST_PREDICTORS = 100
# The first step must also rule out that no predictor matters at all.
_FIRST_STEP = 3


def linear_gains(predictors: list[Cells], response: Cells, weights: Array) -> list[float]:
    """What each step of forward least squares on normal scores adds to the likelihood, by AIC.

    A step must beat chance among the candidates, by a bar that falls as more are taken (Abramovich,
    Benjamini, Donoho and Johnstone, 2006, Annals of Statistics 34, 584-653).
    """
    most_rows = max(_MOST_VALUES // max(len(predictors), 1), _LEAST_ROWS)
    rows, n_rows = slice(None, None, -(-len(weights) // most_rows)), weights.sum()
    shares = weights[rows] / weights[rows].sum()
    scores = np.array([mean_scores(cells[rows]) for cells in (*predictors, response)])
    scores = (scores - (scores @ shares)[:, None]) * np.sqrt(shares)
    gains: list[float] = []
    for step in range(1, 1 + min(len(predictors), _MOST_PREDICTORS, int(n_rows) // 4)):
        lengths = np.maximum(np.linalg.norm(scores, axis=1), 1e-6)
        partials = scores[:-1] @ scores[-1] / (lengths[:-1] * lengths[-1])
        best = np.abs(partials).argmax()
        gain = -n_rows / 2 * np.log(max(1 - partials[best] ** 2, 1e-12)) - 1
        if gain < np.log(len(predictors) / step) + _FIRST_STEP * caution(n_rows) * (step == 1):
            break
        direction = scores[best] / lengths[best]
        scores -= np.outer(scores @ direction, direction)
        gains.append(gain)
    return gains
