import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import skvine
from skvine import ResidualRegressor, metrics

rng = generator(0)
X = rng.normal(size=(2000, 2))
Y = X[:, 0] + rng.gamma(4, size=2000)


@parametrize_with_checks([ResidualRegressor(Ridge())])
def test_sklearn_checks(estimator, check):
    check(estimator)


def width(model, X):
    return np.ptp(model.predict_interval(X[:1]))


def test_skewed_errors_are_recovered_by_every_method():
    model, rows = ResidualRegressor(LinearRegression()).fit(X, Y), np.array([[0, 0], [1, 0]])
    truth, levels = stats.gamma(4, loc=rows[:, :1]), [0.9, 0.1, 0.5]
    assert_allclose(model.predict_quantiles(rows, levels), truth.ppf(levels), atol=0.35)
    assert_allclose(model.predict_interval(rows, 0.8), truth.ppf([0.1, 0.9]), atol=0.35)
    assert_allclose(model.predict(rows, return_std=True), [[4, 5], [2, 2]], atol=0.25)
    assert_allclose(model.predict_distribution(rows).mean(), model.predict(rows), atol=0.03)
    assert_allclose(model.sample_y(rows, 4000, 0).mean(axis=1), model.predict(rows), atol=0.15)
    best = metrics.log_score(Y, stats.gamma(4, loc=X[:, 0]))
    assert metrics.log_scorer(model, X, Y) == pytest.approx(best, abs=0.03)


def test_a_model_that_recites_its_rows_still_covers_new_ones():
    model = ResidualRegressor(KNeighborsRegressor(1)).fit(X[:1000], Y[:1000])
    assert metrics.coverage_scorer(model, X[1000:], Y[1000:]) == pytest.approx(0.9, abs=0.05)


def test_groups_and_splitters_decide_what_is_held_out():
    subject = np.arange(2000) % 100
    y, nearest = Y[subject] + X[:, 1] / 20, KNeighborsRegressor(1)
    within = width(ResidualRegressor(nearest).fit(X[subject], y), X)
    for cv in 5, GroupKFold(3):
        assert width(ResidualRegressor(nearest, cv).fit(X[subject], y, groups=subject), X) > 5
    assert within < 0.5
    time = np.arange(300.0)[:, None]
    later = ResidualRegressor(nearest, TimeSeriesSplit(2)).fit(time, time[:, 0])
    assert later.predict_quantiles([[300]], 0.5) == pytest.approx(299 + 50, abs=3)
    mixed = ResidualRegressor(nearest, KFold(shuffle=True, random_state=0)).fit(time, time[:, 0])
    assert width(mixed, time) < 10


@pytest.mark.parametrize(
    "estimator",
    [Ridge(), make_pipeline(StandardScaler(), Ridge()), GridSearchCV(make_pipeline(Ridge()), {})],
)
def test_rows_of_no_weight_reach_neither_the_estimator_nor_the_errors(estimator):
    kept = np.arange(400) % 2 == 0
    model = ResidualRegressor(estimator).fit(X[:400], Y[:400] + 100 * ~kept, sample_weight=kept)
    alone = ResidualRegressor(Ridge()).fit(X[:400][kept], Y[:400][kept])
    assert_allclose(model.predict_interval(X[:3]), alone.predict_interval(X[:3]), atol=0.05)


def test_weights_and_groups_are_routed_and_an_estimator_without_weights_is_named():
    kept, groups = np.arange(2000) % 2, np.arange(2000) // 100
    with config_context(enable_metadata_routing=True):
        inner = make_pipeline(Ridge().set_fit_request(sample_weight=True))
        model = ResidualRegressor(inner).set_fit_request(sample_weight=True)
        given = {"sample_weight": kept, "groups": groups}
        options = {"cv": GroupKFold(2), "scoring": metrics.crps_scorer, "params": given}
        assert cross_validate(model, X, Y * kept, **options)["test_score"].min() > -1.25
    with pytest.warns(UserWarning, match="takes no sample_weight"):
        ResidualRegressor(KNeighborsRegressor()).fit(X, Y, sample_weight=kept)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_the_estimator_gets_the_users_frame(frame):
    class Seeing(DummyRegressor):
        def fit(self, X, y):
            assert type(X) is type(table) and len(X) == len(y)
            return super().fit(X, y)

    table = frame({"a": X[:50, 0], "b": ["p", "q"] * 25})
    assert ResidualRegressor(Seeing()).fit(table, Y[:50]).predict_interval(table).shape == (50, 2)


def test_storage(tmp_path):
    table = pd.DataFrame({"a": X[:60, 0], "b": ["p", "q"] * 30}, index=np.arange(60)[::-1])
    coded = make_column_transformer((OneHotEncoder(), ["b"]), remainder="passthrough")
    model = ResidualRegressor(make_pipeline(coded, Ridge())).fit(table, Y[:60])
    again = pickle.loads(pickle.dumps(model))
    assert_array_equal(again.predict_interval(table), model.predict_interval(table))
    assert again.feature_names_in_.tolist() == ["a", "b"]
    with pytest.raises(TypeError, match=r"ResidualRegressor\.estimator.*pickle"):
        skvine.save(model, tmp_path / "model.json")
    model = ResidualRegressor(skvine.terms.Linear(), 2).fit(table, Y[:60])
    skvine.save(model, tmp_path / "model.json")
    again = skvine.load(tmp_path / "model.json")
    assert_array_equal(again.predict_interval(table), model.predict_interval(table))


def test_a_model_without_errors_scores_its_misses():
    model = ResidualRegressor(DummyRegressor()).fit(X[:10], np.ones(10))
    assert metrics.crps_scorer(model, X[:2], [1, 4]) == pytest.approx(-1.5)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ResidualRegressor(LogisticRegression()), "must be a regressor"),
        (ResidualRegressor(Ridge), "must be a regressor"),
        (ResidualRegressor(Ridge(), 1), "cv must"),
        (ResidualRegressor(Ridge(), "blocks"), "cv"),
        (ResidualRegressor(Ridge(), []), "holds out no row"),
    ],
)
def test_bad_parameters(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, Y)
