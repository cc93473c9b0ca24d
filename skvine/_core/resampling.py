"""Draw from a weighted normal distribution, one point for each row."""

from collections.abc import Callable

import numpy as np

from .._utils.typing import Array

# Each round tries this many points, this far from the last; the first starts afresh. The later
# rounds find a weight that is too sharp for so few independent tries.
N_TRIES = 10
_STEPS = (1.0, 0.5, 0.2, 0.06)


def weighted_points(
    log_weights: Callable[[Array], Array], n_rows: int, size: int, rng: np.random.Generator
) -> Array:
    """Normal scores of shape (row, 1, `size`), drawn in proportion to their rows' weights.

    `log_weights` takes points of shape (row, try, size). Importance resampling is followed by
    multiple-proposal steps around a common centre, which leave the weighted distribution as it is.
    """
    rows = np.arange(n_rows)[:, None]
    point, weight = np.zeros((n_rows, 1, size)), np.full((n_rows, 1), -np.inf)
    for step in _STEPS:
        kept, noise = np.sqrt(1 - step**2), step * rng.standard_normal((n_rows, N_TRIES + 1, size))
        tries = kept * (kept * point + noise[:, :1]) + noise[:, 1:]
        points, weights = np.hstack([tries, point]), np.hstack([log_weights(tries), weight])
        chosen = (weights + rng.gumbel(size=weights.shape)).argmax(axis=1)[:, None]
        point, weight = points[rows, chosen], weights[rows, chosen]
    return point
