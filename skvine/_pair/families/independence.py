"""The independence copula."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._utils.typing import Array
from .base import Family


class Independence(Family):
    """C(u, v) = uv."""

    name = "independence"

    def logpdf(self, x: Array, y: Array, params: Any) -> Array:
        return np.zeros_like(x)

    def cdf(self, x: Array, y: Array, params: Any) -> Array:
        return ndtr(x) * ndtr(y)

    def cond(self, x: Array, y: Array, params: Any) -> Array:
        return y

    def cond_inverse(self, x: Array, level: Array, params: Any) -> Array:
        return level

    def tau(self, params: Any) -> float:
        return 0.0
