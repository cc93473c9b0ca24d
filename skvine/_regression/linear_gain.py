"""What a Gaussian vine could gain on a response, found from correlations without fitting one."""

import numpy as np

from .._core.cells import Cells
from .._core.measures import mean_scores
from .._utils.typing import Array

# More rows would hardly change a gain a row.
_MOST_ROWS = 5000
_MOST_PREDICTORS = 100


def linear_gain(predictors: list[Cells], response: Cells, weights: Array) -> float:
    """The log-likelihood of least squares on normal scores, less 1 for each predictor it takes.

    Predictors join by their partial correlation, for as long as that beats the best of chance.
    """
    rows, n_rows = slice(None, None, -(-len(weights) // _MOST_ROWS)), weights.sum()
    shares = weights[rows] / weights[rows].sum()
    scores = np.array([mean_scores(cells[rows]) for cells in (*predictors, response)])
    scores = (scores - (scores @ shares)[:, None]) * np.sqrt(shares)
    total = 0.0
    for _ in range(min(len(predictors), _MOST_PREDICTORS, int(n_rows) // 4)):
        lengths = np.maximum(np.linalg.norm(scores, axis=1), 1e-6)
        partials = scores[:-1] @ scores[-1] / (lengths[:-1] * lengths[-1])
        best = np.abs(partials).argmax()
        gain = -n_rows / 2 * np.log(max(1 - partials[best] ** 2, 1e-12)) - 1
        if gain < np.log(len(predictors)):
            break
        direction = scores[best] / lengths[best]
        scores -= np.outer(scores @ direction, direction)
        total += gain
    return total
