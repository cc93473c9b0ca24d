"""The nonparametric estimate: local log-quadratic likelihood on binned normal scores.

The fit is exact for a Gaussian copula at every bandwidth, so it pays little for strong
dependence. With a Gaussian kernel it has a closed form in the local mean and covariance, and
these are small matrix products whatever the number of rows.

It is a binned form of Geenens, Charpentier and Paindaveine's (2017) estimator. The count of degrees
of freedom is our own, and the constants in it are empirical, with no derivation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._core.cells import Cells
from .._utils.typing import Array
from .families.nonparametric import MASSES, SCORES, SIZE, STEP

_BANDWIDTHS = 0.06 * 1.55 ** np.arange(8)
_FIRST_TRIES = (4, 7)
# Each knot stands for the box between these edges.
_EDGES = np.concatenate([[0.0], ndtr(SCORES[:-1] + STEP / 2), [1.0]])
_BOXES = np.diff(_EDGES)
# As in the corrected AIC, a degree of freedom costs more in a small sample: double at this size.
_SMALL_SAMPLE = 60
# Rows of independence added to the data, so that no region is ruled out.
_PRIOR_ROWS = 1.0
# Rows' worth of pull on the local covariance, which a lone point would make singular.
_STEADYING_ROWS = 1.0


def _kernels() -> Array:
    """Kernel weights times powers 0 to 2 of the distance: (bandwidth, power, knot, knot)."""
    distance = (SCORES - SCORES[:, None]) / _BANDWIDTHS[:, None, None]
    kernel = np.exp(-0.5 * distance**2) * (np.abs(distance) < 6)
    return np.stack([kernel, kernel * distance, kernel * distance**2], axis=1).astype(np.float32)


_KERNELS = _kernels()
# The probability that a kernel covers, as (bandwidth, knot).
_WINDOWS = (_KERNELS[:, 0] @ _BOXES / 1.5).astype(np.float32)


class _Axis(NamedTuple):
    """One variable spread over the knots."""

    places: Array  # (4, n): where each row's density steps
    steps: Array  # (4, n): and by how much
    df: Array  # (bandwidth,): degrees of freedom of the margin's own smooth


class _Estimate(NamedTuple):
    score: float
    df: float
    table: Array


def estimate_density(x: Cells, y: Cells, weights: Array, penalty: float) -> tuple[Array, float]:
    """Return the density at the knots and its effective degrees of freedom.

    The two bandwidths maximise the log-likelihood less `penalty` for each degree of freedom.
    """
    first, second = _axis(x, weights), _axis(y, weights)
    density = _binned(first, second, weights) + _PRIOR_ROWS
    counts = (density * np.outer(_BOXES, _BOXES)).astype(np.float32)
    # How wide the cells are at each pair of knots. A margin's average would let narrow cells hide
    # among wide ones elsewhere, and be fitted for free.
    widths = [
        None
        if cells.all_points
        else (_binned(first, second, weights * cells.mass) / density).astype(np.float32)
        for cells in (x, y)
    ]

    df_inflation = max(_df_inflation(x, weights), _df_inflation(y, weights))
    df_inflation *= 1 + (_SMALL_SAMPLE / weights.sum()) ** 2

    def smooth(i: int, j: int) -> _Estimate:
        blur = _blur(_WINDOWS[i][:, None], widths[0]) * _blur(_WINDOWS[j], widths[1])
        table, loglik, joint_df = _smooth(counts, blur, i, j)
        df = max(joint_df - first.df[i] - second.df[j] + 1, 2.0) * df_inflation
        return _Estimate(loglik - penalty * df, float(df), table)

    tried = {(k, k): smooth(k, k) for k in _FIRST_TRIES}
    best, previous = max(tried, key=lambda place: tried[place].score), None
    while best != previous:
        previous = i, j = best
        for place in (best, (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
            if place not in tried and 0 <= min(place) <= max(place) < len(_BANDWIDTHS):
                tried[place] = smooth(*place)
        best = max(tried, key=lambda place: tried[place].score)
    return _with_uniform_margins(tried[best].table.astype(float)), tried[best].df


def _axis(cells: Cells, weights: Array) -> _Axis:
    """Spread each cell evenly over its interval, widened to at least one step of the grid."""
    centre = np.clip(cells.centre, SCORES[0], SCORES[-1])
    ends = np.stack(
        [np.minimum(cells.lower, centre - STEP / 2), np.maximum(cells.upper, centre + STEP / 2)]
    )
    box = np.clip(ends / STEP + SIZE / 2, 0, SIZE - 1).astype(np.intp)
    ends = ndtr(ends)
    share = (ends - _EDGES[box]) / _BOXES[box]
    height = np.array([[1.0], [-1.0]]) / (ends[1] - ends[0])
    index, steps = np.vstack([box, box + 1]), np.vstack([height * (1 - share), height * share])

    def spread(values: Array) -> Array:
        totals = np.bincount(index.ravel(), (steps * values).ravel(), SIZE + 1).cumsum()[:SIZE]
        return np.maximum(totals, 0)

    density = spread(weights) + _PRIOR_ROWS
    counts = density * _BOXES
    blur = _blur(_WINDOWS, None if cells.all_points else spread(weights * cells.mass) / density)
    df = (1.5 * counts / np.maximum(_KERNELS[:, 0] @ counts / blur, 1)).sum(axis=1)
    return _Axis(index, steps, df)


def _binned(x: _Axis, y: _Axis, weights: Array) -> Array:
    """The density of the rows' weights at the knots."""
    size = SIZE + 2
    steps = np.zeros(size * size)
    for index, step in zip(x.places * size, x.steps * weights, strict=True):
        steps += np.bincount((index + y.places).ravel(), (step * y.steps).ravel(), size**2)
    return np.maximum(steps.reshape(size, size).cumsum(0).cumsum(1)[:SIZE, :SIZE], 0)


def _df_inflation(cells: Cells, weights: Array) -> float:
    """The factor, measured on held-out rows, by which a point mass hides degrees of freedom.

    Its wide cells seem to steady the fit at the points beside them, but hold no detail.
    """
    if cells.all_points or not np.any(cells.lower == cells.upper):
        return 1.0
    return 1 + 10 * float(np.cov(cells.mass * cells.wide, aweights=weights, ddof=0))


def _blur(window: Array, width: Array | None) -> Array | float:
    """The share of its influence on its own estimate that a cell of some width keeps."""
    return 1.0 if width is None else window / np.sqrt(window * window + width * width)


def _smooth(counts: Array, blur: Array | float, i: int, j: int) -> tuple[Array, float, float]:
    """The fit with the i-th and j-th bandwidths, its log-likelihood, and its leverages' sum."""
    partial = _KERNELS[i] @ counts
    local, sum_x, sum_xx = partial @ _KERNELS[j, 0].T
    sum_y, sum_xy = partial[:2] @ _KERNELS[j, 1].T
    sum_yy = partial[0] @ _KERNELS[j, 2].T
    mean_x, mean_y = sum_x / local, sum_y / local
    scale = 1 / (local + _STEADYING_ROWS)
    var_x = (sum_xx - sum_x * mean_x + _STEADYING_ROWS) * scale
    var_y = (sum_yy - sum_y * mean_y + _STEADYING_ROWS) * scale
    cov = (sum_xy - sum_x * mean_y) * scale
    # A kernel narrower than the grid sees no spread at all.
    var_x += np.float32((STEP / _BANDWIDTHS[i]) ** 2 / 12)
    var_y += np.float32((STEP / _BANDWIDTHS[j]) ** 2 / 12)
    det = var_x * var_y - cov * cov
    distance = (var_y * mean_x * mean_x + (var_x * mean_y - 2 * cov * mean_x) * mean_y) / det
    table = local * np.exp(-0.5 * np.minimum(distance, 40)) / np.sqrt(det)
    table *= counts.sum() / table.sum()
    table += _FLOOR

    rows, columns = table.sum(axis=1), table.sum(axis=0)
    loglik = np.vdot(counts, np.log(table * (rows.sum() / rows)[:, None] / columns))
    # A row cannot weigh more in its own estimate than it would with no other row near.
    leverage = 1 / np.maximum(local / blur, 1)
    joint_df = np.vdot(counts, (2.25 + 0.5 * np.minimum(distance, 3) ** 2) * leverage)
    return table, float(loglik), float(joint_df)


_FLOOR = (_PRIOR_ROWS * np.outer(_BOXES, _BOXES)).astype(np.float32)


def _with_uniform_margins(table: Array) -> Array:
    """Sinkhorn scaling towards the knots' masses, then a rank-one term for what is lacking."""
    rows = np.ones(SIZE)
    for _ in range(30):
        columns = MASSES / (rows @ table)
        rows = MASSES / (table @ columns)
    table = table * rows[:, None] * columns
    table *= np.minimum(MASSES / table.sum(axis=0), 1) * (1 - 1e-9)
    lack_x, lack_y = MASSES - table.sum(axis=1), MASSES - table.sum(axis=0)
    return (table + np.outer(lack_x, lack_y) / lack_x.sum()) / np.outer(MASSES, MASSES)
