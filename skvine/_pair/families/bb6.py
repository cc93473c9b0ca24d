"""The BB6 (Joe-Gumbel) copula."""

import numpy as np

from ..._utils.typing import Array
from . import gumbel
from .archimedean import JoeDistortion, archimedean_tau
from .base import LOG, Parameter, Params, Value


class BB6(JoeDistortion):
    """Joe's distortion, by theta, of a Gumbel copula with parameter delta.

    References
    ----------
    * Joe (2014). Dependence Modeling with Copulas. Chapman & Hall/CRC, chapter 4.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.
    """

    name = "bb6"
    parameters = (Parameter("theta", 1, 6, LOG, 11), Parameter("delta", 1, 8, LOG, 13))
    inner = gumbel

    def _slope_ratio(self, joint: Array, delta: Value) -> Value:
        return joint / (joint + (delta - 1))

    def tau(self, params: Params) -> float:
        theta, delta = params
        return archimedean_tau(
            lambda rest: np.log1p(-(rest**theta)) * (rest ** (1 - theta) - rest) / (theta * delta)
        )

    def tail_dependence(self, params: Params) -> tuple[float, float]:
        theta, delta = params
        return 0.0, 2 - 2 ** (1 / (theta * delta))
