"""The training rows as evidence: which repeat, how much each counts, and their folds."""

from .counting import WEIGHT_TYPES, WeightType, count_rows
from .sample import Folds, Sample

__all__ = ["WEIGHT_TYPES", "Folds", "Sample", "WeightType", "count_rows"]
