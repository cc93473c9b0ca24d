"""Row-wise inversion of increasing functions of normal scores."""

from collections.abc import Callable

import numpy as np

from .._utils.typing import Array
from .intervals import SCORE_LIMIT, clip_scores

_TOLERANCE = 1e-10
# Far more than the second derivative over the first, in a map between normal scores.
_CURVATURE = 10.0
# After the secant steps every other one bisects, and 34 of those take the range to 1e-9.
_SECANT_STEPS, _MAX_STEPS = 12, 80


def solve_increasing(
    function: Callable[[Array, Array], Array], target: Array, start: Array, slope: Array | float
) -> Array:
    """Find, for each row, the score at which `function(scores, rows)` reaches `target`.

    Maps between normal scores are close to linear, so secant steps from `start` and a guessed
    `slope` converge in a few rounds. A bracket catches the rows on which they do not. SciPy's
    vectorised root finder starts from a bracket and needs over twice as many evaluations.
    """
    roots = np.empty(len(target))
    rows = np.arange(len(target))
    low, high = np.full_like(roots, -SCORE_LIMIT - 1e-9), np.full_like(roots, SCORE_LIMIT + 1e-9)
    scores = clip_scores(start)
    error = function(scores, rows) - target
    last = np.ones(len(target))
    for step in range(_MAX_STEPS):
        low = np.where(error <= 0, scores, low)
        high = np.where(error >= 0, scores, high)
        with np.errstate(all="ignore"):
            proposal = clip_scores(scores - error / slope)
        trusted = (proposal >= low) & (proposal <= high) & (slope > 0)
        if step >= _SECANT_STEPS and step % 2:
            trusted = np.abs(error) < _TOLERANCE
        proposal = np.where(trusted, proposal, clip_scores(0.5 * (low + high)))
        roots[rows] = proposal
        # A secant step leaves an error of about its length times the last one's.
        length = np.abs(proposal - scores)
        open_ = (length * np.where(trusted, last, 1) > _TOLERANCE).nonzero()[0]
        last = np.minimum(_CURVATURE * length[open_], 1)
        if not len(open_):
            break
        if len(open_) < len(rows):
            rows, target, low, high = rows[open_], target[open_], low[open_], high[open_]
            scores, proposal, error = scores[open_], proposal[open_], error[open_]
        new_error = function(proposal, rows) - target
        slope = (new_error - error) / (proposal - scores)
        scores, error = proposal, new_error
    return roots
