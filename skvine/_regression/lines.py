"""Lines in the location, each an intercept and a slope: for a centre, a spread or log odds."""

import numpy as np
from scipy.optimize import minimize

from .._core.chance import chance_gain
from .._core.moments import moments
from .._model.regression.location_scale import line_at, shares_of
from .._utils.typing import Array

# A slope that is only noise would grow with the distance from the data, so it must gain as much as
# the best of twenty would by chance. Sloping spreads gain 0.5% on the corpus.
_CLEAR = chance_gain(20)
# Ratios of the spread at a high location to that at a low one, and the share of rows beyond each.
_RATIOS, _OUTER = np.exp(np.linspace(-4, 4, 81)), 0.02
# Log odds are held within this, so that neither an atom nor the rest is ever ruled out.
SUREST = 15.0


def least_squares(location: Array, y: Array, weights: Array) -> Array:
    """The line of least squares."""
    shares = weights / weights.sum()
    centre, spread = moments(location, shares)
    slope = shares @ ((location - centre) / spread * (y - shares @ y)) / spread
    return np.array([shares @ y - slope * centre, slope])


def spread_line(location: Array, sizes: Array, n_rows: float) -> Array:
    """The line by which the errors' `sizes` grow, if they clearly do. Its least value is 1."""
    low, high = np.quantile(location, [_OUTER, 1 - _OUTER])
    flat = np.array([1.0, 0.0])
    if low == high or not sizes.any():
        return flat
    slopes = (_RATIOS - 1) / np.minimum(_RATIOS, 1) / (high - low)
    lines = np.array([1 - slopes * np.where(slopes > 0, low, high), slopes])
    # Each line's rows lie together, as (line, row), where their quantile is soonest found.
    spreads = np.maximum(line_at(lines[:, :, None], location), 1)
    # Laplace's likelihood, with the largest errors cut so that a few cannot decide.
    scaled = sizes / spreads
    cuts = np.quantile(scaled, 1 - _OUTER, axis=1, keepdims=True) + 1e-6 * sizes.max()
    costs = n_rows * (np.log(spreads).mean(axis=1) + np.log(np.minimum(scaled, cuts).mean(axis=1)))
    # Normal errors have 0.57 of the Laplace's variance in this statistic.
    gain = (costs[len(costs) // 2] - costs.min()) / 0.57
    return lines[:, costs.argmin()] if gain > _CLEAR else flat


def logistic_lines(location: Array, chances: Array) -> Array:
    """The log odds of each point mass, as (2, point mass), with slopes only if they clearly help.

    `chances` has each row's likelihood given the other values and given each point mass.
    """
    # The prior's unit is drawn to the rows on point masses, which a skewed location crowds.
    on_point_mass = chances[:, 1:].any(axis=1)
    on_point_mass |= ~on_point_mass.any()  # a subset of the rows may have none
    centre, spread = moments(location, on_point_mass / on_point_mass.sum())
    spread = np.sqrt(spread * location.std()) or location.std()
    design = np.column_stack([np.ones(len(location)), (location - centre) / (spread or 1)])
    n_point_masses = chances.shape[1] - 1

    def fit(n_terms: int) -> tuple[float, Array]:
        def cost(flat: Array) -> tuple[float, Array]:
            masses = shares_of(design[:, :n_terms] @ flat.reshape(n_terms, n_point_masses), SUREST)
            totals = (masses * chances).sum(axis=1, keepdims=True)
            slopes = design[:, :n_terms].T @ (masses - masses * chances / totals)[:, 1:]
            # A wide normal prior keeps the lines finite where a point mass is separable.
            return flat @ flat / 50 - np.log(totals).sum(), flat / 25 + slopes.ravel()

        found = minimize(cost, np.zeros(n_terms * n_point_masses), jac=True, method="L-BFGS-B")
        return found.fun, np.append(found.x, np.zeros((2 - n_terms) * n_point_masses)).reshape(
            2, -1
        )

    (level_cost, level), (sloped_cost, sloped) = fit(1), fit(2)
    intercepts, slopes = sloped if level_cost - sloped_cost > _CLEAR + n_point_masses - 1 else level
    slopes = slopes / (spread or 1)
    return np.array([intercepts - slopes * centre, slopes])
