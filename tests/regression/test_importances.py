import numpy as np
import pytest
from numpy.testing import assert_allclose
from seeds import generator
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import Ridge

from skvine import VineCopulaRegressor, VineOrdinalClassifier, VineQuantileRegressor


@pytest.fixture
def data():
    rng = generator(0)
    X = rng.normal(size=(600, 4))
    return X, X @ [1, 3, 0, 2] + 0.1 * rng.normal(size=600)


@pytest.mark.parametrize("location", [None, Ridge()])
def test_shares_are_those_of_the_slopes(data, location):
    model = VineCopulaRegressor(location=location).fit(*data)
    assert_allclose(model.feature_importances_, np.array([1, 3, 0, 2]) / 6, atol=0.04)


def test_a_rare_class_and_a_count_rank_the_same(data):
    X, y = data
    for model, target in (
        (VineOrdinalClassifier(), y > 5),
        (VineCopulaRegressor(), np.exp(y / 4) // 1),
    ):
        assert np.argsort(model.fit(X, target).feature_importances_).tolist() == [2, 0, 3, 1]


def test_selectors_keep_the_strongest(data):
    model = VineCopulaRegressor(families="gaussian")
    for selector in SelectFromModel(model), RFE(model, n_features_to_select=2):
        assert selector.fit(*data).get_support(True).tolist() == [1, 3]


def test_the_effect_is_on_the_quantile_asked_for():
    rng = generator(0)
    X = rng.normal(size=(2000, 2))
    y = 0.3 * X[:, 0] + np.exp(X[:, 1] / 2) * rng.normal(size=2000)
    median, upper = (VineQuantileRegressor(quantile=q).fit(X, y) for q in (0.5, 0.95))
    assert (median.feature_importances_.argmax(), upper.feature_importances_.argmax()) == (0, 1)


def test_a_rare_flag_among_many_features_gets_its_share():
    rng = generator(0)
    X = np.c_[np.arange(1000) % 25 == 0, rng.normal(size=(1000, 30))]
    model = VineCopulaRegressor(location="linear", truncation=0)
    model.fit(X, 15 * X[:, 0] + X[:, 1] + 0.1 * rng.normal(size=1000))
    # The mean absolute difference of two values, times the slope.
    changes = np.array([15 * 2 * 0.04 * 0.96, 2 / np.sqrt(np.pi)])
    assert_allclose(model.feature_importances_[:2], changes / changes.sum(), atol=0.12)
