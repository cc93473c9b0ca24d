"""A transformation model: a rising function of the target is its location plus a residual.

Every quantile then moves with the location, whatever the kind of target. The function is a sum,
with positive weights, of the target, its logarithm and ramps in its normal score. So it holds
effects that add, effects that multiply, and the thresholds of an ordered probit model.

References
----------
Hothorn, Möst and Bühlmann (2018). Most likely transformations. Scandinavian Journal of Statistics
45, 110-134.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from .._core.intervals import SCORE_LIMIT, Intervals, log_normal_pdf, normal_mass
from .._core.measures import score_moments
from .._data.dataset import Dataset
from .._margins import Margin, fit_smooth_margin
from .._margins.spline import Spline
from .._model.regression.location_scale import LocationScale
from .._model.regression.score_maps import cuts_of
from .._profile import UNBOUNDED
from .._utils.typing import Array
from .lines import SUREST
from .newton import working_rows

# The normal scores at which the function is kept. They crowd where the rows are.
_GRID = 2 * np.sinh(np.linspace(-1, 1, 601) * np.arcsinh(SCORE_LIMIT / 2))
# The most ramps, the rows that each needs, and rows enough for so few weights.
_MOST_RAMPS, _ROWS_A_RAMP, _MOST_ROWS = 8, 40, 5000
# The least slope in the normal score, in standard deviations of the residual. With none, the
# residual's tail would run through all of the target's at once.
_LEAST_SLOPE = 0.02
# A normal prior on the weights, whose parts have about the residual's spread, keeps them finite
# where the location separates the classes.
_PRIOR_SPREAD = 10.0
# A row that is all but certain keeps this much information, and so a finite working response.
_LEAST_INFORMATION = 0.02
# Where more of the rows than this are intervals, their working response is far from symmetric.
_MOST_WIDE = 0.25


@dataclass(frozen=True)
class Transformation:
    """The function's `heights` on the grid, which are the `centres` plus a standard normal error.

    The centres are a `line` in the location. `basis` has the function's parts, as (grid, part),
    and `scores` the targets' intervals on their margin. `n_parts` have weight.
    """

    data: Dataset
    scores: Intervals
    basis: Array
    heights: Array
    centres: Array
    line: Array
    loglik: float = -np.inf
    n_parts: int = 1

    @classmethod
    def starts(cls, data: Dataset) -> list[Transformation]:
        """With no location, one for each plain scale: scores, the target, and its logarithm."""
        scores, weights = data.response(data.target.margin), data.sample.weights
        plain, starts = _plain_scales(data.target.margin, data.y), []
        plain.insert(0, _continued(plain[0], scores.centre) if plain else _GRID)
        basis = np.column_stack([*plain, _ramps(plain[0], scores, data.sample.size)])
        for heights in plain:
            values = np.interp(scores.centre, _GRID, heights)
            centre = np.average(values, weights=weights)
            spread = np.sqrt(np.average((values - centre) ** 2, weights=weights)) or 1.0
            flat = np.zeros(len(values)), np.zeros(2)
            starts.append(cls(data, scores, basis, (heights - centre) / spread, *flat))
        return starts

    def at(self, location: Array) -> Transformation:
        """The most likely function and line. A location that has found nothing gets no slope."""
        rows, sample = self.data.sample.at_most(_MOST_ROWS, self.data.folds)
        shares = sample.weights / sample.size
        weights, line, loglik = _most_likely(
            self.basis, self.scores[rows], location[rows], shares, self.data.sample.size
        )
        if line[1] < 0:
            return self.at(np.zeros(len(location)))
        heights = self.basis @ weights
        heights, line = heights - (middle := heights[len(_GRID) // 2]), line - [middle, 0]
        # The first part is always there, if only with the least slope.
        n_parts = max(int(np.count_nonzero(weights[1:]) + (weights[0] > 2 * _LEAST_SLOPE)), 1)
        centres = line[0] + line[1] * location
        return Transformation(
            self.data, self.scores, self.basis, heights, centres, line, loglik, n_parts
        )

    def working(self) -> Dataset:
        """The weighted regression of one step."""
        means, information = score_moments(residuals := self._residuals())
        information = np.broadcast_to(information, means.shape).clip(_LEAST_INFORMATION)
        wide = np.average(residuals.wide, weights=self.data.sample.weights)
        y = self.centres + means / information
        return working_rows(self.data, y, information, needs_mean=bool(wide > _MOST_WIDE))

    def scale(self) -> LocationScale:
        """The step, with a smooth margin in place of the normal error."""
        residuals, sample = self._residuals(), self.data.sample
        rng = np.random.default_rng(self.data.seed)
        drawn = residuals.inner(rng.random(len(residuals)))
        # An exact formula leaves no residual, and a margin needs some.
        drawn = drawn + 1e-3 * rng.normal(size=len(drawn))
        # The function's values must stay within the limit of a score.
        unit = np.abs(self.heights).max() / SCORE_LIMIT
        residual = fit_smooth_margin(drawn / unit, sample.weights * sample.efficiency(drawn, drawn))
        heights, df = self.heights / unit, self.n_parts - 1
        warp = Spline.through(_GRID, heights, np.gradient(heights, _GRID), "transformation", df)
        support = residual, np.empty(0), *UNBOUNDED, 0.0, UNBOUNDED
        lines = self.line / unit, np.array([1.0, 0.0]), np.zeros((2, 0))
        return LocationScale(*support, residual, *lines, SUREST, warp=warp)

    def _residuals(self) -> Intervals:
        def residual(scores: Array) -> Array:
            values = np.interp(scores, _GRID, self.heights) - self.centres
            return np.where(np.isinf(scores), scores, values.clip(-SCORE_LIMIT, SCORE_LIMIT))

        return self.scores.mapped(residual)


def _plain_scales(margin: Margin, y: Array) -> list[Array]:
    """The target on the grid, in units of its range, and its logarithm if it is positive."""
    if not margin.is_discrete:
        values = margin.quantile(_GRID)
    elif len(atoms := margin.atoms) > 2:
        values = np.interp(_GRID, cuts_of(margin), atoms[1:] / 2 + atoms[:-1] / 2)
    else:
        return []
    logs = [np.log(np.maximum(values / y.min(), 1e-3))] if y.min() > 0 else []
    return [(values - y.min()) / np.ptp(y), *logs]


def _continued(values: Array, seen: Array) -> Array:
    """The grid's scores, which beyond those `seen` grow at least in step with the `values`.

    A margin's tail is heavy, so a line in its scores would be an explosion in the target.
    """
    scores, slopes = _GRID, np.gradient(values, _GRID) + 1e-12
    for end, beyond, outer in (
        (seen.min(), np.less, np.minimum),
        (seen.max(), np.greater, np.maximum),
    ):
        # The chord from the middle keeps the line from soaring where the values are level.
        height, middle = np.interp([end, 0], _GRID, values)
        slope = max(np.interp(end, _GRID, slopes), abs(height - middle) / (abs(end) + 1e-9))
        scores = np.where(beyond(_GRID, end), outer(_GRID, end + (values - height) / slope), scores)
    return scores


def _ramps(grid: Array, scores: Intervals, n_rows: float) -> Array:
    """Ramps between quantiles of the intervals' ends, as (grid, ramp). The outer ones go on."""
    ends = np.union1d(scores.lower, scores.upper)
    ends = ends[np.isfinite(ends)]
    # A few classes each get their threshold, however few the rows.
    count = _MOST_RAMPS if len(ends) <= _MOST_RAMPS else min(n_rows // _ROWS_A_RAMP, _MOST_RAMPS)
    knots = np.unique(np.quantile(ends, np.linspace(0, 1, int(count) + 1), method="nearest"))[1:-1]
    ramps = grid[:, None].clip(np.append(-np.inf, knots), np.append(knots, np.inf))
    return ramps if len(knots) else ramps[:, :0]


def _most_likely(
    basis: Array, scores: Intervals, location: Array, shares: Array, n_rows: float
) -> tuple[Array, Array, float]:
    """The parts' weights, the line and the mean log-likelihood. The problem is convex."""

    def on_rows(table: Array, x: Array) -> Array:
        return np.column_stack([np.interp(x, _GRID, part) for part in table.T])

    # The search is well conditioned on what the location leaves of each part.
    centre, spread = shares @ location, location.std()
    x = (location - centre) / spread if np.ptp(location) else np.zeros(len(location))
    design = np.column_stack([np.ones(len(x)), x])
    middles = on_rows(basis, scores.centre)
    lines = np.linalg.lstsq((design.T * shares) @ design, (design.T * shares) @ middles)[0]
    widths = on_rows(basis, scores.inner(0.85)) - on_rows(basis, scores.inner(0.15))
    units = np.sqrt(shares @ ((middles - design @ lines) ** 2 + widths**2 / 4)) + 1e-6
    lower, upper = (
        np.hstack([(on_rows(basis, end) - design @ lines) / units, -design])
        for end in (scores.lower, scores.upper)
    )
    wide = scores.wide | scores.missing
    slopes = on_rows(np.gradient(basis, _GRID, axis=0), scores.centre[~wide]) / units
    points, lower, upper = upper[~wide], lower[wide], upper[wide]
    open_below, open_above = np.isinf(scores.lower[wide]), np.isinf(scores.upper[wide])
    of_points, of_intervals, precision = shares[~wide], shares[wide], 1 / n_rows / _PRIOR_SPREAD**2

    def cost(p: Array) -> tuple[float, Array]:
        errors, rises = points @ p, slopes @ p[:-2]
        low, high = np.where(open_below, -40, lower @ p), np.where(open_above, 40, upper @ p)
        masses = normal_mass(low, high).clip(0) + 1e-200
        loglik = of_points @ (log_normal_pdf(errors) + np.log(rises))
        loglik += of_intervals @ np.log(masses)
        pulls = (of_intervals * np.exp(log_normal_pdf(end)) / masses for end in (high, low))
        gradient = next(pulls) @ upper - next(pulls) @ lower - (of_points * errors) @ points
        gradient[:-2] += (of_points / rises) @ slopes
        return precision * p @ p / 2 - loglik, precision * p - gradient

    size = basis.shape[1]
    bounds = [(_LEAST_SLOPE * units[0], None), *[(0, None)] * (size - 1), *[(None, None)] * 2]
    start = np.append(np.full(size, 1 / size), [0, 0])
    found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds)
    weights = found.x[:-2] / units
    intercept, slope = found.x[-2:] + lines @ weights
    slope = slope / spread if x.any() else 0.0
    return weights, np.array([intercept - slope * centre, slope]), -float(found.fun)
