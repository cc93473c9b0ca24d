"""The log-likelihood of every family at many parameter values, by one matrix product.

Log densities are tabulated once on a grid of normal scores. Spreading the data over that grid
with interpolation weights turns each candidate's log-likelihood into a dot product.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .families.base import ALL_ROTATIONS, Family
from .formulas import Formulas

_SIZE, _REACH = 33, 4.0
_STEP = 2 * _REACH / (_SIZE - 1)
_CHUNK = 4096
# Cubic interpolation would overshoot next to the steep walls of a near-singular density.
_LOG_FLOOR = -200.0


class Start(NamedTuple):
    """A family's best tabulated parameters under one rotation."""

    family: Family
    rotation: int
    params: Array
    loglik: float


def screen(families: list[Family], x: Array, y: Array, weights: Array) -> list[Start]:
    """The best start of each family and rotation, for points with normal scores `x` and `y`."""
    spread = np.zeros((_SIZE, _SIZE), dtype=np.float32)
    for first in range(0, len(x), _CHUNK):
        rows = slice(first, first + _CHUNK)
        spread += _interpolation(x[rows], weights[rows]).T @ _interpolation(y[rows], 1.0)
    turned = np.stack([np.rot90(spread, -turns).ravel() for turns in range(4)])
    starts = []
    for family in families:
        params, table = _tabulate(family)
        for rotation in family.rotations:
            logliks = table @ turned[ALL_ROTATIONS.index(rotation)]
            best = logliks.argmax()
            starts.append(Start(family, rotation, params[best], float(logliks[best])))
    return starts


@lru_cache
def _tabulate(family: Family) -> tuple[Array, Array]:
    nodes = np.linspace(-_REACH, _REACH, _SIZE)
    x, y = np.repeat(nodes, _SIZE), np.tile(nodes, _SIZE)
    params = family.starts()
    # Small batches stay in the processor's cache.
    batches = np.array_split(params, max(1, len(params) // 16))
    table = np.vstack([Formulas(family, tuple(b.T[:, :, None])).logpdf(x, y) for b in batches])
    return params, np.maximum(table, _LOG_FLOOR).astype(np.float32)


def _interpolation(scores: Array, weights: Array | float) -> Array:
    """Cubic Lagrange weights of each score on the grid, one row a score."""
    position = (np.minimum(np.maximum(scores, -_REACH), _REACH) + _REACH) / _STEP
    node = np.minimum(np.maximum(position.astype(np.intp), 1), _SIZE - 3)
    t = position - node
    outer, inner = weights * t * (t - 1) / 6, weights * (t + 1) * (t - 2) / 2
    matrix = np.zeros(len(scores) * _SIZE, dtype=np.float32)
    node += np.arange(-1, len(matrix) - 1, _SIZE)
    for offset, weight in enumerate(
        [outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)]
    ):
        matrix[offset:][node] = weight
    return matrix.reshape(-1, _SIZE)
