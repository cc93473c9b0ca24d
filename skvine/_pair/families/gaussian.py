"""The Gaussian copula."""

from bisect import bisect_left
from collections.abc import Callable
from math import prod

import numpy as np
from scipy.special import ndtr, owens_t

from ..._utils.chunks import CHUNK
from ..._utils.typing import Array
from .base import ARCTANH, Family, Parameter, Params

RHO_LIMITS = (-0.9999, 0.9999)
# Up to each |rho|, a Gauss-Legendre rule that is exact to rounding and faster than Owen's T.
_LIMITS = (0.2, 0.55)
_RULES = [np.polynomial.legendre.leggauss(n) for n in (6, 11)]


class Gaussian(Family):
    """The copula of a normal pair with correlation rho.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    * Genz (2004). Numerical computation of rectangular bivariate and trivariate normal and t
      probabilities. Statistics and Computing 14.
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
        u, v, rho = ndtr(x), ndtr(y), np.atleast_1d(params[0])
        sizes = np.abs(rho)
        strong = sizes > _LIMITS[-1]
        if (n_strong := np.count_nonzero(strong)) == rho.size:
            return elliptical_cdf(x, y, rho, (u + v) / 2, owens_t)
        rule = _RULES[bisect_left(_LIMITS, sizes[~strong].max())]
        result = u * v + _plackett(x, y, rho, rule)
        if n_strong:
            rows, *terms = np.broadcast_arrays(strong, x, y, rho, (u + v) / 2)
            x, y, rho, middle = (term[rows] for term in terms)
            result[rows] = elliptical_cdf(x, y, rho, middle, owens_t)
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


def _plackett(x: Array, y: Array, rho: Array, rule: tuple[Array, Array]) -> Array:
    """What rho adds to a quadrant's probability: the normal density's integral over arcsin(rho)."""
    product, squares, angle = x * y, 0.5 * (x * x + y * y), np.arcsin(rho)

    def heights(shares: Array) -> Array:
        r = np.sin(shares * angle)
        return np.exp((r * product - squares) / (1.0 - r * r))

    return mean_height(heights, rule, np.broadcast(x, rho).shape) * (angle / (2 * np.pi))


def mean_height(
    function: Callable[[Array], Array], rule: tuple[Array, Array], shape: tuple[int, ...]
) -> Array:
    """The integral from 0 to 1, by a Gauss-Legendre `rule`, of a function of the given `shape`.

    The function takes several nodes along a first axis.
    """
    nodes, weights = (0.5 * rule[0] + 0.5).reshape(-1, *[1] * len(shape)), 0.5 * rule[1]
    total = np.zeros(prod(shape))
    # Few rows take all nodes at once, to spare NumPy's overhead; many would leave the cache.
    size = max(2 * CHUNK // max(len(total), 1), 1)
    for start in range(0, len(nodes), size):
        some = weights[start : start + size]
        total += some @ function(nodes[start : start + size]).reshape(len(some), len(total))
    return total.reshape(shape)


def elliptical_cdf(
    x: Array, y: Array, rho: Array, mean_margin: Array, wedge: Callable[[Array, Array], Array]
) -> Array:
    """Owen's formula for the probability of a quadrant. `wedge` is his T function."""
    x, y = np.where(x == 0, 1e-20, x), np.where(y == 0, 1e-20, y)
    scale = residual_scale(rho)
    wedges = wedge(x, (y - rho * x) / (x * scale)) + wedge(y, (x - rho * y) / (y * scale))
    return mean_margin - wedges - 0.5 * (x * y < 0)
