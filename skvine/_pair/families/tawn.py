"""The Tawn copula, an extreme-value copula that need not be exchangeable."""

from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtri_exp

from ..._utils.typing import Array
from . import gumbel
from .base import ALL_ROTATIONS, LINEAR, LOG, Family, Parameter, Params
from .logs import log_sum, softplus


class Tawn(Family):
    """C(u, v) = u^(1 - psi1) v^(1 - psi2) G(u^psi1, v^psi2), G being Gumbel with theta.

    References
    ----------
    * Tawn (1988). Bivariate extreme value theory: models and estimation. Biometrika 75.
    """

    name = "tawn"
    parameters = (
        # With a small psi and a large theta the density is a spike that fits noise.
        Parameter("psi1", 0, 1, LINEAR, 5, crowding=0.7, fitted=(0.15, 1)),
        Parameter("psi2", 0, 1, LINEAR, 5, crowding=0.7, fitted=(0.15, 1)),
        Parameter("theta", 1, 60, LOG, 16),
    )
    rotations = ALL_ROTATIONS

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        psi1, psi2, theta = params = _positive(params)
        s, t = -log_ndtr(x), -log_ndtr(y)
        joint, slope_s, slope_t = _gumbel_part(s, t, params)
        slopes = (1 - psi1 + slope_s) * (1 - psi2 + slope_t)
        bracket = slopes + (theta - 1) * slope_s * slope_t / joint
        return psi1 * s + psi2 * t - joint + np.log(np.maximum(bracket, 1e-300))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        psi1, psi2, theta = _positive(params)
        s, t = -log_ndtr(x), -log_ndtr(y)
        return np.exp((psi1 - 1) * s + (psi2 - 1) * t - gumbel.exponent(psi1 * s, psi2 * t, theta))

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        psi1, psi2, theta = _positive(params)
        s, t = -log_ndtr(x), -log_ndtr(y)
        growth = softplus(theta * np.log(psi2 * t / (psi1 * s))) / theta
        decay = np.minimum((theta - 1) * growth, 700)
        lost = -psi1 * np.expm1(-decay)
        log_slope = -np.log1p(lost / (1 - psi1 + psi1 * np.exp(-decay)))
        return ndtri_exp((psi2 - 1) * t - psi1 * s * np.expm1(growth) + log_slope)

    def starts(self) -> Array:
        """Without the ridges over a flat floor, which the screen's grid would overrate."""
        starts = super().starts()
        return starts[(starts[:, 2] < 2 + 3 * starts[:, :2].min(1)) | (starts[:, :2].min(1) == 1)]

    def transposed(self, params: Params) -> Params:
        psi1, psi2, theta = params
        return psi2, psi1, theta

    def tau(self, params: Params) -> float:
        psi1, psi2, theta = params = _positive(params)

        def integrand(t: Any) -> Any:
            joint, slope_s, slope_t = _gumbel_part(1 - t, t, params)
            pickands = (1 - psi1) * (1 - t) + (1 - psi2) * t + joint
            return (theta - 1) * slope_s * slope_t / (joint * pickands)

        return quad(integrand, 0, 1, points=[psi1 / (psi1 + psi2)], full_output=True)[0]

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        psi1, psi2, theta = params
        return 0.0, psi1 + psi2 - (psi1**theta + psi2**theta) ** (1 / theta)


def _positive(params: Params) -> tuple[Array, Array, Array]:
    return np.maximum(params[0], 1e-12), np.maximum(params[1], 1e-12), params[2]


def _gumbel_part(s: Array, t: Array, params: Params) -> tuple[Array, Array, Array]:
    """-log G, and its derivatives in s = -log u and t = -log v."""
    psi1, psi2, theta = params
    log_s, log_t = np.log(s) + np.log(psi1), np.log(t) + np.log(psi2)
    log_joint = log_sum(theta * log_s, theta * log_t) / theta
    slope_s = psi1 * np.exp((theta - 1) * (log_s - log_joint))
    slope_t = psi2 * np.exp((theta - 1) * (log_t - log_joint))
    return np.exp(log_joint), slope_s, slope_t
