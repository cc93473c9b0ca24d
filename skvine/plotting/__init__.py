"""Plots of fitted models, as scikit-learn's Display classes. They need matplotlib."""

from ._dependence import ConditionalDependenceDisplay, PairContourDisplay
from ._fan import QuantileFanDisplay
from ._predictions import PITDisplay, PredictiveDensityDisplay
from ._selection import (
    FitIndexDisplay,
    SearchProgressDisplay,
    SelectionPathDisplay,
    TruncationDisplay,
)
from ._survival import SurvivalCalibrationDisplay, SurvivalCurveDisplay
from ._trees import VineTreeDisplay

__all__ = [
    "ConditionalDependenceDisplay",
    "FitIndexDisplay",
    "PITDisplay",
    "PairContourDisplay",
    "PredictiveDensityDisplay",
    "QuantileFanDisplay",
    "SearchProgressDisplay",
    "SelectionPathDisplay",
    "SurvivalCalibrationDisplay",
    "SurvivalCurveDisplay",
    "TruncationDisplay",
    "VineTreeDisplay",
]
