"""Draw from a weighted normal distribution, one point for each row."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from .._utils.typing import Array

# Each round tries this many points, this far from the last; the first starts afresh. The later
# rounds find a weight that is too sharp for so few independent tries.
N_TRIES = 10
_STEPS = (1.0, 0.5, 0.2, 0.06)
# Weights are even if the first round's tries are worth this many of equal weight.
_EVEN = 7.0


def weighted_points(
    log_weights: Callable[[Array], Array], n_rows: int, size: int, rng: np.random.Generator
) -> Array:
    """Normal scores of shape (row, 1, `size`), drawn in proportion to their rows' weights.

    `log_weights` takes points of shape (row, try, size). Importance resampling is followed by
    multiple-proposal steps around a common centre, which leave the weighted distribution as it is.
    """
    point, weight = np.zeros((n_rows, 1, size)), np.full((n_rows, 1), -np.inf)
    for step in _STEPS:
        tries = _tries(point, step, rng)
        point, weight = _chosen(tries, log_weights(tries), point, weight, rng)
    return point


def weighted_points_as_needed(
    log_weights: Callable[[Array, Array], Array], n_rows: int, size: int, rng: np.random.Generator
) -> Array:
    """As `weighted_points`, but a row whose weights are even is done after the first round.

    `log_weights` takes the positions of some rows, and then their points.
    """
    point, weight = np.zeros((n_rows, 1, size)), np.full((n_rows, 1), -np.inf)
    rows = np.arange(n_rows)
    for step in _STEPS:
        # Every row takes its random numbers, so that no row's draw depends on another's weights.
        tries, weights = _tries(point, step, rng), np.full((n_rows, N_TRIES), -np.inf)
        if len(rows):
            weights[rows] = log_weights(rows, tries[rows])
        point, weight = _chosen(tries, weights, point, weight, rng)
        if step == _STEPS[0]:
            with np.errstate(invalid="ignore"):
                rows = rows[~((softmax(weights, axis=1) ** 2).sum(axis=1) < 1 / _EVEN)]
    return point


def _tries(point: Array, step: float, rng: np.random.Generator) -> Array:
    """Points around a centre that lies a `step` from each row's `point`."""
    n_rows, _, size = point.shape
    kept, noise = np.sqrt(1 - step**2), step * rng.standard_normal((n_rows, N_TRIES + 1, size))
    return kept * (kept * point + noise[:, :1]) + noise[:, 1:]


def _chosen(
    tries: Array, of_tries: Array, point: Array, weight: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """One of each row's tries or its last point, by their log weights, and that log weight."""
    points, weights = np.hstack([tries, point]), np.hstack([of_tries, weight])
    rows = np.arange(len(points))[:, None]
    chosen = (weights + rng.gumbel(size=weights.shape)).argmax(axis=1)[:, None]
    return points[rows, chosen], weights[rows, chosen]
