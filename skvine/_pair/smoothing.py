"""The nonparametric estimate: local log-quadratic likelihood on binned normal scores.

The fit is exact for a Gaussian copula at every bandwidth, so it pays little for strong
dependence. With a Gaussian kernel it has a closed form in the local mean and covariance, and
these are small matrix products whatever the number of rows.

It is a binned form of Geenens, Charpentier and Paindaveine's (2017) estimator. The count of degrees
of freedom is our own, and `tests/pair` holds it to the optimism on held-out rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._core.intervals import Intervals
from .._utils.chunks import CHUNK
from .._utils.typing import Array
from .families.nonparametric import MASSES, SCORES, SIZE, STEP

# From under half a step of the grid to about the spread of the scores.
_BANDWIDTHS = 0.06 * 1.55 ** np.arange(8)
# Waves gain nothing from a little less smoothing than the most, so the search also starts midway.
_STARTS = ((7, 7), (3, 3))
_PLACES = set(np.ndindex(len(_BANDWIDTHS), len(_BANDWIDTHS)))
# Each knot stands for the box between these edges.
_EDGES = np.concatenate([[0.0], ndtr(SCORES[:-1] + STEP / 2), [1.0]])
_BOXES = np.diff(_EDGES)
# From the steps of a density to its probability in each box.
_RAMP = np.tri(SIZE, SIZE + 1) * _BOXES[:, None]
# One row of independence is added to the data, so that no region is ruled out.
_PRIOR = np.outer(_BOXES, _BOXES).astype(np.float32)
# As in the corrected AIC, a degree of freedom costs more in a small sample: double at this size.
# Without that, regressions on 30 rows of the corpus have 12% more CRPS.
_SMALL_SAMPLE = 60
# In a local quadratic fit with a Gaussian kernel, a row at the local mean has the leverage
# 3 / 2 over the kernel's count. Two axes take its square, so that the margins' part cancels, and
# add half the fourth power of the row's distance from that mean.
_LEVERAGE = 1.5
# A kernel narrower than the grid would see no spread at all, so a box's own variance is added.
_BOX_VARIANCES = (STEP / _BANDWIDTHS) ** 2 / 12
_ONES = np.ones(SIZE, np.float32)
# NumPy takes two to three times as long with a scalar as with a table of this size.
_ONE, _THREE, _FORTY = (np.full((SIZE, SIZE), k, np.float32) for k in (1, 3, 40))
# One row of the kernel's own variance, and that row's share of a box's.
_PULLS = (1 + _BOX_VARIANCES[:, None, None] * _ONE).astype(np.float32)


def _kernels() -> Array:
    """Kernel weights times powers 0 to 2 of the distance: (bandwidth, power, knot, knot).

    The square includes a box's variance.
    """
    distance = (SCORES - SCORES[:, None]) / _BANDWIDTHS[:, None, None]
    kernel = np.exp(-0.5 * distance**2) * (np.abs(distance) < 6)
    powers = [distance**0, distance, distance**2 + _BOX_VARIANCES[:, None, None]]
    return np.stack([kernel * power for power in powers], axis=1).astype(np.float32)


_KERNELS = _kernels()
_TRANSPOSED = np.ascontiguousarray(_KERNELS.swapaxes(2, 3))
_WEIGHTS = _KERNELS[:, 0].reshape(-1, SIZE)
# The probability that a kernel covers, as (bandwidth, knot).
_WINDOWS = (_KERNELS[:, 0] @ _BOXES / _LEVERAGE).astype(np.float32)


class _Estimate(NamedTuple):
    score: float
    df: float
    table: Array


def estimate_density(
    x: Intervals, y: Intervals, weights: Array, penalty: float
) -> tuple[Array, float]:
    """Return the density at the knots and its effective degrees of freedom.

    The two bandwidths maximise the log-likelihood less `penalty` for each degree of freedom.
    """
    # Intervals' widths are binned too. A margin's average would let narrow intervals hide among
    # wide ones elsewhere, and be fitted for free.
    masses = [weights * intervals.mass for intervals in (x, y) if not intervals.all_points]
    counts, *widths = _binned(x, y, [weights, *masses])
    counts += _PRIOR
    x_margin, y_margin = counts.dot(_ONES), _ONES.dot(counts)
    x_df, x_blur = _axis(x_margin, counts, None if x.all_points else widths[0])
    y_df, y_blur = _axis(y_margin, counts.T, None if y.all_points else widths[-1].T)
    df_inflation = 1 + (_SMALL_SAMPLE / weights.sum()) ** 2
    total = float(x_margin.dot(_ONES))
    along_x: dict[int, Array] = {}

    def smooth(i: int, j: int) -> _Estimate:
        if i not in along_x:
            along_x[i] = _KERNELS[i].reshape(-1, SIZE).dot(counts)
        table, local, distance = _local_fit(along_x[i], i, j)
        table *= total / table.dot(_ONES).dot(_ONES)
        table += _PRIOR
        if x_blur is not None:
            local *= x_blur[i]
        if y_blur is not None:
            local *= y_blur[j].T
        # A row cannot weigh more in its own estimate than it would with no other row near.
        shares = (counts / np.maximum(local, _ONE)).ravel()
        near = np.minimum(distance, _THREE).ravel()
        df = _LEVERAGE**2 * float(shares.dot(_ONE.ravel())) + 0.5 * float(shares.dot(near * near))
        df = max(df - x_df[i] - y_df[j] + 1, 2.0) * df_inflation
        margins = x_margin.dot(np.log(table.dot(_ONES) / total)) + y_margin.dot(
            np.log(_ONES.dot(table))
        )
        loglik = float(counts.ravel().dot(np.log(table).ravel()) - margins)
        return _Estimate(loglik - penalty * df, df, table)

    best = _search(smooth)
    return _with_uniform_margins(best.table.astype(float)), best.df


def _search(smooth: Callable[[int, int], _Estimate]) -> _Estimate:
    """Move one bandwidth for as long as that gains, then the other, until neither does."""
    seen = {place: smooth(*place) for place in _STARTS}
    best, before = max(seen, key=lambda place: seen[place].score), None
    while best != before:
        before = best
        for di, dj in (-1, 0), (0, -1), (1, 0), (0, 1):
            while (place := (best[0] + di, best[1] + dj)) in _PLACES and place not in seen:
                seen[place] = smooth(*place)
                if seen[place].score > seen[best].score:
                    best = place
    return seen[best]


def _binned(x: Intervals, y: Intervals, values: list[Array]) -> Array:
    """Each of `values`, summed in each box of the grid."""
    size = SIZE + 1
    tables = np.zeros((len(values), size * size))
    for rows in (slice(first, first + CHUNK) for first in range(0, len(x), CHUNK)):
        x_places, x_shares = _spread(x if len(x) <= CHUNK else x[rows], x.all_points)
        y_places, y_shares = _spread(y if len(y) <= CHUNK else y[rows], y.all_points)
        places = ((x_places * size)[:, None] + y_places).ravel()
        for table, own in zip(tables, values, strict=True):
            table += np.bincount(
                places, ((x_shares * own[rows])[:, None] * y_shares).ravel(), size**2
            )
    sums = tables.reshape(-1, size, size)
    if x.all_points and y.all_points:
        return sums[:, :SIZE, :SIZE].astype(np.float32)
    sums = sums[:, :SIZE] if x.all_points else _RAMP @ sums
    sums = sums[:, :, :SIZE] if y.all_points else sums @ _RAMP.T
    return np.maximum(sums, 0).astype(np.float32)


def _spread(intervals: Intervals, points: bool) -> tuple[Array, Array]:
    """Each point's two nearest knots, and its shares in them.

    An interval is spread evenly over at least one step of the grid. It has four places at which its
    density steps instead, and the heights of those steps.
    """
    centre = np.minimum(np.maximum(intervals.centre, SCORES[0]), SCORES[-1])
    if points:
        position = centre / STEP + SIZE // 2
        knot = position.astype(np.intp)
        share = position - knot
        return np.array([knot, knot + 1]), np.array([1 - share, share])
    ends = np.array(
        [
            np.minimum(intervals.lower, centre - STEP / 2),
            np.maximum(intervals.upper, centre + STEP / 2),
        ]
    )
    box = np.minimum(np.maximum(ends / STEP + SIZE / 2, 0), SIZE - 1).astype(np.intp)
    ends = ndtr(ends)
    share = (ends - _EDGES[box]) / _BOXES[box]
    height = np.array([[1.0], [-1.0]]) / (ends[1] - ends[0])
    return np.concatenate([box, box + 1]), np.concatenate([height * (1 - share), height * share])


def _axis(margin: Array, counts: Array, widths: Array | None) -> tuple[list[float], Array | None]:
    """For each bandwidth of the first axis: its margin's degrees of freedom, and its `_blur`."""
    local, blur = _WEIGHTS.dot(margin).reshape(-1, SIZE), None
    if widths is not None:
        local *= _blur(_WINDOWS, widths @ _ONES / margin)
        blur = _blur(_WINDOWS[:, :, None], widths / counts)
    return (_LEVERAGE / np.maximum(local, 1)).dot(margin).tolist(), blur


def _blur(window: Array, width: Array) -> Array:
    """The factor by which an interval's width dilutes its influence on its own estimate."""
    return np.sqrt(1 + (width / window) ** 2)


def _local_fit(along_x: Array, i: int, j: int) -> tuple[Array, Array, Array]:
    """At each knot: the unscaled fit, the kernel's count, and the squared distance to its mean.

    The local covariance has one row's pull to the kernel's, or a lone point would make it singular.
    """
    kernels = _TRANSPOSED[j]
    sums, more = along_x.dot(kernels[0]), along_x[: 2 * SIZE].dot(kernels[1])
    local, sum_x, var_x = sums[:SIZE], sums[SIZE : 2 * SIZE], sums[2 * SIZE :]
    sum_y, cov, var_y = more[:SIZE], more[SIZE:], along_x[:SIZE].dot(kernels[2])
    mean_x, mean_y, count = sum_x / local, sum_y / local, local + _ONE
    # These three are the covariances times `count`.
    var_x += _PULLS[i] - sum_x * mean_x
    var_y += _PULLS[j] - sum_y * mean_y
    cov -= sum_x * mean_y
    slope = cov / var_x
    var_y -= slope * cov
    mean_y -= slope * mean_x
    distance = (mean_x * mean_x / var_x + mean_y * mean_y / var_y) * count
    spread = np.sqrt(var_x * var_y * np.exp(np.minimum(distance, _FORTY)))
    return local * count / spread, local, distance


def _with_uniform_margins(table: Array) -> Array:
    """Sinkhorn scaling towards the knots' masses, then a rank-one term for what is lacking."""
    rows = np.ones(SIZE)
    for step in range(30):
        columns = MASSES / rows.dot(table)
        before, rows = rows, MASSES / table.dot(columns)
        if step % 3 == 2 and np.abs(rows / before - 1).max() < 1e-4:
            break
    sums = rows.dot(table)
    columns = np.minimum(MASSES / sums, columns) * (1 - 1e-9)
    lack_x, lack_y = MASSES - rows * table.dot(columns), MASSES - sums * columns
    lacking = (lack_x / MASSES)[:, None].dot([lack_y / MASSES / lack_x.sum()])
    return table * (rows / MASSES)[:, None].dot([columns / MASSES]) + lacking
