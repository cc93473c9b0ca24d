"""Copulas made asymmetric by Khoudraji's device, as in Chang (2019, equation 4.3)."""

from abc import abstractmethod

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..._utils.typing import Array
from . import bb1, gumbel
from .base import ALL_ROTATIONS, LINEAR, LOG, LOG1P, Family, Parameter, Params

_BETA = Parameter("beta", -1, 1, LINEAR, 11, crowding=1.3, fitted=(-0.85, 0.85))


class _Skewed(Family):
    """C(u, v) = K(u^a, v^b) u^(1 - a) v^(1 - b), with a = 1 - beta or b = 1 + beta, the other 1."""

    rotations = ALL_ROTATIONS
    groups = ()

    @abstractmethod
    def _log_density(self, s: Array, t: Array, params: Params) -> Array:
        """The log density of K at s = -log u and t = -log v."""

    @abstractmethod
    def _log_cond(self, s: Array, t: Array, params: Params) -> tuple[Array, Array]:
        """log K(v | u) and -log(K / u)."""

    def logpdf(self, x: Array, y: Array, params: Params) -> Array:
        a, b = _powers(params)
        s, t = -a * log_ndtr(x), -b * log_ndtr(y)
        first = np.log(a * (1 - b)) + self._log_cond(s, t, params)[0] + t
        second = np.log((1 - a) * b) + self._log_cond(t, s, params)[0] + s
        return np.logaddexp(np.log(a * b) + self._log_density(s, t, params), np.fmax(first, second))

    def cdf(self, x: Array, y: Array, params: Params) -> Array:
        a, b = _powers(params)
        log_u, log_v = log_ndtr(x), log_ndtr(y)
        return np.exp(log_u + (1 - b) * log_v - self._log_cond(-a * log_u, -b * log_v, params)[1])

    def cond(self, x: Array, y: Array, params: Params) -> Array:
        a, b = _powers(params)
        log_v = log_ndtr(y)
        log_inner, excess = self._log_cond(-a * log_ndtr(x), -b * log_v, params)
        lack = a * np.expm1(log_inner) + (1 - a) * np.expm1(-excess)
        mixed = np.logaddexp(np.log(a) + log_inner, np.log(1 - a) - excess)
        return ndtri_exp((1 - b) * log_v + np.where(lack > -0.5, np.log1p(lack), mixed))

    def transposed(self, params: Params) -> Params:
        return *params[:-1], -params[-1]

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        (a, b), power = _powers(params), params[-2]
        return 0.0, a + b - (a**power + b**power) ** (1 / power)


class SkewGumbel(_Skewed):
    """K is the Gumbel copula.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, equation 4.3.
    """

    name = "skew_gumbel"
    parameters = (Parameter("theta", 1, 50, LOG, 20), _BETA)

    def _log_density(self, s: Array, t: Array, params: Params) -> Array:
        return gumbel.log_density(s, t, params[0])[0]

    def _log_cond(self, s: Array, t: Array, params: Params) -> tuple[Array, Array]:
        return gumbel.log_cond(s, t, params[0])


class SkewBB1(_Skewed):
    """K is the BB1 copula.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, equation 4.3.
    """

    name = "skew_bb1"
    parameters = (
        Parameter("theta", 0, 7, LOG1P, 8, fitted=(1e-4, 7)),
        Parameter("delta", 1, 7, LOG, 9),
        _BETA,
    )

    def _log_density(self, s: Array, t: Array, params: Params) -> Array:
        return bb1.log_density(s, t, params)

    def _log_cond(self, s: Array, t: Array, params: Params) -> tuple[Array, Array]:
        return bb1.log_cond(s, t, params)

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        return (
            bb1.BB1().tail_dependence(params) if params[2] == 0 else super().tail_dependence(params)
        )


def _powers(params: Params) -> tuple[Array, Array]:
    beta = params[-1]
    return np.clip(1 - beta, 1e-12, 1), np.clip(1 + beta, 1e-12, 1)
