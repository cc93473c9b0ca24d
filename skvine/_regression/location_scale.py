"""Fit the target's centre, spread and point masses as lines in its location."""

from dataclasses import replace

import numpy as np

from .._core.moments import moments
from .._core.tobit import Tobit
from .._data.dataset import Dataset
from .._margins import fit_smooth_margin
from .._margins.spline import Spline
from .._model.regression.location_scale import LocationScale, line_at
from .._utils.typing import Array
from .lines import SUREST, least_squares, logistic_lines, spread_line
from .support import Support

# Rows for the few parameters here, and the fewest off the atoms that can show a residual.
_MOST_ROWS, _LEAST_ROWS = 20_000, 3
# An error is far if it is this many times one that so large a share of the errors stays under.
_FAR, _USUAL = 2.0, 0.98
# A residual has at least this share of the target's spread. Less would be rounding error.
_LEAST_NOISE = 1e-6


def fit_location_scale(data: Dataset, location: Array) -> LocationScale | None:
    """None if the target has no room to move, as a flag has not, or leaves no residual.

    A point mass at an end may be a kind of its own, or values that would have lain beyond it. The
    likelier of the two models is taken.
    """
    if not (support := Support.of(data.target.margin, data.target.profile)):
        return None
    line, no_odds = np.array([0.0, 1.0]), np.zeros((2, len(support.point_masses)))
    start = LocationScale(*support, support.margin, line, line[::-1], no_odds, SUREST)
    # A far value has no say in the lines, and is whole again in the residual.
    y, weights = data.winsorised_target(location), data.sample.weights
    excess, rng = data.y - y, np.random.default_rng(data.seed)
    if support.step:
        y = y + support.step * rng.uniform(-0.5, 0.5, len(y))
    kept = np.ones(len(y), dtype=bool)
    if len(support.point_masses):
        kept = ~start.point_mass_margin.nearest(data.y)[1]
    if kept.sum() < _LEAST_ROWS or not np.ptp(location[kept]):
        return None
    centre = line if kept.all() else least_squares(location[kept], y[kept], weights[kept])
    options, (low, high) = [(centre, y, kept)], start.ends
    under, over = data.y == low, data.y == high
    if under.any() or over.any():
        ends = np.column_stack([y, y])
        ends[under] = -np.inf, low + support.step / 2
        ends[over] = high - support.step / 2, np.inf
        rows, shares = kept | under | over, rng.random(len(y))
        tobit = Tobit.fit(location[rows], ends[rows], weights[rows])
        drawn = tobit.value(location, tobit.residuals(location, ends).inner(shares))
        options.append((tobit.line, np.where(under | over, drawn, y), rows))
    fits = (
        _with_residual(replace(start, centre=centre), latent + excess, rows, data, location)
        for centre, latent, rows in options
    )
    found = [fit for fit in fits if fit is not None]
    if len(found) > 1:
        return max(found, key=lambda f: data.log_density(f.scale(location)) @ weights - f.n_params)
    return found[0] if found else None


def _with_residual(
    model: LocationScale, latent: Array, kept: Array, data: Dataset, location: Array
) -> LocationScale | None:
    """Fit the spread and the residual to the `latent` values of the `kept` rows, then the odds."""
    sample, m = data.sample.take(kept), location[kept]
    errors, rows = latent[kept] - line_at(model.centre, m), sample.evenly(_MOST_ROWS)
    if model.step:
        errors = _without_rounding(errors, sample.weights, model.step)
    least = _LEAST_NOISE * moments(data.y, data.sample.weights / data.sample.size)[1]
    errors = errors + least * np.random.default_rng(data.seed).normal(size=len(errors))
    spread = spread_line(m[rows], np.abs(errors[rows]), min(sample.size, _MOST_ROWS))
    residuals = _standardised(errors, np.maximum(line_at(spread, m), 1), rows)
    # The rows of a group share much of their error, which would pass for a mode.
    weights = sample.weights * sample.efficiency(residuals, residuals)
    if not isinstance(residual := fit_smooth_margin(residuals, weights), Spline):
        return None
    model = replace(model, residual=residual, spread=spread)
    return _with_log_odds(model, data, location) if len(model.point_masses) else model


def _with_log_odds(model: LocationScale, data: Dataset, location: Array) -> LocationScale:
    """Fit the point masses' lines by maximum likelihood, beside what the residual gives each."""
    rows = data.sample.evenly(_MOST_ROWS)
    nearest, on_point_mass = model.point_mass_margin.nearest(data.y[rows])
    kinds, m = np.where(on_point_mass, nearest + 1, 0), location[rows]
    bare = replace(model, log_odds=model.log_odds - [[SUREST], [0]]).scale(m)
    chances = 1.0 * (kinds[:, None] == np.arange(1 + len(model.point_masses)))
    chances[on_point_mass, 0] = bare.encode(data.y[rows]).mass[on_point_mass]
    return replace(model, log_odds=logistic_lines(m, chances))


def _standardised(errors: Array, spreads: Array, rows: Array) -> Array:
    """The errors over their spreads, but for what lies far beyond those of the `rows`.

    That part is no matter of the spread, and would be multiplied where the spread is large.
    """
    limit = _FAR * np.quantile(np.abs(errors / spreads)[rows], _USUAL)
    usual = (errors / spreads).clip(-limit, limit)
    return usual + (errors - usual * spreads) / np.maximum(spreads, spreads[rows].mean())


def _without_rounding(errors: Array, weights: Array, step: float) -> Array:
    """Errors less the variance that spreading them within a step, and rounding again, would add."""
    centre, spread = moments(errors, weights / weights.sum())
    return centre + (errors - centre) * np.sqrt(max(1 - (step / spread) ** 2 / 6, 0.1))
