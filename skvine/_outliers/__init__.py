"""Outliers: the rows that a fit sets aside, and the scores of rows under the fitted model."""

from .scoring import ordinariness, surprise_shares, threshold
from .trimming import central_rows, formula_results

__all__ = ["central_rows", "formula_results", "ordinariness", "surprise_shares", "threshold"]
