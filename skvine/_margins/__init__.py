"""One column, to the copula scale and back."""

from .base import IMPOSSIBLE, Margin
from .fitting import (
    fit_frequencies,
    fit_joint_margin,
    fit_predictor_margin,
    fit_smooth_margin,
    fit_target_margin,
    suited_to,
)
from .methods import MarginChoice, Method, read_method
from .submargin import fit_submargin

__all__ = [
    "IMPOSSIBLE",
    "Margin",
    "MarginChoice",
    "Method",
    "fit_frequencies",
    "fit_joint_margin",
    "fit_predictor_margin",
    "fit_smooth_margin",
    "fit_submargin",
    "fit_target_margin",
    "read_method",
    "suited_to",
]
