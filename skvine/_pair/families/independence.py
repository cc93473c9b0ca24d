"""The independence copula."""

import numpy as np
from scipy.special import ndtr

from ..._utils.typing import Array
from .base import Family, Params


class Independence(Family):
    """C(u, v) = uv."""

    name = "independence"

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        return np.zeros_like(x)

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        return ndtr(x) * ndtr(y)

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        return y

    def cond_inverse(self, x: Array, level: Array, params: Params) -> Array:
        return level

    def tau(self, params: Params) -> float:
        return 0.0
