"""The BB7 (Joe-Clayton) copula."""

import numpy as np

from ..._utils.typing import Array
from . import clayton
from .archimedean import JoeDistortion, archimedean_tau
from .base import LOG, LOG1P, Parameter, Params, Value


class BB7(JoeDistortion):
    """Joe's distortion, by theta, of a Clayton copula with parameter delta.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "bb7"
    parameters = (Parameter("theta", 1, 6, LOG, 13), Parameter("delta", 0.01, 25, LOG1P, 15))
    inner = clayton

    def _slope_ratio(self, joint: Array, delta: Value) -> Value:
        return 1 / (1 + delta)

    def tau(self, params: Params) -> float:
        theta, delta = params

        def ratio(rest: float) -> float:
            change = np.expm1(delta * np.log1p(-(rest**theta)))
            return change * (rest ** (1 - theta) - rest) / (theta * delta)

        return archimedean_tau(ratio)

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        theta, delta = params
        return 2 ** (-1 / delta), 2 - 2 ** (1 / theta)
