"""A user's own regressor as the location."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from seeds import generator
from sklearn import config_context
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import AdaBoostRegressor
from sklearn.linear_model import LinearRegression, RANSACRegressor, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from skvine import VineCopulaRegressor


def shops(n_levels, n=400):
    rng = generator(1)
    levels = rng.integers(n_levels, size=n)
    X = pd.DataFrame({"x": rng.normal(size=n), "shop": [f"s{k}" for k in levels]})
    return X, X["x"] + 2 * rng.normal(size=n_levels)[levels] + 0.5 * rng.normal(size=n)


def test_it_sees_the_users_columns_with_the_missing_values_drawn():
    seen = []

    class Spy(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            return self

        def predict(self, X):
            seen.append(X)
            return X["x"].to_numpy()

    X, y = shops(40)
    X = X.assign(one=1, n=np.arange(400) % 5, day=pd.date_range("2024", periods=400))
    model = VineCopulaRegressor(location=Spy()).fit(X, y)
    rows = X[:50].assign(n=2.5)
    model.predict(rows)
    pd.testing.assert_frame_equal(seen[-1], rows, check_dtype=False)
    model.predict(rows.assign(shop=None))
    assert set(seen[-1]["shop"]) <= set(X["shop"])


def test_a_column_of_ones_is_an_intercept():
    rng = generator(0)
    x = rng.uniform(0, 10, 300)
    X, y = np.c_[np.ones(300), x], 100 - 2 * x + rng.normal(size=300)
    model = VineCopulaRegressor(location=LinearRegression(fit_intercept=False)).fit(X, y)
    assert_allclose(model.predict([[1, 5], [1, 20]]), [90, 60], atol=1)


@pytest.mark.parametrize("n_levels", [5, 12])
@pytest.mark.parametrize("key", [1, "shop"])
def test_a_pipeline_encodes_text_by_name_or_position(key, n_levels):
    X, y = shops(n_levels)
    own = make_pipeline(
        make_column_transformer((OneHotEncoder(), [key]), remainder="passthrough"), Ridge()
    )
    model = VineCopulaRegressor(location=own, truncation=0).fit(X, y)
    assert model.score(X, y) > own.fit(X, y).score(X, y) - 0.01


@pytest.mark.filterwarnings("error")
def test_one_that_refuses_text_gets_numbers_in_silence():
    X, y = shops(12)
    model = VineCopulaRegressor(location=Ridge(), truncation=0).fit(X, y)
    assert model.score(X, y) > 0.85
    assert list(model.location_.feature_names_in_) == ["x", "shop"]


def test_one_that_refuses_frames_gets_an_array_and_its_error_is_named():
    X, y = shops(12)
    pipeline = make_pipeline(FunctionTransformer(lambda X: X[:, :2]), Ridge())
    with pytest.warns(UserWarning, match=r"location raised .*slice.*array of numbers"):
        model = VineCopulaRegressor(location=pipeline, truncation=0).fit(X, y)
    assert model.score(X, y) > 0.85


def test_one_that_takes_neither_is_named():
    own = make_pipeline(make_column_transformer((StandardScaler(), ["absent"])), Ridge())
    with pytest.raises(ValueError, match="location takes neither"):
        VineCopulaRegressor(location=own).fit(*shops(5))


@pytest.mark.parametrize("own", [AdaBoostRegressor(n_estimators=5), RANSACRegressor()], ids=str)
def test_routing_breaks_no_location_that_gets_weights(own):
    X, y = shops(1)
    with config_context(enable_metadata_routing=True):
        model = VineCopulaRegressor(location=own).fit(X[["x"]], y, 1 + np.arange(400) % 2)
    assert model.score(X[["x"]], y) > 0.7


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_a_location_that_asks(routing):
    X, y = shops(1)
    own = GridSearchCV(Ridge(), {"alpha": [1, 10]}, cv=GroupKFold(3))
    with config_context(enable_metadata_routing=routing):
        model = VineCopulaRegressor(location=own).fit(X[["x"]], y, groups=np.arange(400) // 10)
    assert model.score(X[["x"]], y) > 0.7
