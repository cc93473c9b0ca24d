"""The training rows as evidence: which repeat, how much each counts, and their folds."""

from .counting import WEIGHT_TYPES, RowCounter, WeightType
from .sample import Folds, Sample

__all__ = ["WEIGHT_TYPES", "Folds", "RowCounter", "Sample", "WeightType"]
