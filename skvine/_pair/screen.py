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
# For each quarter turn of the grid, where each of its nodes comes from.
_TURNS = np.array([np.rot90(np.arange(_SIZE**2).reshape(_SIZE, -1), -k).ravel() for k in range(4)])
# The nodes on and above the diagonal, and their mirror images.
_HALF = np.flatnonzero(np.tri(_SIZE).T)
_MIRRORED = _HALF % _SIZE * _SIZE + _HALF // _SIZE
_HALF_TURNS = _TURNS[:, _HALF], _TURNS[:, _MIRRORED]


class Start(NamedTuple):
    """A family's best tabulated parameters under one rotation."""

    family: Family
    rotation: int
    params: Array
    loglik: float


class _Table(NamedTuple):
    """Parameters with their log densities on the grid, by rising correlation of the scores.

    A family whose arguments can be swapped has only the `_HALF` of the grid.
    """

    params: Array
    log_densities: Array
    correlations: Array


def screen(
    families: list[Family], x: Array, y: Array, weights: Array, coarse: bool, rotations: bool = True
) -> list[Start]:
    """The best start of each family and rotation, for points with normal scores `x` and `y`.

    Unless they stand for `coarse` intervals, only parameters near their correlation are tried.
    """
    spread = np.zeros(_SIZE**2, dtype=np.float32)
    for first in range(0, len(x), _CHUNK):
        rows = slice(first, first + _CHUNK)
        of_x, of_y = _interpolation(np.concatenate([x[rows], y[rows]])).reshape(2, -1, _SIZE)
        spread += ((of_x.T * weights[rows].astype(np.float32)) @ of_y).ravel()
    whole, half = spread[_TURNS], spread[_HALF_TURNS[0]] + spread[_HALF_TURNS[1]]
    n_rows, squares = float(weights.sum()), float((weights * x) @ x + (weights * y) @ y)
    correlation = 2 * float((weights * x) @ y) / max(squares, 1e-300)
    # Scores that are far from standard normal may be best fitted by another correlation.
    width = np.inf if coarse else _WINDOW + abs(squares / (2 * n_rows) - 1) + 2 / n_rows**0.5
    starts = []
    for family in families:
        params, table, correlations = _tabulate(family)
        turns = family.rotations if rotations else (0,)
        # All rotations share one reading of the table, which suits those of the right sign.
        centre = abs(correlation) if len(turns) > 1 else correlation
        first, last = correlations.searchsorted((centre - width, centre + width)).tolist()
        first = max(first - _BEYOND, 0)
        turned = half if table.shape[1] == len(_HALF) else whole
        logliks = turned[: len(turns)] @ table[first : last + _BEYOND].T
        starts += [
            Start(family, rotation, params[first + best], logliks.item(k, best))
            for k, (rotation, best) in enumerate(
                zip(turns, logliks.argmax(1).tolist(), strict=True)
            )
        ]
    return starts


@lru_cache
def _tabulate(family: Family) -> _Table:
    nodes = np.linspace(-_EXTENT, _EXTENT, _SIZE)
    x, y = np.repeat(nodes, _SIZE), np.tile(nodes, _SIZE)
    params, shares = family.starts(), np.ones(len(x))
    if type(family).transposed is Family.transposed:
        # A node on the diagonal is its own mirror image, and so gets its weight twice.
        x, y, shares = x[_HALF], y[_HALF], np.where(_HALF == _MIRRORED, 0.5, 1)
    # Small batches stay in the processor's cache.
    batches = np.array_split(params, max(1, len(params) // 16))
    table = np.vstack([Formulas(family, tuple(b.T[:, :, None])).logpdf(x, y) for b in batches])
    table = np.maximum(table, _LOG_FLOOR)
    masses = shares * np.exp(table - (x * x + y * y) / 2)
    correlations = 2 * masses @ (x * y) / (masses @ (x * x + y * y))
    order = correlations.argsort(kind="stable")
    return _Table(params[order], (shares * table[order]).astype(np.float32), correlations[order])


def _interpolation(scores: Array) -> Array:
    """Cubic Lagrange weights of each score on the grid, one row a score."""
    position = (np.minimum(np.maximum(scores, -_EXTENT), _EXTENT) + _EXTENT) / _STEP
    node = np.minimum(np.maximum(position.astype(np.intp), 1), _SIZE - 3)
    t = (position - node).astype(np.float32)
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    matrix = np.zeros(len(scores) * _SIZE, dtype=np.float32)
    node += np.arange(-1, len(matrix) - 1, _SIZE)
    for offset, weight in enumerate(
        [outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)]
    ):
        matrix[offset:][node] = weight
    return matrix.reshape(-1, _SIZE)
