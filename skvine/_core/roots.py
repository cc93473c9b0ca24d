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
    high = np.full(len(target), SCORE_LIMIT + 1e-9)
    low, scores = -high, clip_scores(start)
    error = function(scores, rows) - target
    last: Array | float = 1.0
    for step in range(_MAX_STEPS):
        low, high = np.where(error <= 0, scores, low), np.where(error >= 0, scores, high)
        with np.errstate(all="ignore"):
            proposal = clip_scores(scores - error / slope)
        trusted = (proposal >= low) & (proposal <= high) & (slope > 0)
        if step >= _SECANT_STEPS and step % 2:
            trusted = np.abs(error) < _TOLERANCE
        if np.count_nonzero(trusted) < len(rows):
            proposal = np.where(trusted, proposal, clip_scores(0.5 * (low + high)))
            last = np.where(trusted, last, 1.0)
        roots[rows] = proposal
        # A secant step leaves an error of about its length times the last one's.
        move = proposal - scores
        open_ = (np.abs(move * last) > _TOLERANCE).nonzero()[0]
        if not len(open_):
            break
        if len(open_) < len(rows):
            rows, target, low, high = rows[open_], target[open_], low[open_], high[open_]
            move, proposal, error = move[open_], proposal[open_], error[open_]
        last = np.minimum(_CURVATURE * np.abs(move), 1.0)
        new_error = function(proposal, rows) - target
        scores, error, slope = proposal, new_error, (new_error - error) / move
    return roots
