"""The nonparametric estimate: local log-quadratic likelihood on binned normal scores.

The fit is exact for a Gaussian copula at every bandwidth, so it pays little for strong
dependence. With a Gaussian kernel it has a closed form in the local mean and covariance, and
these are small matrix products whatever the number of rows.

It is a binned form of Geenens, Charpentier and Paindaveine's (2017) estimator. The count of degrees
of freedom is our own, and `tests/pair` holds it to the optimism on held-out rows.
"""

from __future__ import annotations

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np

from .._core.intervals import Intervals
from .._utils.typing import Array
from .binning import BOXES, Binning, nearest_knots
from .families.nonparametric import MASSES, SCORES, SIZE, STEP

# From under half a step of the grid to about the spread of the scores.
_BANDWIDTHS = 0.06 * 1.55 ** np.arange(8)
# Waves gain nothing from a little less smoothing than the most, so the search also starts midway.
_STARTS = ((7, 7), (3, 3))
_PLACES = set(np.ndindex(len(_BANDWIDTHS), len(_BANDWIDTHS)))
# One row of independence is added to the data, so that no region is ruled out.
_PRIOR = np.outer(BOXES, BOXES).astype(np.float32)
# As in the corrected AIC, a degree of freedom costs more in a small sample: double at this size.
# Without that, regressions on 30 rows of the corpus have 12% more CRPS.
_SMALL_SAMPLE = 60
# In a local quadratic fit with a Gaussian kernel, a row at the local mean has the leverage
# 3 / 2 over the kernel's count. Two axes take its square, so that the margins' part cancels, and
# add half the fourth power of the row's distance from that mean.
_LEVERAGE = 1.5
# A kernel narrower than the grid would see no spread at all, so a box's own variance is added.
_BOX_VARIANCES = (STEP / _BANDWIDTHS) ** 2 / 12
# However few rows inform it, the widest kernel still fits their level, their mean and their spread.
_LEAST_DF = 3.0
# A bound on the time that EM takes.
_MOST_STEPS = 20
_ONES = np.ones(SIZE, np.float32)
# NumPy takes two to three times as long with a scalar as with a table of this size.
_ONE, _THREE, _FORTY, _CENTRAL = (
    np.full((SIZE, SIZE), k, np.float32) for k in (1, 3, 40, 2 * _LEVERAGE**2)
)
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
_WINDOWS = (_KERNELS[:, 0] @ BOXES / _LEVERAGE).astype(np.float32)


class _Estimate(NamedTuple):
    score: float
    df: float
    table: Array
    bandwidths: tuple[int, int]


class _BoxLeverages:
    """The leverages of points, whose sum is the degrees of freedom. A box stands for its rows.

    The margins are fixed, so a row's leverage in the copula is its joint one less its two in the
    margins. A row cannot weigh more in its own estimate than it would with no other row near.
    """

    def __init__(self, counts: Array, margins: Array) -> None:
        self.counts = counts.ravel()
        local = margins.dot(_WEIGHTS.T).reshape(2, -1, SIZE)
        self.x_df, self.y_df = (_LEVERAGE / np.maximum(local, 1) @ margins[..., None])[
            ..., 0
        ].tolist()

    def total(self, i: int, j: int, local: Array, distance: Array) -> float:
        """For two bandwidths, with the kernel's counts and distances from `_local_fit`."""
        near = np.minimum(distance, _THREE)
        near *= near
        near += _CENTRAL
        near /= np.maximum(local, _ONE)
        return 0.5 * float(near.ravel().dot(self.counts)) - self.x_df[i] - self.y_df[j] + 1


class _RowLeverages:
    """`_BoxLeverages` for intervals, among which a point has all of a point's leverage.

    Under independence, a row's leverage in the copula is the joint one times the share of each axis
    that neither it nor its kernel covers. On wide intervals the difference from the margins is too
    rough, so its excess over this product counts only as far as the rows are narrow.
    """

    def __init__(self, x: Intervals, y: Intervals, weights: Array, margins: Array) -> None:
        knots, widths = np.array([nearest_knots(x), nearest_knots(y)]), np.array([x.mass, y.mass])
        narrow = weights * (1 - widths[0]) * (1 - widths[1])
        self.boxes, self.share = knots[0] * SIZE + knots[1], float(narrow.sum() / weights.sum())
        self.narrow, self.wide = (
            own.astype(np.float32) for own in (narrow, weights - self.share * narrow)
        )
        # These are (bandwidth, axis, row). A row's width dilutes its weight in its own estimate.
        windows, widths = _WINDOWS.take(knots, axis=1), widths.astype(np.float32)
        self.blur, self.free = np.sqrt(1 + (widths / windows) ** 2), 1 - np.maximum(widths, windows)
        sums = margins.dot(_WEIGHTS.T).reshape(2, -1, SIZE)
        local = self.blur.copy()
        for axis, own in enumerate(knots):
            local[:, axis] *= sums[axis].take(own, axis=1)
        self.x_df, self.y_df = (_LEVERAGE / np.maximum(local, 1) @ self.narrow).T.tolist()

    def total(self, i: int, j: int, local: Array, distance: Array) -> float:
        """For two bandwidths, with the kernel's counts and distances from `_local_fit`."""
        joint = 1 / np.maximum(local.take(self.boxes) * self.blur[i, 0] * self.blur[j, 1], 1)
        near = np.minimum(distance.take(self.boxes), 3)
        free = _LEVERAGE**2 * float((joint * self.free[i, 0] * self.free[j, 1]).dot(self.wide))
        excess = _LEVERAGE**2 * float(joint.dot(self.narrow)) - self.x_df[i] - self.y_df[j] + 1
        return free + 0.5 * float((joint * near * near).dot(self.narrow)) + self.share * excess


def estimate_density(
    x: Intervals, y: Intervals, weights: Array, penalty: float
) -> tuple[Array, float]:
    """Return the density at the knots and its effective degrees of freedom.

    The two bandwidths maximise the log-likelihood less `penalty` for each degree of freedom.
    """
    binning = Binning(x, y)
    counts = binning.counts(weights) + _PRIOR
    margins, of_points = _margins(counts), x.all_points and y.all_points
    leverages = (
        _BoxLeverages(counts, margins) if of_points else _RowLeverages(x, y, weights, margins)
    )
    df_inflation = 1 + (_SMALL_SAMPLE / float(weights.sum())) ** 2
    total = float(margins[0].dot(_ONES))
    along_x: dict[int, Array] = {}

    def smooth(i: int, j: int) -> _Estimate:
        if i not in along_x:
            along_x[i] = _KERNELS[i].reshape(-1, SIZE).dot(counts)
        table, local, distance = _local_fit(along_x[i], i, j, total)
        df = max(leverages.total(i, j, local, distance), _LEAST_DF) * df_inflation
        of_margins = float(np.vdot(margins, np.log(_margins(table)))) - total * log(total)
        loglik = float(np.vdot(counts, np.log(table))) - of_margins
        return _Estimate(loglik - penalty * df, df, table, (i, j))

    best = _search(smooth)
    table, n_steps = best.table, 0
    if not of_points:
        table, n_steps = _iterated(best, binning, weights, penalty * df_inflation)
    return _with_uniform_margins(table.astype(float)), best.df + n_steps * df_inflation


def _margins(table: Array) -> Array:
    """The sums of a table's rows, and of its columns."""
    return np.array([table.dot(_ONES), _ONES.dot(table)])


def _iterated(
    first: _Estimate, binning: Binning, weights: Array, price: float
) -> tuple[Array, int]:
    """The table after the steps of smoothed EM that gain their `price`, and their number.

    Spreading an interval evenly takes the columns for independent within it, which weakens any
    dependence. Each step spreads it by the last estimate instead, and counts as a parameter.
    """
    (i, j), total = first.bandwidths, float(first.table.sum())
    best, table, loglik = first.table, first.table, -np.inf
    for step in range(_MOST_STEPS + 1):
        density = table / (table.dot(_ONES) / total)[:, None].dot(_ONES.dot(table)[None])
        means = np.maximum(binning.means(density), density.min())
        before, loglik = loglik, weights.dot(np.log(means))
        if loglik - before <= price:
            return best, step - 1
        counts = density * binning.counts(weights / means) + _PRIOR
        best, table = table, _local_fit(_KERNELS[i].reshape(-1, SIZE).dot(counts), i, j, total)[0]
    return best, _MOST_STEPS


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


def _local_fit(along_x: Array, i: int, j: int, total: float) -> tuple[Array, Array, Array]:
    """At each knot: the fitted count, the kernel's count, and the squared distance to its mean.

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
    table = local * count / spread
    return table * (total / table.dot(_ONES).dot(_ONES)) + _PRIOR, local, distance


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
