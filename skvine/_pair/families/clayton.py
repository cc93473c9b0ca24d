"""The Clayton copula. The helpers take s = -log u and t = -log v."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..._utils.typing import Array
from .base import ALL_ROTATIONS, LOG1P, Family, Parameter, Params, Value
from .logs import log_expm1, softplus


class Clayton(Family):
    """C(u, v) = (u^-theta + v^-theta - 1)^(-1 / theta).

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "clayton"
    groups = ("auto", "parametric", "all")
    fits_by_tau = True
    parameters = (Parameter("theta", 1e-10, 28, LOG1P, 50, fitted=(1e-4, 28)),)
    rotations = ALL_ROTATIONS

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return log_density(-log_ndtr(x), -log_ndtr(y), params[0])[0]

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        return np.exp(-exponent(-log_ndtr(x), -log_ndtr(y), params[0]))

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        return ndtri_exp(log_cond(-log_ndtr(x), -log_ndtr(y), params[0])[0])

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        (theta,) = params
        growth = log_expm1(-log_ndtr(level) * theta / (1 + theta))
        return ndtri_exp(-softplus(growth - theta * log_ndtr(x)) / theta)

    def tau(self, params: Params) -> float:
        return params[0] / (params[0] + 2)

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 2 ** (-1 / params[0]), 0.0


def exponent(s: Array, t: Array, theta: Value) -> Array:
    """-log C."""
    large, small = np.maximum(s, t), np.minimum(s, t)
    return large + np.log1p(-np.exp(theta * (small - large)) * np.expm1(-theta * small)) / theta


def log_density(s: Array, t: Array, theta: Value) -> tuple[Array, Array]:
    """log c and -log C."""
    joint = exponent(s, t, theta)
    return np.log1p(theta) + (1 + theta) * (s + t) - (1 + 2 * theta) * joint, joint


def log_cond(s: Array, t: Array, theta: Value) -> tuple[Array, Array]:
    """log C(v | u) and -log(C / u), both precise near zero."""
    excess = softplus(log_expm1(theta * t) - theta * s) / theta
    return -(1 + theta) * excess, excess
