"""Outliers: the rows that a fit sets aside, and the scores of rows under the fitted model."""

from .fitting import fit_scorer
from .neighbours import Neighbours
from .running import later_values
from .scoring import Scorer

__all__ = ["Neighbours", "Scorer", "fit_scorer", "later_values"]
