"""Least squares for values that are known only to lie between two ends.

References
----------
Tobin (1958). Estimation of relationships for limited dependent variables. Econometrica 26, 24-36.
Olsen (1978). Note on the uniqueness of the maximum likelihood estimator for the tobit model.
Econometrica 46, 1211-1215.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from .._utils.typing import Array
from .intervals import Intervals, log_normal_pdf
from .moments import moments

# In an interval narrower than this share of the values' spread, the density stands for the mass.
_NARROW = 1e-6


class Tobit(NamedTuple):
    """A normal value with the `noise` around a `line`, an intercept and a slope, in a location."""

    line: Array
    noise: float
    loglik: float

    @classmethod
    def fit(cls, location: Array, ends: Array, weights: Array) -> Tobit:
        """By maximum likelihood, from `ends` as (row, side), which are equal for an exact value."""
        shares, finite = weights / weights.sum(), np.isfinite(ends)
        centre, spread = moments(location, shares)
        known = (shares[:, None] * finite)[finite]
        mean, unit = moments(ends[finite], known / known.sum())
        spread, unit, widths = spread or 1.0, unit or 1.0, ends[:, 1] - ends[:, 0]
        x, y = (location - centre) / spread, (ends - mean) / unit
        exact, y_or_0 = widths <= _NARROW * unit, np.where(finite, y, 0)

        # In Olsen's parameters, the coefficients and 1 over the noise, the likelihood is concave.
        def cost(parameters: Array) -> tuple[float, Array]:
            z = parameters[2] * y - (parameters[0] + parameters[1] * x)[:, None]
            logs, pulls = log_normal_pdf(z[:, 0]) + np.log(parameters[2]), -z / 2
            logs[~exact] = _log_mass(*z[~exact].T)
            pulls[~exact] = np.exp(log_normal_pdf(z[~exact]) - logs[~exact, None]) * [-1, 1]
            shift, stretch = pulls.sum(axis=1), (pulls * y_or_0).sum(axis=1) + exact / parameters[2]
            return -shares @ logs, np.array([shift, shift * x, -stretch]) @ shares

        bounds = [(-1e4, 1e4), (-1e4, 1e4), (1e-2, 1e3)]
        found = minimize(cost, [0, 0, 1], jac=True, method="L-BFGS-B", bounds=bounds)
        noise = unit / found.x[2]
        slope = noise * found.x[1] / spread
        in_units = weights[exact] @ np.log(np.where(widths > 0, widths, 1)[exact] / unit)
        line = np.array([mean + noise * found.x[0] - slope * centre, slope])
        return cls(line, noise, float(in_units - found.fun * weights.sum()))

    def residuals(self, location: Array, ends: Array) -> Intervals:
        """The intervals, in units of the noise from the line."""
        return Intervals.between(*((ends.T - self.value(location, 0)) / self.noise))

    def value(self, location: Array, residual: Array | float) -> Array:
        """The value that has this residual."""
        return self.line[0] + self.line[1] * location + self.noise * residual


def _log_mass(lower: Array, upper: Array) -> Array:
    """The log of the normal probability between two scores, however far out they lie."""
    near, far = log_ndtr(np.minimum(upper, -lower)), log_ndtr(np.minimum(lower, -upper))
    return near + np.log(-np.expm1(np.minimum(far - near, -1e-15)))
