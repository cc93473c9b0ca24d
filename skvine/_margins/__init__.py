"""One column, to the copula scale and back."""

from .base import IMPOSSIBLE, Margin
from .bounds import Bounds
from .fitting import fit_joint_margin, fit_margin
from .methods import Method
from .submargin import fit_submargin

__all__ = [
    "IMPOSSIBLE",
    "Bounds",
    "Margin",
    "Method",
    "fit_joint_margin",
    "fit_margin",
    "fit_submargin",
]
