from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, StandardScaler
from sklearn.semi_supervised import SelfTrainingClassifier

from skvine import (
    VineBayesClassifier,
    VineCopulaRegressor,
    VineSurvivalAnalysis,
    diagnostics,
    metrics,
    plotting,
    predict_distribution,
    predict_interval,
    predict_quantiles,
)
from skvine._estimators.compose import unwrap

rng = generator(0)
X = rng.normal(size=(100, 3))
Y = X[:, 0] + X[:, 2] + rng.normal(size=100) / 2
CLASSIFIER = VineBayesClassifier(tree_weights=None, families="gaussian")
REGRESSOR = VineCopulaRegressor(n_stages=1, families="gaussian")
TRANSFORMERS = {
    "log1p": FunctionTransformer(np.log1p, np.expm1),
    "reciprocal": FunctionTransformer(lambda y: 1 / (y + np.e), lambda z: 1 / z - np.e),
    "standard": StandardScaler(),
    "power": PowerTransformer(),
}


@pytest.mark.filterwarnings("ignore:y contains no unlabeled")
@pytest.mark.parametrize(
    "wrapper",
    [
        TunedThresholdClassifierCV(CLASSIFIER, cv=2),
        TunedThresholdClassifierCV(CLASSIFIER, cv=0.5, refit=False, random_state=0),
        FixedThresholdClassifier(CLASSIFIER, threshold=0.3),
        SelfTrainingClassifier(CLASSIFIER),
    ],
)
def test_a_wrapper_with_the_same_probabilities_is_seen_through(wrapper):
    model = make_pipeline(StandardScaler(), wrapper).fit(X, Y > 0)
    inner, rows = unwrap(model, X)
    assert isinstance(inner, VineBayesClassifier)
    assert_array_equal(inner.predict_proba(rows), model.predict_proba(X))


def test_wrappers_that_are_unfitted_or_change_the_probabilities():
    fitted = make_pipeline(VineBayesClassifier(**CLASSIFIER.get_params())).fit(X, Y > 0)
    assert unwrap(FixedThresholdClassifier(FrozenEstimator(fitted)), X)[0] is fitted[-1]
    with pytest.raises(NotFittedError):
        unwrap(TunedThresholdClassifierCV(CLASSIFIER), X)
    with pytest.raises(TypeError, match="CalibratedClassifierCV"):
        diagnostics.check_vine(CalibratedClassifierCV(CLASSIFIER, cv=2).fit(X, Y > 0), X, Y > 0)


def test_rfe_passes_on_the_columns_that_it_kept():
    model = RFE(REGRESSOR, n_features_to_select=2).fit(X, Y)
    expected = model.estimator_.predict_interval(X[:, [0, 2]])
    assert_array_equal(predict_interval(model, X), expected)


class Echo(DummyRegressor):
    """Its quantiles are the targets that it was fitted on."""

    def fit(self, X, y):
        self.y_ = y.astype(float)
        return super().fit(X, y)

    def predict_quantiles(self, X, quantiles):
        return self.y_[X.astype(int)]


@pytest.mark.filterwarnings("ignore:The provided functions are not strictly inverse")
@pytest.mark.parametrize("transformer", TRANSFORMERS.values(), ids=TRANSFORMERS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("denominator", [1, 3, 100])
def test_a_rounded_target_comes_back_exactly(transformer, dtype, denominator):
    rows = np.arange(200)[:, None]
    y = (rows[:, 0] / denominator).astype(dtype)
    model = TransformedTargetRegressor(Echo(), transformer=transformer, check_inverse=False)
    model.fit(rows, y)
    assert_array_equal(predict_quantiles(model, rows, [0.5])[:, 0], y)


def test_a_continuous_target_is_not_rounded():
    rows, y = np.arange(100)[:, None], np.exp(Y) * 1e-12
    model = TransformedTargetRegressor(Echo(), transformer=PowerTransformer("box-cox"))
    assert_allclose(predict_quantiles(model.fit(rows, y), rows, [0.5])[:, 0], y, rtol=1e-12)


def test_a_count_on_the_end_of_an_interval_is_covered():
    y = generator(1).poisson(np.exp(0.8 + 0.4 * X[:, 0]))
    model = TransformedTargetRegressor(REGRESSOR, func=np.log1p, inverse_func=np.expm1).fit(X, y)
    expected = metrics.coverage(np.log1p(y), model.regressor_.predict_interval(X))
    assert metrics.coverage_scorer(model, X, y) == expected


TARGETS = np.column_stack([np.exp(Y / 3), 20 + X[:, 1] + Y, rng.poisson(3, 100) + 1])
LEVELS = [0.05, 0.3, 0.6, 0.95]


def test_several_targets_are_the_last_axis():
    model = make_pipeline(StandardScaler(), MultiOutputRegressor(make_pipeline(REGRESSOR)))
    with pytest.raises(NotFittedError):
        predict_interval(model[-1], X)
    model.fit(X, TARGETS)
    quantiles, ends = predict_quantiles(model, X, LEVELS), predict_interval(model, X, 0.5)
    distributions = predict_distribution(model, X)
    assert (quantiles.shape, ends.shape, len(distributions)) == ((100, 4, 3), (100, 2, 3), 3)
    for k, y in enumerate(TARGETS.T):
        alone = make_pipeline(StandardScaler(), clone(REGRESSOR)).fit(X, y)
        assert_allclose(quantiles[..., k], predict_quantiles(alone, X, LEVELS))
        assert_allclose(ends[..., k], predict_interval(alone, X, 0.5))
        assert_allclose(distributions[k].mean(), alone.predict(X))
    with pytest.raises(TypeError, match="one target"):
        plotting.QuantileFanDisplay.from_estimator(model, X, 0)
    for scorer in metrics.crps_scorer, metrics.coverage_scorer:
        for y in TARGETS, Y:
            with pytest.raises((TypeError, ValueError)):
                scorer(model, X, y)


def test_each_target_comes_back_through_its_own_transformation():
    signs = np.array([1, -1, 1])
    model = TransformedTargetRegressor(
        MultiOutputRegressor(REGRESSOR),
        func=lambda y: signs * np.log(y),
        inverse_func=lambda z: np.exp(signs * z),
    ).fit(X, TARGETS)
    quantiles = predict_quantiles(model, X, LEVELS)
    for k, inner in enumerate(model.regressor_.estimators_):
        levels = 0.5 + signs[k] * (np.array(LEVELS) - 0.5)
        assert_allclose(quantiles[..., k], np.exp(signs[k] * inner.predict_quantiles(X, levels)))
    assert_allclose(predict_interval(model, X), quantiles[:, [0, -1]])


def test_a_transformation_that_mixes_targets_is_refused():
    model = TransformedTargetRegressor(MultiOutputRegressor(REGRESSOR), transformer=PCA())
    with pytest.raises(ValueError, match="mixes the targets"):
        predict_interval(model.fit(X, TARGETS), X[:1])


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("as_concordance_index_ipcw_scorer", {"tau": 1.0}),
        ("as_integrated_brier_score_scorer", {"times": [0.7, 1.0]}),
        ("as_cumulative_dynamic_auc_scorer", {"times": [0.7, 1.0]}),
    ],
)
def test_scikit_survivals_scorers_are_seen_through(name, setting):
    wrap = partial(getattr(pytest.importorskip("sksurv.metrics"), name), **setting)
    times = np.exp(Y / 2)
    y = np.rec.fromarrays([times < 3, np.minimum(times, 3)], names="event,time")
    inner = VineSurvivalAnalysis(n_stages=1, families="gaussian")
    scaled = StandardScaler().fit_transform(X)
    bare, rows = clone(inner).fit(scaled, y), np.argsort(X[:, 0] + X[:, 2])[20:24]
    with pytest.raises(NotFittedError):
        predict_quantiles(wrap(inner), X, [0.5])
    for model in (
        make_pipeline(StandardScaler(), wrap(inner)),
        GridSearchCV(wrap(make_pipeline(StandardScaler(), inner)), {}, cv=2),
    ):
        model.fit(X, y)
        expected = bare.predict_quantiles(scaled[rows], [0.25, 0.75])
        assert_allclose(predict_quantiles(model, X[rows], [0.25, 0.75]), expected)
        assert_allclose(predict_interval(model, X[rows], 0.5), expected)
        assert_allclose(predict_distribution(model, X[rows]).ppf(0.25), expected[:, 0])
        assert metrics.log_scorer(model, X, y) == pytest.approx(metrics.log_scorer(bare, scaled, y))
