"""scikit-learn estimators built on vine copulas."""

from . import _legacy as _legacy
from . import datasets, diagnostics, inference, metrics, plotting, structure, terms
from ._columns import censored
from ._core.unit_cube import pseudo_observations
from ._estimators.bayes import VineBayesClassifier
from ._estimators.compose import predict_distribution, predict_interval, predict_quantiles
from ._estimators.density import VineDensity
from ._estimators.imputer import VineImputer
from ._estimators.marginals import Marginal
from ._estimators.multi_output import VineMultiOutputRegressor
from ._estimators.ordinal import VineOrdinalClassifier
from ._estimators.outliers import VineOutlierDetector
from ._estimators.regressors import VineCopulaRegressor, VineQuantileRegressor
from ._estimators.residual import ResidualRegressor
from ._estimators.survival import VineSurvivalAnalysis
from ._model.regression.distribution import PredictiveDistribution
from ._model.regression.joint import JointPredictiveDistribution
from ._pair.copula import PairCopula
from ._persistence import load, load_vinecopulib, save, save_vinecopulib
from ._utils.doubts import DataWarning
from ._version import __version__
from ._vine.copula import VineCopula
from ._vine.structure import VineStructure

__all__ = [
    "DataWarning",
    "JointPredictiveDistribution",
    "Marginal",
    "PairCopula",
    "PredictiveDistribution",
    "ResidualRegressor",
    "VineBayesClassifier",
    "VineCopula",
    "VineCopulaRegressor",
    "VineDensity",
    "VineImputer",
    "VineMultiOutputRegressor",
    "VineOrdinalClassifier",
    "VineOutlierDetector",
    "VineQuantileRegressor",
    "VineStructure",
    "VineSurvivalAnalysis",
    "__version__",
    "censored",
    "datasets",
    "diagnostics",
    "inference",
    "load",
    "load_vinecopulib",
    "metrics",
    "plotting",
    "predict_distribution",
    "predict_interval",
    "predict_quantiles",
    "pseudo_observations",
    "save",
    "save_vinecopulib",
    "structure",
    "terms",
]
