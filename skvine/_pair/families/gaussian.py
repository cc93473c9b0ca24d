"""The Gaussian copula."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, owens_t

from ..._utils.chunks import CHUNK
from ..._utils.typing import Array
from .base import ARCTANH, Family, Parameter, Params

RHO_LIMITS = (-0.9999, 0.9999)
# Up to each |rho|, a Gauss-Legendre rule that is exact to rounding and faster than Owen's T.
_RULES = [(most, np.polynomial.legendre.leggauss(n)) for most, n in ((0.2, 6), (0.55, 11))]


class Gaussian(Family):
    """The copula of a normal pair with correlation rho.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    * Plackett (1954). A reduction formula for normal multivariate integrals. Biometrika 41.
    """

    name = "gaussian"
    groups = ("auto", "parametric", "all")
    fits_by_tau = True
    parameters = (Parameter("rho", -1, 1, ARCTANH, 121, fitted=RHO_LIMITS),)

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        residual = self.cond(x, y, params)
        return 0.5 * (y * y - residual * residual) - np.log(residual_scale(params[0]))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        u, v = ndtr(x), ndtr(y)
        x, y, u, v, rho = np.broadcast_arrays(x, y, u, v, params[0])
        result, left = np.empty(rho.shape), np.ones(rho.shape, dtype=bool)
        for most, rule in _RULES:
            if (rows := left & (np.abs(rho) <= most)).any():
                result[rows] = (u * v)[rows] + _plackett(x[rows], y[rows], rho[rows], *rule)
                left &= ~rows
        if left.any():
            result[left] = elliptical_cdf(x[left], y[left], rho[left], (u + v)[left] / 2, owens_t)
        return result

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


def _plackett(x: Array, y: Array, rho: Array, nodes: Array, weights: Array) -> Array:
    """What rho adds to a quadrant's probability: the integral of the normal density over rho."""
    product, squares, total = x * y, 0.5 * (x * x + y * y), np.zeros(len(x))
    # Few rows take all nodes at once, to spare NumPy's overhead; many would leave the cache.
    size = max(CHUNK // max(len(x), 1), 1)
    for start in range(0, len(nodes), size):
        r = (nodes[start : start + size, None] + 1) / 2 * rho
        precision = 1 / (1 - r * r)
        heights = np.exp((r * product - squares) * precision) * np.sqrt(precision)
        total += weights[start : start + size] @ heights
    return total * rho / (4 * np.pi)


def elliptical_cdf(
    x: Array, y: Array, rho: Array, mean_margin: Array, wedge: Callable[[Array, Array], Array]
) -> Array:
    """Owen's formula for the probability of a quadrant. `wedge` is his T function."""
    x, y = np.where(x == 0, 1e-20, x), np.where(y == 0, 1e-20, y)
    scale = residual_scale(rho)
    wedges = wedge(x, (y - rho * x) / (x * scale)) + wedge(y, (x - rho * y) / (y * scale))
    return mean_margin - wedges - 0.5 * (x * y < 0)
