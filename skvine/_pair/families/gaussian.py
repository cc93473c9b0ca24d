"""The Gaussian copula."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, owens_t

from ..._utils.typing import Array
from .base import ARCTANH, Family, Parameter, Params

RHO_LIMITS = (-0.9999, 0.9999)


class Gaussian(Family):
    """The copula of a normal pair with correlation rho.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "gaussian"
    parameters = (Parameter("rho", -1, 1, ARCTANH, 121, fitted=RHO_LIMITS),)

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        residual = self.cond(x, y, params)
        return 0.5 * (y * y - residual * residual) - np.log(residual_scale(params[0]))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        return elliptical_cdf(x, y, params[0], 0.5 * (ndtr(x) + ndtr(y)), owens_t)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        (rho,) = params
        return (y - rho * x) / residual_scale(rho)

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        (rho,) = params
        return rho * x + residual_scale(rho) * level

    def tau(self, params: Params) -> float:
        return 2 / np.pi * np.arcsin(params[0])


def residual_scale(rho: Array) -> Array:
    """sqrt(1 - rho^2), kept positive so that rho = 1 gives finite values."""
    return np.sqrt(np.maximum(1 - rho * rho, 1e-12))


def elliptical_cdf(
    x: Array, y: Array, rho: Array, mean_margin: Array, wedge: Callable[[Array, Array], Array]
) -> Array:
    """Owen's formula for the probability of a quadrant. `wedge` is his T function."""
    x, y = np.where(x == 0, 1e-20, x), np.where(y == 0, 1e-20, y)
    scale = residual_scale(rho)
    wedges = wedge(x, (y - rho * x) / (x * scale)) + wedge(y, (x - rho * y) / (y * scale))
    return mean_margin - wedges - 0.5 * (x * y < 0)
