"""One column, to the copula scale and back."""

from .base import IMPOSSIBLE, Margin
from .fitting import fit_joint_margin, fit_margin, fit_submargin

__all__ = ["IMPOSSIBLE", "Margin", "fit_joint_margin", "fit_margin", "fit_submargin"]
