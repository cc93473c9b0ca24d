"""The Gumbel copula. The helpers take s = -log u and t = -log v."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..._utils.typing import Array
from .base import ALL_ROTATIONS, LOG, Family, Parameter, Params, Value
from .logs import log_expm1, log_sum, softplus


class Gumbel(Family):
    """C(u, v) = exp(-(s^theta + t^theta)^(1 / theta)).

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "gumbel"
    groups = ("auto", "parametric", "all")
    fits_by_tau = True
    parameters = (Parameter("theta", 1, 50, LOG, 50),)
    rotations = ALL_ROTATIONS

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return log_density(-log_ndtr(x), -log_ndtr(y), params[0])[0]

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        return np.exp(-exponent(-log_ndtr(x), -log_ndtr(y), params[0]))

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        return ndtri_exp(log_cond(-log_ndtr(x), -log_ndtr(y), params[0])[0])

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        (theta,) = params
        s, goal = -log_ndtr(x), -log_ndtr(level)
        # Solve s expm1(r) + (theta - 1) r = goal. It is convex in r, and each term alone gives
        # an upper bound, from which Newton's method descends without overshooting.
        r = np.minimum(np.log1p(goal / s), goal / (s + (theta - 1)))
        for _ in range(30):
            grown = s * np.expm1(r)
            step = (grown + (theta - 1) * r - goal) / (grown + s + (theta - 1))
            r = r - step
            if not np.count_nonzero(np.abs(step) > 1e-8 * r):
                break
        return ndtri_exp(-s * np.exp(log_expm1(theta * r) / theta))

    def tau(self, params: Params) -> float:
        return 1 - 1 / params[0]

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return 0.0, 2 - 2 ** (1 / params[0])


def exponent(s: Array, t: Array, theta: Value) -> Array:
    """-log C."""
    return np.exp(log_sum(theta * np.log(s), theta * np.log(t)) / theta)


def log_density(s: Array, t: Array, theta: Value) -> tuple[Array, Array]:
    """log c and -log C."""
    log_s, log_t = np.log(s), np.log(t)
    log_joint = log_sum(theta * log_s, theta * log_t) / theta
    joint = np.exp(log_joint)
    powers = (theta - 1) * (log_s + log_t) + (1 - 2 * theta) * log_joint
    return s + t - joint + powers + np.log(joint + (theta - 1)), joint


def log_cond(s: Array, t: Array, theta: Value) -> tuple[Array, Array]:
    """log C(v | u) and -log(C / u), both precise near zero."""
    growth = softplus(theta * np.log(t / s)) / theta
    excess = s * np.expm1(growth)
    return (1 - theta) * growth - excess, excess
