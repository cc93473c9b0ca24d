"""The location models that have a name, through the estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from seeds import generator, seeded
from sklearn.datasets import make_friedman1, make_regression
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression

import skvine
from skvine import VineCopulaRegressor, VineQuantileRegressor, metrics
from skvine.terms import _boosting as boosting
from skvine.terms import _ridge as ridge

NAMES = ["linear", "smooth", "trees", "auto"]


def rmse(model, X, y):
    return np.sqrt(np.mean((model.predict(X) - y) ** 2))


def located(location, **options):
    return VineCopulaRegressor(location=location, families=["gaussian", "frank"], **options)


@pytest.mark.parametrize("location", ["linear", "auto"])
def test_linear_data_give_least_squares(location):
    X, y = make_regression(4000, 6, noise=10, random_state=seeded(0))
    model, line = (m.fit(X[:1000], y[:1000]) for m in (located(location), LinearRegression()))
    assert rmse(model, X[1000:], y[1000:]) < 1.02 * rmse(line, X[1000:], y[1000:])
    assert "; the vines describe the residual" in model.summary()
    if location == "linear":
        assert "Location: 100% linear" in model.summary()
    else:
        # Curves that come out straight fit as well as the line, so either may get the weight.
        weights = model.location_.weights_
        assert weights["linear"] + weights["additive"] > 0.8


@pytest.mark.parametrize(("location", "ratio"), [("smooth", 0.75), ("trees", 0.9), ("auto", 0.75)])
def test_curves_and_interactions_beat_histogram_boosting(location, ratio):
    ratios, covered = [], []
    for seed in range(5):
        X, y = make_friedman1(1400, 8, noise=0.5, random_state=seeded(seed))
        model = located(location).fit(X[:400], y[:400])
        peer = HistGradientBoostingRegressor().fit(X[:400], y[:400])
        ratios.append(rmse(model, X[400:], y[400:]) / rmse(peer, X[400:], y[400:]))
        covered.append(metrics.coverage(y[400:], model.predict_interval(X[400:])))
    assert np.mean(ratios) < ratio
    assert 0.85 < np.mean(covered) < 0.95
    assert model.feature_importances_[5:].sum() < 0.1


def test_effects_that_multiply_are_fitted_on_the_logarithm():
    rng = generator(0)
    X = rng.normal(size=(1300, 4))
    median = np.exp(X @ [0.6, 0.4, -0.4, 0.3])
    y = median * rng.lognormal(0, 0.3, 1300)
    model = VineQuantileRegressor(location="smooth").fit(X[:300], y[:300])
    assert "logarithm" in model.summary()
    assert np.abs(np.log(model.predict(X[300:]) / median[300:])).mean() < 0.08
    assert y.max() < model.predict([[1e6, 0, 0, 0]]) < 1e9


def test_levels_have_their_own_effects_and_outliers_do_not_move_a_line():
    errors = []
    for rng in map(generator, range(5)):
        x, level = rng.normal(size=500), rng.integers(5, size=500)
        X = pd.DataFrame({"x": x, "level": np.array(list("abcde"))[level]})
        truth = x + np.array([0, 0.3, 9, 9.5, 4])[level]
        y = truth + rng.normal(size=500) * np.where(rng.random(500) < 0.08, 10, 0.2)
        model = VineQuantileRegressor(location="linear", truncation=0).fit(X, y)
        line = LinearRegression().fit(columns := pd.get_dummies(X), y)
        errors.append([rmse(model, X, truth), rmse(line, columns, truth)])
    ours, plain = np.mean(errors, axis=0)
    assert ours < 0.5 * plain


def test_200_levels_do_as_well_as_an_indicator_for_each():
    rng, ratios, coverages = generator(0), [], []
    for x in rng.normal(size=(4, 3000)):
        shop = rng.permutation(np.arange(3000) % 200)
        X = pd.DataFrame({"shop": [f"s{code}" for code in shop], "x": x})
        y = rng.normal(size=200)[shop] + 5 * x + 0.3 * rng.normal(size=3000)
        model, columns = located("linear").fit(X[:2000], y[:2000]), pd.get_dummies(X)
        peer = LinearRegression().fit(columns[:2000], y[:2000])
        ratios.append(rmse(model, X[2000:], y[2000:]) / rmse(peer, columns[2000:], y[2000:]))
        unknown = model.predict_interval(X[2000:2300].assign(shop=None))
        coverages.append(metrics.coverage(y[2000:2300], unknown))
    assert np.mean(ratios) < 1.02
    # For an unknown shop one fit covers 0.87, with a standard deviation of 0.04.
    assert 0.8 < np.mean(coverages) < 0.95


def test_the_groups_own_label_as_a_feature_does_no_harm():
    ratios = []
    for rng in map(generator, range(4)):
        subject, x = rng.integers(100, size=1500), rng.normal(size=1500)
        X = pd.DataFrame({"subject": np.where(x > 1, "other", subject.astype(str)), "x": x})
        y = rng.normal(size=100)[subject] + x + rng.normal(size=1500)
        X["subject"] = "s" + X["subject"]
        model = located("linear").fit(X[:1000], y[:1000], groups=subject[:1000])
        ratios.append(rmse(model, X[1000:], y[1000:]) / np.std((y - x)[1000:]))
    assert np.mean(ratios) < 1.05


@pytest.mark.parametrize("location", NAMES)
def test_weights_order_and_storage_change_nothing(location, mixed, tmp_path):
    X, y = (part[:60] for part in mixed)
    rng = generator(0)
    weights = rng.integers(1, 3, 60)
    rows = rng.permutation(np.arange(60).repeat(weights))
    model = located(location).fit(X, y, weights)
    repeated = located(location).fit(X.iloc[rows], y.iloc[rows])
    skvine.save(model, tmp_path / "model")
    expected = model.predict(X[:8])
    for other in repeated, skvine.load(tmp_path / "model"):
        assert_allclose(other.predict(X[:8]), expected, rtol=1e-9)
    assert_allclose([model.predict(X[i : i + 1])[0] for i in range(8)], expected, rtol=1e-7)


@pytest.mark.parametrize("location", ["smooth", "trees"])
def test_weights_reach_the_members(location):
    X, spoilt = generator(0).normal(size=(200, 2)), np.arange(200) % 2 == 0
    truth = np.abs(X[:, 0]) * 2
    y = np.where(spoilt, -truth, truth) + 0.1 * X[::-1, 1]
    model = VineQuantileRegressor(location=location, truncation=0)
    # The few rows in the tails may lie beyond all the sound ones, so they are not judged.
    inner = np.abs(X[:, 0]) < 1.5
    assert rmse(model.fit(X, y, np.where(spoilt, 0.01, 1.3)), X[inner], truth[inner]) < 0.2


@pytest.mark.parametrize("location", ["smooth", "trees"])
def test_a_subject_is_not_predicted_from_its_own_rows(location):
    def subjects(n, k, rng):
        X = np.c_[rng.normal(size=(n, 3)).repeat(k, axis=0), rng.normal(size=n * k)]
        return X, X[:, 3] + rng.normal(size=n).repeat(k) + 0.2 * rng.normal(size=n * k)

    rng, covered = generator(0), []
    for _ in range(6):
        (X, y), (X_new, y_new) = subjects(50, 6, rng), subjects(1000, 1, rng)
        model = located(location).fit(X, y, groups=np.arange(50).repeat(6))
        covered.append(metrics.coverage(y_new, model.predict_interval(X_new)))
    assert np.mean(covered) > 0.83


@pytest.mark.parametrize("location", ["linear", "auto"])
def test_more_features_than_rows_do_not_flatter_the_errors(location):
    rng = generator(0)
    X = rng.normal(size=(700, 150))
    y = 2 * X[:, 7] - 2 * X[:, 90] + rng.normal(size=700)
    model = located(location).fit(X[:100], y[:100])
    assert model.score(X[100:], y[100:]) > 0.75
    assert metrics.coverage(y[100:], model.predict_interval(X[100:])) > 0.85
    assert set(np.argsort(model.feature_importances_)[-2:]) == {7, 90}


@pytest.mark.parametrize("location", ["linear", "trees"])
def test_more_rows_than_one_fit_takes(location, monkeypatch):
    monkeypatch.setattr(ridge, "_MOST_NUMBERS", 800)
    monkeypatch.setattr(boosting, "_ROWS_DRAWN", 68)
    X = generator(0).normal(size=(4000, 2))
    y = generator(1).normal(X @ [50, 30], 10)
    model = located(location, truncation=0).fit(X[:1000], y[:1000])
    assert rmse(model, X[1000:], y[1000:]) < 12.5


@pytest.mark.parametrize("shape", [(2, 1), (10, 1), (10, 30)])
def test_a_few_rows(shape):
    X = generator(0).normal(size=shape)
    model = located("auto").fit(X, X[:, 0])
    assert np.isfinite(model.predict_interval(np.r_[X, 1e6 * X])).all()


def test_a_location_that_finds_nothing_says_so():
    y = generator(0).normal(size=50)
    model = located("auto").fit(np.ones((50, 2)), y)
    assert "Location: the mean" in model.summary()
    assert_allclose(model.predict([[1, 1]]), y.mean(), atol=0.05)


def test_the_summary_has_what_the_vines_add():
    """With a spread of exp(x), a true model's CRPS is E[exp(x)] / sqrt(pi)."""
    misses = []
    for x, other, noise in generator(0).normal(size=(7, 3, 1000)):
        errors, levels = np.exp(x) * noise, np.linspace(0.05, 0.95, 10)
        plain = errors[:, None] - np.quantile(errors, levels)
        expected = 1 - np.exp(x).mean() / np.sqrt(np.pi) / 2 / np.mean(
            plain * (levels - (plain < 0))
        )
        model = VineCopulaRegressor(location="linear").fit(np.c_[x, other], 5 * other + errors)
        misses.append(model.model_.reports[0].vine_gain - expected)
    # The gain is about 0.13, and one fit misses it with a standard deviation of 0.028.
    assert np.mean(misses) == pytest.approx(0, abs=0.04)
    assert f"by {-model.model_.reports[0].vine_gain:+.1%}" in model.summary(full=True)


@pytest.mark.parametrize("location", ["ridge", "", LinearRegression, 1])
def test_another_location_is_refused(location):
    with pytest.raises(ValueError, match=r"location must be None, 'auto', 'linear', 'smooth'"):
        located(location).fit([[0], [1]], [0, 1])
