"""The Joe copula."""

import numpy as np
from scipy.special import digamma, log_ndtr, ndtri_exp, polygamma

from ..._utils.typing import Array
from .base import ALL_ROTATIONS, LOG, Family, Parameter, Params
from .logs import log_complement, log_sum, softplus


class Joe(Family):
    """C(u, v) = 1 - (a + b - ab)^(1 / theta), with a = (1 - u)^theta and b = (1 - v)^theta.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "joe"
    groups = ("auto", "parametric", "all")
    fits_by_tau = True
    parameters = (Parameter("theta", 1, 30, LOG, 50),)
    rotations = ALL_ROTATIONS

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        (theta,) = params
        tail_x, tail_y = log_ndtr(-x), log_ndtr(-y)
        union = _log_union(theta * tail_x, theta * tail_y)
        powers = (1 / theta - 2) * union + (theta - 1) * (tail_x + tail_y)
        return powers + np.log(theta - 1 + np.exp(union))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        (theta,) = params
        return -np.expm1(_log_union(theta * log_ndtr(-x), theta * log_ndtr(-y)) / theta)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        (theta,) = params
        log_a, log_b = theta * log_ndtr(-x), theta * log_ndtr(-y)
        growth = softplus(log_b - log_a + np.log(-np.expm1(log_a)))
        return ndtri_exp((1 / theta - 1) * growth + log_complement(log_b))

    def tau(self, params: Params) -> float:
        (theta,) = params
        if abs(theta - 2) < 1e-7:
            return 1 - polygamma(1, 2)
        return 1 + 2 / (2 - theta) * (digamma(2) - digamma(2 / theta + 1))

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / params[0])


def _log_union(log_a: Array, log_b: Array) -> Array:
    """log(a + b - ab)."""
    return log_sum(log_a, log_b + np.log(-np.expm1(log_a)))
