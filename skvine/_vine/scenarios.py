"""The chances of many scenarios, and draws given them, from the sampler of each group."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from .._utils.doubts import warn
from .._utils.typing import Array
from .sequential import Conditions, Sampler

SamplerFor = Callable[[Conditions], Sampler]

# The default limit of a chance's draws. Its standard error is then to be within both tolerances.
MOST_DRAWS = 2**14
_RELATIVE, _ABSOLUTE = 0.01, 1e-3
_FIRST_DRAWS = 256
# Where the ranges leave out less than this in all, it is the chance of missing the box that counts.
_NEARLY_SURE = 0.05
# A chance with a larger relative standard error gets a warning.
_ROUGH = 0.05
# Even one draw is biased if it is picked from fewer effective points.
_FEW_POINTS = 3


def box_chances(
    sampler_for: SamplerFor, boxes: Conditions, seed: int, n_samples: int = MOST_DRAWS
) -> tuple[Array, Array]:
    """The chance of each box, and its standard error. More `n_samples` also ask for less error.

    A box that is nearly sure is missed in one of a few rare ways, which are added up instead. So
    1 minus its chance has a small relative error too.
    """
    scale = min(np.sqrt(MOST_DRAWS / n_samples), 1)

    def tolerance(logs: Array) -> Array:
        return scale * _RELATIVE / np.maximum(np.exp(logs) * _RELATIVE / _ABSOLUTE, 1)

    def chances(some: Conditions) -> Array:
        logs, errors = log_chances(sampler_for, some, seed, (_FIRST_DRAWS, n_samples), tolerance)
        return np.exp(logs) * np.array([np.ones(len(errors)), errors])

    lower, upper = boxes.limits.lower, boxes.limits.upper
    sure = (ndtr(lower) + ndtr(-upper)).sum(axis=0) < _NEARLY_SURE
    results = np.zeros((2, len(boxes)))
    results[:, ~sure] = chances(boxes.take(np.flatnonzero(~sure)))
    for column in range(len(lower)):
        for limit, is_above in (lower[column], False), (upper[column], True):
            if len(rows := np.flatnonzero(sure & np.isfinite(limit))):
                missed, error = chances(_first_miss(boxes.take(rows), column, is_above))
                results[:, rows] = results[0, rows] - missed, np.hypot(results[1, rows], error)
    return (results[0] + sure).clip(0, 1), results[1]


def log_chances(
    sampler_for: SamplerFor,
    conditions: Conditions,
    seed: int,
    limits: tuple[int, int],
    tolerance: Callable[[Array], Array | float],
) -> tuple[Array, Array]:
    """`Sampler.log_chances` for any scenarios."""
    logs, errors = np.full(len(conditions), -np.inf), np.zeros(len(conditions))
    for rows in conditions.groups():
        sampler = sampler_for(conditions.take(rows))
        logs[rows], errors[rows] = sampler.log_chances(seed, limits, tolerance)
    return logs, errors


def draw_scores(
    sampler_for: SamplerFor,
    conditions: Conditions,
    n_draws: int,
    rng: np.random.Generator,
    quasi: bool,
) -> tuple[Array, Array]:
    """`Sampler.draw` for any possible scenarios."""
    scores = np.empty((len(conditions), n_draws, len(conditions.is_value)))
    effective = np.empty(len(conditions))
    for rows in conditions.groups():
        drawn, effective[rows] = sampler_for(conditions.take(rows)).draw(n_draws, rng, quasi)
        scores[rows] = drawn.reshape(len(rows), n_draws, -1)
    return scores.reshape(-1, scores.shape[2]), effective


def count_effective(effective: Array, n_draws: int) -> float:
    """How many draws are sound, of `n_draws` for each scenario, picked from `effective` points."""
    return float(np.minimum(effective * n_draws / (n_draws + _FEW_POINTS - 1), n_draws).sum())


def warn_if_few(n_effective: float, n_samples: int) -> None:
    """Say how many conditional draws are effective, if that is clearly not all."""
    if n_effective < 0.99 * n_samples:
        warn(
            f"The {n_samples} conditional samples are approximate, and rest on an effective sample "
            f"of only {n_effective:.0f} rows. Give less extreme conditions or, for exact draws, "
            "fit with the given columns in conditioning."
        )


def warn_if_rough(chances: Array, errors: Array) -> None:
    """Say so if a chance is far from its goal of precision."""
    if (rough := errors > _ROUGH * chances).any():
        row = int(rough.argmax())
        warn(
            f"{rough.sum()} of {len(rough)} probabilities are rough: that of box {row} is "
            f"{chances[row]:.2g}, with a standard error of {errors[row] / chances[row]:.0%}. Raise "
            "n_samples, or fit with the limited columns in conditioning."
        )


def _first_miss(boxes: Conditions, column: int, is_above: bool) -> Conditions:
    """The events that the columns before `column` keep to their ranges, and it leaves its own."""
    lower, upper = boxes.limits.lower.copy(), boxes.limits.upper.copy()
    lower[column:], upper[column:] = -np.inf, np.inf
    if is_above:
        lower[column] = boxes.limits.upper[column]
    else:
        upper[column] = boxes.limits.lower[column]
    return Conditions.of_ranges(lower, upper)
