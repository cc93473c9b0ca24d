"""Correct tables are taken as they are, and each automatic choice can be seen and overruled."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from seeds import generator, seeded
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from skvine import (
    DataWarning,
    VineBayesClassifier,
    VineCopulaRegressor,
    VineDensity,
    VineImputer,
    VineOrdinalClassifier,
    VineOutlierDetector,
    VineQuantileRegressor,
    metrics,
)

JOINT = [VineDensity, VineImputer, VineOutlierDetector]
pytestmark = pytest.mark.filterwarnings("error::skvine.DataWarning")


def line(n, seed=0):
    rng = generator(seed)
    X = rng.normal(size=(n, 2))
    return X, X[:, 0] + 0.5 * X[:, 1] + 0.6 * rng.normal(size=n)


@pytest.mark.parametrize("classifier", [VineBayesClassifier, VineOrdinalClassifier])
def test_orders_of_the_same_products_are_observations(classifier):
    rng, share = generator(0), 1 / np.arange(1, 301) ** 0.7
    X = rng.normal(size=(300, 3))[rng.choice(300, 9000, p=share / share.sum())]
    y = rng.random(9000) < expit(-3.8 + 0.8 * X[:, 0] - 0.5 * X[:, 1])
    models = classifier().fit(X[:3000], y[:3000]), LogisticRegression().fit(X[:3000], y[:3000])
    ours, plain = (roc_auc_score(y[3000:], m.predict_proba(X[3000:])[:, 1]) for m in models)
    assert ours > plain - 0.06
    assert models[0].n_effective_ == pytest.approx(3000)


def test_every_estimator_shows_what_its_rows_were_worth(case):
    (X, y), weights = line(100), generator(0).integers(500, 3000, 100)
    assert case.fit(X, y).n_effective_ == pytest.approx(100)
    kish = weights.sum() ** 2 / (weights @ weights)
    assert case.fit(X, y, weights).n_effective_ == pytest.approx(kish)
    assert case.fit(X, y, np.full(100, 3), weight_type="frequency").n_effective_ == 300


def test_people_can_weigh_over_100_kg():
    X, z = line(600)
    y, heavy = 70 + 7 * z, [[3.0, 2.0]]
    X, y = X[y < 100], y[y < 100]
    kg, pounds = (VineCopulaRegressor().fit(X, unit * y) for unit in (1, 2.2))
    assert (kg.target_type_, kg.target_bounds_) == ("continuous", (0, np.inf))
    over = kg.predict_distribution(heavy).sf(100)
    assert 0.1 < over < 0.6  # the truth is 0.32
    assert pounds.predict_distribution(heavy).sf(220) == pytest.approx(over, abs=1e-3)


def test_percentages_that_pile_up_on_100_stop_there_unless_told_otherwise():
    X, z = line(300)
    y = np.minimum(90 + 8 * z, 100)
    capped, opened = (VineCopulaRegressor(target_bounds=b).fit(X, y) for b in ("auto", (0, None)))
    assert (capped.target_bounds_, opened.target_bounds_) == ((0, 100), (0, np.inf))
    assert capped.predict_quantiles(X, 1 - 1e-6).max() == 100
    assert opened.predict_quantiles(X, 1 - 1e-6).max() > 100


def test_a_trend_passes_100():
    days = np.arange(600.0)[:, None]
    y = 30 + 0.15 * days[:, 0] + generator(0).normal(0, 3, 600)
    model = VineCopulaRegressor(location="linear").fit(days[:400], y[:400])
    assert metrics.coverage(y[400:], model.predict_interval(days[400:])) > 0.8


def test_a_count_from_one_is_no_rating():
    X, z = line(200)
    y = 1 + np.digitize(z, np.quantile(z, [0.55, 0.85, 0.96, 0.99]))
    over, shifted = (
        VineCopulaRegressor().fit(X, y - k).predict_distribution([[2.5, 1]]).sf(5 - k)
        for k in (0, 1)
    )
    assert over > 0.005
    assert over == pytest.approx(shifted, abs=1e-6)
    rating = VineCopulaRegressor(target_bounds=(1, 5)).fit(X, y)
    assert rating.target_type_ == "ordinal"
    assert rating.predict_distribution([[2.5, 1]]).sf(5) == 0


@pytest.mark.parametrize("claims", [[2e6], [1e6, 3e6, 4e6]])
@pytest.mark.parametrize("location", [None, "linear", "auto", Ridge()], ids=str)
def test_a_catastrophe_counts_in_the_total_and_leaves_the_medians(location, claims):
    shares = []
    for X, z in (line(600, seed) for seed in range(3)):
        clean = np.exp(7 + 0.4 * z)
        y = np.r_[claims, clean[len(claims) :]]
        with pytest.warns(DataWarning, match=r"target y has \de\+06 at position 0.*target_bounds"):
            model = VineCopulaRegressor(location=location).fit(X, y)
        shares.append((model.predict(X).sum() - clean.sum()) / sum(claims))
    # The means hold about four fifths of the far values' sum, give or take a quarter in one table.
    assert 0.35 < np.mean(shares) < 1.3
    medians, before = (
        m.predict_quantiles(X, 0.5)
        for m in (model, VineCopulaRegressor(location=location).fit(X, clean))
    )
    assert np.median(np.abs(medians / before - 1)) < 0.04


@pytest.mark.parametrize("location", [None, "linear", Ridge()], ids=str)
def test_a_far_feature_has_little_leverage(location):
    X, y = line(200)
    typed = X.copy()
    typed[7, 0] = 5000
    with pytest.warns(DataWarning, match="'x0' has 5000 at position 7.*feature_types"):
        model = VineCopulaRegressor(location=location).fit(typed, y)
    clean = VineCopulaRegressor(location=location).fit(X, y)
    assert model.score(X, y) > clean.score(X, y) - 0.02
    vouched = VineCopulaRegressor(location=location, feature_types={0: "continuous"}).fit(typed, y)
    assert_allclose(vouched.predict(X), model.predict(X))


@pytest.mark.parametrize("location", [None, "linear"])
def test_peak_days_that_a_feature_marks_are_learnt(location):
    rng = generator(0)
    X = pd.DataFrame({"warmth": rng.normal(size=1825), "fair": np.arange(1825) % 365 == 330})
    y = 200 * np.exp(0.1 * X["warmth"] + 0.12 * rng.normal(size=1825)) * (1 + 7 * X["fair"])
    model = VineQuantileRegressor(location=location, target_bounds=(0, None)).fit(X, y)
    usual, peak = model.predict(pd.DataFrame({"warmth": 0.0, "fair": [False, True]}))
    assert (usual, peak) == pytest.approx((200, 1600), rel=0.2)


def test_a_far_value_is_drawn_with_its_share():
    X = np.append(np.exp(line(500)[1] / 2), 3000)[:, None]
    with pytest.warns(DataWarning, match="'x0' has 3000"):
        draws = VineDensity().fit(X).sample(50_000, seeded(0), quasi=True)
    assert draws.mean() == pytest.approx(X.mean(), rel=0.15)


def test_a_row_that_only_one_column_sums_to_is_an_observation():
    X, y = line(40)
    X = np.abs(X)
    X[0, 0] = X[1:, 0].sum()
    assert VineCopulaRegressor().fit(X, y).n_effective_ == pytest.approx(40)
    X[0, 1] = X[1:, 1].sum()
    with pytest.warns(DataWarning, match="position 0 holds the sum.*feature_types"):
        assert VineCopulaRegressor().fit(X, y).n_effective_ == pytest.approx(39)
    declared = VineCopulaRegressor(feature_types=dict.fromkeys([0, 1], "continuous"))
    assert declared.fit(X, y).n_effective_ == pytest.approx(40)


@pytest.mark.parametrize("container", [pd.DataFrame, pl.from_pandas, np.asarray])
def test_wholly_empty_rows_are_skipped(case, container):
    X, y = line(60)
    table = pd.DataFrame(X, columns=["a", "b"]).assign(
        y=case.target(y), w=1.0, g=np.arange(60) // 2
    )
    spaced = container(table.reindex([-1, *range(30), -2, *range(30, 60), -3]))
    X_, *rest = (
        (spaced[:, :2], *spaced.T[2:])
        if container is np.asarray
        else (spaced[["a", "b"]], spaced["y"], spaced["w"], spaced["g"])
    )
    model, clean = case.cls().fit(X_, *rest), case.cls().fit(X, table["y"], groups=table["g"])
    assert model.n_effective_ == pytest.approx(60)
    assert_allclose(case.output(model, X_[1:31]), case.output(clean, X[:30]))


def test_a_missing_target_beside_features_is_refused_at_its_own_position():
    X, y = line(30)
    X[2], y[[2, 9]] = np.nan, np.nan
    with pytest.raises(ValueError, match=r"1 of 30 rows.*position 9"):
        VineCopulaRegressor().fit(X, y)


@pytest.mark.parametrize("estimator", JOINT)
def test_feature_bounds_show_and_overrule(estimator):
    X, z = line(150)
    days = pd.Timestamp("2024-03-01") + pd.to_timedelta((10 * X[:, 1]).round(), "D")
    table = pd.DataFrame(
        {"share": expit(z), "mark": 100 * expit(X[:, 0]), "day": days, "up": z > 0}
    )
    found = estimator(n_components=1).fit(table).feature_bounds_
    assert (list(found), found["share"], found["mark"]) == (list(table)[:3], (0, 1), (0, np.inf))
    bounds = {"share": (None, None), 1: (0, 100), "day": ("2024-01-01", None)}
    found = estimator(n_components=1, feature_bounds=bounds).fit(table).feature_bounds_
    assert list(found.values()) == [(-np.inf, np.inf), (0, 100), (1704067200, np.inf)]
    for bad in {"mark": (0, 50)}, {"up": (0, 1)}, {"other": (0, 1)}, {"mark": 5}, (0, 1):
        with pytest.raises((TypeError, ValueError), match="feature_bounds"):
            estimator(feature_bounds=bad).fit(table)


def test_draws_keep_to_feature_bounds():
    X = 100 * expit(line(80)[0])
    plain, bounded = (VineDensity(feature_bounds=own).fit(X) for own in (None, {0: (0, 100)}))
    assert (
        bounded.sample(5000, seeded(0))[:, 0].max()
        <= 100
        < plain.sample(5000, seeded(0))[:, 0].max()
    )
    assert bounded.cdf([[100, np.nan]]) == 1


def test_an_exact_formula_is_followed_beyond_the_training_range():
    rng = generator(0)
    X = pd.DataFrame({"parts": rng.uniform(20, 60, 400), "labour": rng.uniform(10, 30, 400)}).round(
        2
    )
    X = X.assign(total=X["parts"] + X["labour"], net=rng.uniform(200, 500, 400).round(2))
    imputer = VineImputer(n_components=1).fit(X.assign(gross=(1.2 * X["net"]).round(2)))
    new = {"parts": [75, 5], "labour": [35, 2], "total": np.nan, "net": [700, 50], "gross": np.nan}
    filled = imputer.transform(pd.DataFrame(new))
    assert_allclose(filled[["total", "gross"]], [[110, 840], [7, 60]], atol=0.1)


def test_an_outlier_score_has_no_cliff_at_100():
    X, z = line(200)
    detector = VineOutlierDetector().fit(np.c_[172 + 9 * X[:, 0], np.minimum(70 + 9 * z, 99)])
    scores = detector.score_samples(np.c_[np.full(7, 195), np.arange(97, 104)])
    assert np.all((np.diff(scores) < 0.5) & (np.diff(scores) > -3))


def test_a_warning_points_at_the_callers_line_through_a_pipeline():
    X, y = line(50)
    y[3] = 1e5
    with warnings.catch_warnings(record=True, action="always") as caught:
        make_pipeline(VineCopulaRegressor()).fit(X, y)
    assert [(own.category, own.filename) for own in caught] == [(DataWarning, __file__)]
