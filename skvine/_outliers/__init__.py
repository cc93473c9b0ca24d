"""Outliers: the rows that a fit sets aside, and the scores of rows under the fitted model."""

from .fitting import fit_scorer
from .neighbours import Neighbours
from .running import later_values
from .scoring import Newcomers, Scorer

__all__ = ["Neighbours", "Newcomers", "Scorer", "fit_scorer", "later_values"]
