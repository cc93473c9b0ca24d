"""One column, to the copula scale and back."""

from .base import IMPOSSIBLE, Margin
from .fitting import fit_margin, fit_submargin

__all__ = ["IMPOSSIBLE", "Margin", "fit_margin", "fit_submargin"]
