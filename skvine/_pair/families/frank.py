"""The Frank copula."""

import numpy as np
from scipy.special import ndtr, spence

from ..._core.intervals import score_of
from ..._utils.typing import Array
from .base import ARCSINH, Family, Parameter, Params, Value


class Frank(Family):
    """C(u, v) = -log(1 + expm1(-theta u) expm1(-theta v) / expm1(-theta)) / theta.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "frank"
    groups = ("auto", "parametric", "all")
    fits_by_tau = True
    parameters = (Parameter("theta", -35, 35, ARCSINH, 101, crowding=1),)

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        theta = _nonzero(params[0])
        u, v = ndtr(x), ndtr(y)
        total = np.add(*_split(u, v, 1 - v, theta))
        return np.log(-theta * np.expm1(-theta) / (total * total)) - theta * (u + v)

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        theta = _nonzero(params[0])
        u, v = ndtr(x), ndtr(y)
        # The definition cancels for a large theta, and the split form for a small one.
        if np.all(np.abs(theta) > 0.1):
            return -np.log(np.add(*_split(u, v, 1 - v, theta)) / np.abs(np.expm1(-theta))) / theta
        return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        below, above = _split(ndtr(x), ndtr(y), ndtr(-y), _nonzero(params[0]))
        return score_of(below / (below + above), above / (below + above))

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        theta = _nonzero(params[0])
        u, theta = ndtr(np.sign(theta) * x), np.abs(theta)
        below, above = ndtr(level), ndtr(-level)
        return score_of(_quantile(u, below, above, theta), _quantile(1 - u, above, below, theta))

    def tau(self, params: Params) -> float:
        theta = abs(params[0])
        if theta < 1e-2:
            return params[0] / 9 * (1 - theta**2 / 100)
        debye = spence(np.exp(-theta)) / theta
        return np.sign(params[0]) * (1 + 4 * (debye - 1) / theta)


def _nonzero(theta: Value) -> Array:
    return np.where(np.abs(theta) < 1e-12, 1e-12, theta)


def _split(u: Array, v: Array, rest: Array, theta: Array) -> tuple[Array, Array]:
    """Numbers in proportion to C(v | u) and its complement; `rest` is 1 - v."""
    below = np.exp(-theta * u) * np.abs(np.expm1(-theta * v))
    return below, np.exp(-theta * v) * np.abs(np.expm1(-theta * rest))


def _quantile(u: Array, below: Array, above: Array, theta: Array) -> Array:
    weight = below * np.exp(-theta) + above * np.exp(-theta * u)
    return np.log1p(-below * np.expm1(-theta) / weight) / theta
