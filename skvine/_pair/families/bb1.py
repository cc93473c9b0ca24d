"""The BB1 (Clayton-Gumbel) copula."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..._utils.typing import Array
from .base import ALL_ROTATIONS, LOG, LOG1P, Family, Parameter, Params
from .logs import log_expm1, log_sum, softplus


class BB1(Family):
    """C(u, v) = (1 + (a^delta + b^delta)^(1 / delta))^(-1 / theta), with a = u^-theta - 1.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "bb1"
    groups = ("auto", "parametric", "all")
    parameters = (
        Parameter("theta", 0, 7, LOG1P, 13, fitted=(1e-4, 7)),
        Parameter("delta", 1, 7, LOG, 15),
    )
    rotations = ALL_ROTATIONS

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return log_density(-log_ndtr(x), -log_ndtr(y), params)

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = _positive(params)
        log_a, log_b = log_expm1(-theta * log_ndtr(x)), log_expm1(-theta * log_ndtr(y))
        return np.exp(-softplus(log_sum(delta * log_a, delta * log_b) / delta) / theta)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        return ndtri_exp(log_cond(-log_ndtr(x), -log_ndtr(y), params)[0])

    def tau(self, params: Params) -> float:
        theta, delta = params
        return 1 - 2 / (delta * (theta + 2))

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        theta, delta = _positive(params)
        return 2 ** (-1 / (theta * delta)), 2 - 2 ** (1 / delta)


def log_density(s: Array, t: Array, params: Params) -> Array:
    """log c at s = -log u and t = -log v."""
    theta, delta = _positive(params)
    log_a, log_b = log_expm1(theta * s), log_expm1(theta * t)
    log_norm = log_sum(delta * log_a, delta * log_b) / delta
    norm = np.exp(log_norm)
    return (
        np.log(theta * (delta - 1) + (theta * delta + 1) * norm)
        - (1 / theta + 2) * np.log1p(norm)
        + (1 - 2 * delta) * log_norm
        + (delta - 1) * (log_a + log_b)
        + (theta + 1) * (s + t)
    )


def log_cond(s: Array, t: Array, params: Params) -> tuple[Array, Array]:
    """log C(v | u) and -log(C / u), both precise near zero."""
    theta, delta = _positive(params)
    a, b = np.expm1(theta * s), np.expm1(theta * t)
    growth = softplus(delta * np.log(b / a)) / delta
    excess = np.log1p(a / (1 + a) * np.expm1(growth)) / theta
    return (1 - delta) * growth - (1 + theta) * excess, excess


def _positive(params: Params) -> Params:
    """At theta = 0 the family is its limit, the Gumbel copula."""
    return np.maximum(params[0], 1e-12), params[1]
