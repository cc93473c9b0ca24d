"""Censored targets in the regressors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from seeds import generator
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvine import VineCopulaRegressor, VineQuantileRegressor, censored, metrics
from skvine._core.tobit import Tobit

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
SHAPES = {"normal": lambda z: 10 + 2 * z, "log-normal": lambda z: np.exp(0.7 * z)}


def table(n, seed, shape="normal"):
    rng = generator(seed)
    X = rng.normal(size=(n, 3))
    return X, SHAPES[shape](X[:, 0] + X[:, 1] / 2 + 0.6 * rng.normal(size=n))


def censor(how, X, y, seed=0):
    """About half of the targets."""
    rng = generator(seed)
    limits = rng.permutation(y)
    if how == "right, by a feature":
        limits = np.quantile(y, stats.norm.cdf(0.8 * X[:, 0] + 0.6 * rng.normal(size=len(y))))
    if how == "detection limit":
        limits = np.median(y)
    if how.startswith("right"):
        return censored(np.minimum(y, limits), np.where(y <= limits, y, np.inf))
    if how != "brackets":
        return censored(np.where(y > limits, y, -np.inf), np.maximum(y, limits))
    edges = np.r_[-np.inf, np.quantile(y, [0.15, 0.4, 0.6, 0.85]), np.inf]
    ends = edges[edges.searchsorted(y) - np.c_[[1, 0]]]
    return censored(*np.where(rng.random(len(y)) < 0.5, ends, y))


def shares_under(model, shape="normal"):
    X, y = table(4000, 99, shape)
    return np.mean(y[:, None] <= model.predict_quantiles(X, LEVELS), axis=0)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "how", ["right", "right, by a feature", "left", "detection limit", "brackets"]
)
def test_quantiles_are_unbiased_with_half_of_the_targets_censored(how, shape):
    found = []
    for seed in range(3):
        X, y = table(2000, seed, shape)
        model = VineCopulaRegressor().fit(X, censor(how, X, y, seed))
        found.append(shares_under(model, shape))
    # The mean share has a standard error of up to 0.012, for the median at a detection limit.
    assert_allclose(np.mean(found, axis=0), LEVELS, atol=0.05)
    assert 0.87 < np.ptp(np.mean(found, axis=0)) < 0.93


@pytest.mark.parametrize(
    "location", ["linear", "smooth", "trees", "auto", Ridge(), KNeighborsRegressor(20)], ids=str
)
def test_every_location_takes_a_censored_target(location):
    X, y = table(1500, 0)
    model = VineCopulaRegressor(location=location).fit(X, censor("right", X, y))
    assert_allclose(shares_under(model), LEVELS, atol=0.07)
    assert model.score(*table(2000, 1)) > 0.68  # the truth has 0.78


def test_with_nothing_censored_the_fit_is_the_ordinary_one():
    X, y = table(200, 0, "log-normal")
    first, second = (VineCopulaRegressor().fit(X, own).predict(X) for own in (y, censored(y, y)))
    assert_array_equal(first, second)


def test_one_censored_row_changes_little_even_in_a_nearly_exact_formula():
    X = generator(0).uniform(size=(300, 3))
    y = X @ [3, 2, 1] + 0.01 * table(300, 1)[0][:, 0]
    target = censored(np.r_[y[0] - 1, y[1:]], np.r_[np.inf, y[1:]])
    first, second = (VineCopulaRegressor().fit(X, own).predict(X) for own in (y, target))
    assert np.abs(first - second).mean() < 0.005


def test_brackets_alone_give_their_shares_and_the_slope():
    X, y = table(2000, 0, "log-normal")
    edges = np.array([0, 0.5, 1, 2, 4, np.inf])
    brackets = censored(*edges[edges.searchsorted(y) - np.c_[[1, 0]]])
    model = VineCopulaRegressor().fit(X, brackets)
    shares = model.predict_distribution(X).cdf(edges[1:-1, None]).mean(axis=1)
    assert_allclose(shares, np.mean(y <= edges[1:-1, None], axis=1), atol=0.015)
    medians = model.predict_quantiles([[-1, 0, 0], [1, 0, 0]], 0.5)[:, 0]
    assert_allclose(medians, np.exp([-0.7, 0.7]), rtol=0.1)
    assert model.target_bounds_ == (0, np.inf)


def test_a_top_coded_count_stays_a_count():
    rng = generator(0)
    X = rng.normal(size=(6000, 1))
    y = rng.poisson(np.exp(0.8 + 0.4 * X[:, 0]))
    model = VineCopulaRegressor().fit(X, censored(y.clip(max=4), np.where(y > 4, np.inf, y)))
    assert model.target_type_ == "ordinal"
    found = model.predict_distribution([[1]]).cdf(np.c_[:7])[:, 0]
    assert_allclose(found, stats.poisson(np.exp(1.2)).cdf(np.r_[:7]), atol=0.05)


def test_a_scipy_margin_is_the_censored_maximum_likelihood():
    y = 3 * generator(0).normal(size=500)
    target = censored(y.clip(max=0), np.where(y > 0, np.inf, y))
    model = VineCopulaRegressor(target_margin=stats.norm, n_stages=1).fit(np.ones((500, 1)), target)
    truth = stats.norm(*stats.norm.fit(stats.CensoredData.right_censored(y.clip(max=0), y > 0)))
    assert_allclose(model.predict_quantiles([[1]], LEVELS)[0], truth.ppf(LEVELS), atol=0.1)


def test_tobit_agrees_with_scipy():
    z = generator(0).normal(2, 3, 300)
    ends = np.column_stack([z, z])
    ends[:100], ends[100:200, 1] = np.floor(z[:100, None]) + np.r_[0, 1], np.inf
    data = stats.CensoredData(z[200:], right=z[100:200], interval=ends[:100])
    normal, fit = stats.norm(*stats.norm.fit(data)), Tobit.fit(np.zeros(300), ends, np.ones(300))
    assert_allclose([fit.line[0], fit.noise], normal.args, rtol=1e-3)
    loglik = normal.logpdf(z[200:]).sum() + np.log(np.diff(normal.cdf(ends[:200]))).sum()
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)


def test_raw_frames_weights_and_model_selection():
    X, y = table(300, 0)
    target = censor("right", X, y)
    frame = pd.DataFrame({"a": X[:, 0], "b": np.where(X[:, 1] > 0, "up", "down")})
    frame.loc[::7, "a"] = np.nan
    weights = np.arange(300) % 3
    rows = np.arange(300).repeat(weights)
    weighted = VineQuantileRegressor().fit(frame, target, sample_weight=weights)
    repeated = VineQuantileRegressor().fit(frame.iloc[rows], target[rows])
    assert_allclose(weighted.predict(frame), repeated.predict(frame))
    assert "of the targets are censored" in weighted.summary()

    pipeline = make_pipeline(StandardScaler(), VineCopulaRegressor())
    search = GridSearchCV(pipeline, {"vinecopularegressor__truncation": [0, 2]}, cv=2)
    assert search.fit(X, target).best_index_ == 1
    scores = cross_validate(pipeline, X, target, cv=2, scoring=metrics.log_scorer)["test_score"]
    assert scores.mean() == pytest.approx(search.best_score_, abs=0.05)


def test_the_log_score_is_the_censored_likelihood():
    y, normal = censored([1, 9, -np.inf, 0], [1, np.inf, -9, 2]), stats.norm()
    expected = [normal.logpdf(1), normal.logsf(9), normal.logcdf(-9), np.log(normal.cdf(2) - 0.5)]
    assert metrics.log_score(y, normal) == pytest.approx(np.mean(expected))
    with pytest.raises(ValueError, match=r"censored.*log_score"):
        metrics.crps(y, normal)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.sampled_from(["right", "left", "brackets"]), st.sampled_from([1e-6, 7, 1e9]))
def test_the_unit_and_the_order_of_the_rows_change_nothing(how, unit):
    X, y = table(150, 0, "log-normal")
    y, rows = censor(how, X, y), generator(0).permutation(150)
    other = censored(unit * y["lower"], unit * y["upper"])[rows]
    first, second = (
        VineQuantileRegressor().fit(*own).predict(X) for own in ((X, y), (X[rows], other))
    )
    assert_allclose(second / unit, first, rtol=1e-3)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([1, 3, 5], [1, 2, 4], "lower is above upper in 2 of 3 rows.*position 1"),
        ([1, 2, None], 5, "missing.*position 2.*inf for an open end"),
        ([1, np.inf], np.inf, "infinite.*position 1"),
        (["1", "<2"], 3, "lower must hold numbers.*'<2'.*position 1"),
        (0, np.array([1, 2], "m8[D]"), "upper must hold numbers.*days"),
        ([1, 2], [1, 2, 3], "lower has 2 rows, but upper has 3"),
        (1, 2, "one value for each row"),
    ],
)
def test_bad_ends_are_refused(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        censored(lower, upper)


def test_a_target_with_no_event_is_refused():
    X, y = table(50, 0)
    with pytest.raises(ValueError, match="no event at all"):
        VineCopulaRegressor().fit(X, censored(y, np.inf))
