"""The independence copula."""

import numpy as np
from scipy.special import ndtr

from ..._utils.typing import Array
from .base import Family, Params


class Independence(Family):
    """C(u, v) = uv.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "independence"
    groups = ("auto", "parametric", "nonparametric", "all")
    fits_by_tau = True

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
