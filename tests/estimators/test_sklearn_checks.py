from sklearn.utils.estimator_checks import parametrize_with_checks

from skvine import (
    VineBayesClassifier,
    VineCopulaRegressor,
    VineDensity,
    VineImputer,
    VineMultiOutputRegressor,
    VineOrdinalClassifier,
    VineOutlierDetector,
    VineQuantileRegressor,
)


@parametrize_with_checks(
    [
        VineCopulaRegressor(),
        VineQuantileRegressor(),
        VineMultiOutputRegressor(),
        VineBayesClassifier(),
        VineOrdinalClassifier(),
        VineDensity(),
        VineImputer(),
        VineOutlierDetector(),
    ]
)
def test_sklearn_checks(estimator, check):
    check(estimator)
