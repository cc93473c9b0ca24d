"""The log-likelihood of every family at many parameter values, by one matrix product.

Log densities are tabulated once on a grid of normal scores. Spreading the data over that grid
with interpolation weights turns each candidate's log-likelihood into a dot product.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .families.base import Family
from .formulas import Formulas

_SIZE, _EXTENT = 33, 4.0
_STEP = 2 * _EXTENT / (_SIZE - 1)
_CHUNK = 4096
# Cubic interpolation would overshoot next to the steep walls of a near-singular density.
_LOG_FLOOR = -200.0
# Reading the tables takes most of the time, so only parameters whose correlation is within this
# of the data's are tried, and a few more on each side.
_WINDOW, _BEYOND = 0.1, 4


class Start(NamedTuple):
    """A family's best tabulated parameters under one rotation."""

    family: Family
    rotation: int
    params: Array
    loglik: float


class _Table(NamedTuple):
    """Parameters with their log densities on the grid, by rising correlation of the scores."""

    params: Array
    log_densities: Array
    correlations: Array


def screen(families: list[Family], x: Array, y: Array, weights: Array, coarse: bool) -> list[Start]:
    """The best start of each family and rotation, for points with normal scores `x` and `y`.

    Unless they stand for `coarse` intervals, only parameters near their correlation are tried.
    """
    spread = np.zeros((_SIZE, _SIZE), dtype=np.float32)
    for first in range(0, len(x), _CHUNK):
        rows = slice(first, first + _CHUNK)
        spread += _interpolation(x[rows], weights[rows]).T @ _interpolation(y[rows], 1.0)
    turns = np.array([np.rot90(spread, -k).ravel() for k in range(4)])
    turned = {(0,): turns[:1], (0, 180): turns[::2].copy(), (90, 270): turns[1::2].copy()}
    squares = (weights * x) @ x + (weights * y) @ y
    correlation = 2 * (weights * x) @ y / max(squares, 1e-300)
    # Scores that are far from standard normal may be best fitted by another correlation.
    doubt = abs(squares / (2 * weights.sum()) - 1) + 2 / np.sqrt(weights.sum())
    width = np.inf if coarse else _WINDOW + doubt
    starts = []
    for family in families:
        params, table, correlations = _tabulate(family)
        # Opposite rotations have one correlation, and so share a reading of the table.
        for sign, rotations in (1, family.rotations[::2]), (-1, family.rotations[1::2]):
            if not rotations:
                continue
            ends = [sign * correlation - width, sign * correlation + width]
            first, last = correlations.searchsorted(ends).tolist()
            first = max(first - _BEYOND, 0)
            logliks = table[first : last + _BEYOND] @ turned[rotations].T
            starts += [
                Start(family, rotation, params[first + best], float(own[best]))
                for rotation, own, best in zip(rotations, logliks.T, logliks.argmax(0), strict=True)
            ]
    return starts


@lru_cache
def _tabulate(family: Family) -> _Table:
    nodes = np.linspace(-_EXTENT, _EXTENT, _SIZE)
    x, y = np.repeat(nodes, _SIZE), np.tile(nodes, _SIZE)
    params = family.starts()
    # Small batches stay in the processor's cache.
    batches = np.array_split(params, max(1, len(params) // 16))
    table = np.vstack([Formulas(family, tuple(b.T[:, :, None])).logpdf(x, y) for b in batches])
    table = np.maximum(table, _LOG_FLOOR)
    masses = np.exp(table - (x * x + y * y) / 2)
    correlations = 2 * masses @ (x * y) / (masses @ (x * x + y * y))
    order = correlations.argsort(kind="stable")
    return _Table(params[order], table[order].astype(np.float32), correlations[order])


def _interpolation(scores: Array, weights: Array | float) -> Array:
    """Cubic Lagrange weights of each score on the grid, one row a score."""
    position = (np.minimum(np.maximum(scores, -_EXTENT), _EXTENT) + _EXTENT) / _STEP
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
