"""Maximise a smooth function of a few bounded parameters from a good start.

Each round evaluates a whole finite-difference stencil in one vectorised call, and two or three
rounds suffice. SciPy's minimisers take one point a call and need several times as many.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations

import numpy as np

from .._utils.typing import Array

_DELTA = 1e-4
_MAX_ROUNDS = 25
# In log-likelihood: a step that promises less is the last.
_SMALL_GAIN = 0.05


def maximise(
    function: Callable[[Array], Array], start: Array, low: Array, high: Array, goal: float = -np.inf
) -> tuple[Array, float]:
    """Return the best point and its value. `function` maps points, one a row, to values.

    The search is given up once `goal` is clearly out of reach.
    """
    low, high = low + _DELTA, high - _DELTA
    point = np.minimum(np.maximum(start, low), high)
    stencil = _stencil(len(start))
    values = function(point + stencil)
    radius = 1.0
    for _ in range(_MAX_ROUNDS):
        gradient, hessian = _derivatives(values, len(start))
        step = _newton_step(gradient, hessian, low - point, high - point, radius)
        gain = gradient @ step + 0.5 * step @ hessian @ step
        if not gain > 1e-6 or values[0] + 3 * gain + 0.5 < goal:
            break
        if gain < _SMALL_GAIN:
            last = function((point + step)[None])[0]
            if last > values[0]:
                return point + step, float(last)
            break
        trial = function(point + step + stencil)
        if trial[0] > values[0] and np.isfinite(trial).all():
            point, values, radius = point + step, trial, min(2 * radius, 1.0)
        else:
            radius = np.abs(step).max() / 4
    return point, float(values[0])


@lru_cache
def _stencil(size: int) -> Array:
    axes = np.eye(size)
    corners = [axes[i] + axes[j] for i, j in combinations(range(size), 2)]
    return _DELTA * np.vstack([np.zeros(size), axes, -axes, *corners])


def _derivatives(values: Array, size: int) -> tuple[Array, Array]:
    change = values[1:] - values[0]
    ahead, behind = change[:size], change[size : 2 * size]
    hessian = np.diag(ahead + behind)
    for corner, (i, j) in zip(change[2 * size :], combinations(range(size), 2), strict=True):
        hessian[i, j] = hessian[j, i] = corner - ahead[i] - ahead[j]
    return (ahead - behind) / (2 * _DELTA), hessian / _DELTA**2


def _newton_step(gradient: Array, hessian: Array, low: Array, high: Array, radius: float) -> Array:
    """A step uphill within [low, high]. A parameter that would leave is held at its bound."""
    if len(gradient) == 1:
        slope = gradient[0]
        length = slope / max(abs(hessian[0, 0]), abs(slope) / radius + 1e-9)
        return np.array([min(max(length, low[0]), high[0])])
    step = np.zeros_like(gradient)
    free = ~(((low > -1e-12) & (gradient < 0)) | ((high < 1e-12) & (gradient > 0)))
    while free.any():
        curvatures, axes = np.linalg.eigh(hessian[free][:, free])
        slope = (gradient + hessian @ step)[free] @ axes
        move = np.zeros_like(step)
        move[free] = axes @ (slope / np.maximum(np.abs(curvatures), np.abs(slope) / radius + 1e-9))
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(move != 0, (np.where(move > 0, high, low) - step) / move, np.inf)
        blocked = room.argmin()
        step += min(room[blocked], 1) * move
        if room[blocked] >= 1:
            break
        free[blocked] = False
    return step
