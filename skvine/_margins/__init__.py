"""One column, to the copula scale and back."""

from .base import Margin
from .fitting import fit_margin, fit_submargin

__all__ = ["Margin", "fit_margin", "fit_submargin"]
