"""The BB8 (Joe-Frank) copula."""

import numpy as np
from scipy.special import ndtr, ndtri_exp

from ..._utils.typing import Array
from .archimedean import archimedean_tau
from .base import ALL_ROTATIONS, LINEAR, LOG, Family, Parameter, Params


class BB8(Family):
    """C(u, v) = (1 - (1 - pq / eta)^(1 / theta)) / delta.

    Here p = 1 - (1 - delta u)^theta, q is the same of v, and eta is p at u = 1.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "bb8"
    groups = ("auto", "parametric", "all")
    parameters = (
        Parameter("theta", 1, 8, LOG, 16, crowding=1.5),
        Parameter("delta", 1e-4, 1, LINEAR, 12, crowding=0.5, fitted=(0.1, 1)),
    )
    rotations = ALL_ROTATIONS

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = params
        log_a, log_b = np.log(1 - delta + delta * ndtr(-x)), np.log(1 - delta + delta * ndtr(-y))
        a, b, eta = np.exp(theta * log_a), np.exp(theta * log_b), _eta(params)
        rest = a + (1 - a) * np.maximum(b - (1 - delta) ** theta, 0) / eta
        powers = (1 / theta - 2) * np.log(rest) + (theta - 1) * (log_a + log_b)
        return np.log(delta / eta * (theta - 1 + rest)) + powers

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = params
        log_a, growth, _ = _terms(x, y, params)
        return -np.expm1((log_a + growth) / theta) / delta

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = params
        _, growth, deficit = _terms(x, y, params)
        q = -np.expm1(theta * np.log1p(-delta * ndtr(y)))
        log_share = np.where(deficit < 0.5, np.log1p(-deficit), np.log(q / _eta(params)))
        return ndtri_exp((1 / theta - 1) * growth + log_share)

    def tau(self, params: Params) -> float:
        theta, delta = params

        def ratio(u: float) -> float:
            base = 1 - delta * u
            p = -np.expm1(theta * np.log1p(-delta * u))
            log_share = np.log1p(((1 - delta) ** theta - base**theta) / _eta(params))
            return log_share * p / (theta * delta * base ** (theta - 1))

        return archimedean_tau(ratio)

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        theta, delta = params
        return 0.0, 2 - 2 ** (1 / theta) if delta == 1 else 0.0


def _eta(params: Params) -> Array:
    theta, delta = params
    return -np.expm1(theta * np.log1p(-delta))


def _terms(x: Array, y: Array, params: Params) -> tuple[Array, Array, Array]:
    """log(1 - p), log((1 - pq / eta) / (1 - p)) and 1 - q / eta, all precise in the upper tail."""
    theta, delta = params
    log_a, tail = theta * np.log(1 - delta + delta * ndtr(-x)), delta * ndtr(-y)
    shortfall = -np.expm1(-theta * np.log1p(tail / (1 - delta)))
    deficit = np.exp(theta * np.log(1 - delta + tail)) * shortfall / _eta(params)
    return log_a, np.log1p(np.maximum(np.expm1(-log_a), 0) * deficit), deficit
