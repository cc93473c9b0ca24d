"""What the Archimedean families share."""

from abc import abstractmethod
from collections.abc import Callable
from types import ModuleType

import numpy as np
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtri_exp

from ..._utils.typing import Array
from .base import ALL_ROTATIONS, Family, Params, Value
from .logs import log_complement


def archimedean_tau(generator_over_slope: Callable[[float], float]) -> float:
    """Kendall's tau, 1 + 4 times the integral of the generator over its derivative."""
    return 1 + 4 * quad(generator_over_slope, 0, 1, epsabs=1e-9, full_output=True)[0]


class JoeDistortion(Family):
    """C(u, v) = 1 - (1 - K(p, q))^(1 / theta), with p = 1 - (1 - u)^theta and q likewise.

    `inner` is the module of the copula K, whose parameter is delta.
    """

    inner: ModuleType
    rotations = ALL_ROTATIONS

    @abstractmethod
    def _slope_ratio(self, joint: Array, delta: Value) -> Value:
        """The product of K's two partial derivatives over K times its density."""

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = params
        tail_x, tail_y = log_ndtr(-x), log_ndtr(-y)
        s, t = -log_complement(theta * tail_x), -log_complement(theta * tail_y)
        log_inner, joint = self.inner.log_density(s, t, delta)
        rest = -np.expm1(-joint)
        bracket = theta + (theta - 1) * self._slope_ratio(joint, delta) * (1 - rest) / rest
        return log_inner + (theta - 1) * (tail_x + tail_y - np.log(rest) / theta) + np.log(bracket)

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = params
        joint = self.inner.exponent(_distort(x, theta), _distort(y, theta), delta)
        return -np.expm1(log_complement(-joint) / theta)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        theta, delta = params
        s = _distort(x, theta)
        log_inner, excess = self.inner.log_cond(s, _distort(y, theta), delta)
        return ndtri_exp(log_inner + (1 / theta - 1) * np.log1p(-np.expm1(-excess) / np.expm1(s)))


def _distort(scores: Array, theta: Value) -> Array:
    """-log(1 - (1 - u)^theta)."""
    return -log_complement(theta * log_ndtr(-scores))
