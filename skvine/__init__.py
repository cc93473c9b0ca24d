"""scikit-learn estimators built on vine copulas."""

from . import metrics, structure
from ._compose import predict_distribution, predict_interval, predict_quantiles
from ._estimators.bayes import VineBayesClassifier
from ._estimators.density import VineDensity
from ._estimators.ordinal import VineOrdinalClassifier
from ._estimators.regressors import VineCopulaRegressor, VineQuantileRegressor
from ._models.distribution import PredictiveDistribution
from ._models.vine_copula import VineCopula
from ._pair.copula import PairCopula
from ._version import __version__
from ._vine.structure import VineStructure

__all__ = [
    "PairCopula",
    "PredictiveDistribution",
    "VineBayesClassifier",
    "VineCopula",
    "VineCopulaRegressor",
    "VineDensity",
    "VineOrdinalClassifier",
    "VineQuantileRegressor",
    "VineStructure",
    "__version__",
    "metrics",
    "predict_distribution",
    "predict_interval",
    "predict_quantiles",
    "structure",
]
