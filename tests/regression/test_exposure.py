"""With an `exposure`, the mean is proportional to it, and the spread follows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from seeds import generator
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import PoissonRegressor, TweedieRegressor
from sklearn.metrics import mean_poisson_deviance, mean_tweedie_deviance
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skvine
from skvine import (
    VineCopulaRegressor,
    VineMultiOutputRegressor,
    VineQuantileRegressor,
    VineSurvivalAnalysis,
    censored,
)
from skvine._model.regression.exposure import Amounts, Counts
from skvine.metrics import crps

FEATURES = ["age", "power"]


def book(n, rate, seed):
    """Policies, with their numbers of claims and the totals of those."""
    rng = generator(seed)
    X = pd.DataFrame(rng.normal(size=(n, 2)), columns=FEATURES)
    X["years"] = np.where(rng.random(n) < 0.3, 1, rng.uniform(0.01, 1, n))
    counts = rng.poisson(rate * np.exp(0.3 * X["power"] - 0.35 * X["age"]) * X["years"])
    return X, counts, rng.gamma(2.0 * counts, 500)


def fit(X, y, sample_weight=None, **options):
    options = {"exposure": "years", "location": "linear"} | options
    return VineCopulaRegressor(**options).fit(X, y, sample_weight)


@pytest.fixture(scope="module")
def small():
    return book(600, 3, 0)


@pytest.fixture(scope="module", params=["counts", "amounts"])
def fitted(request, small):
    return fit(small[0], small[1 + (request.param == "amounts")])


@pytest.mark.parametrize("location", [None, "auto"])
def test_claims_grow_with_the_exposure(location):
    X, y, _ = book(30_000, 0.15, 1)
    A, a, B, b = X[:10_000], y[:10_000], X[10_000:], y[10_000:]
    model = fit(A, a, location=location)
    week, year = (model.predict(B[:500].assign(years=years)) for years in (1 / 52, 1.0))
    np.testing.assert_allclose(52 * week, year)
    assert model.predict(A).sum() == pytest.approx(a.sum())
    glm = PoissonRegressor(alpha=0).fit(A[FEATURES], a / A["years"], sample_weight=A["years"])
    best = mean_poisson_deviance(b, glm.predict(B[FEATURES]) * B["years"])
    assert mean_poisson_deviance(b, model.predict(B)) < 1.01 * best


def test_intervals_follow_the_size_of_a_region():
    rng = generator(2)
    X = pd.DataFrame({"sun": rng.normal(size=5000), "people": 10 ** rng.uniform(3, 6, 5000)})
    y = rng.poisson(X["people"] * 2e-3 * np.exp(0.3 * X["sun"]) * rng.gamma(12, 1 / 12, 5000))
    model = VineCopulaRegressor(exposure="people").fit(X[:1000], y[:1000])
    low, high = model.predict_interval(X[1000:]).T
    inside = ((low <= y[1000:]) & (y[1000:] <= high))[np.argsort(X["people"][1000:])]
    assert all(0.86 <= quarter.mean() <= 0.97 for quarter in np.split(inside, 4))
    assert not (high % 1).any()
    assert model.target_type_ == "ordinal"


@pytest.mark.parametrize("decimals", [0, 2])
def test_amounts_match_a_tweedie_glm_and_are_calibrated(decimals):
    X, _, y = book(21_000, 1.5, 3)
    y = y.round(decimals)
    A, a, B, b = X[:6000], y[:6000], X[6000:], y[6000:]
    model, glm = fit(A, a, location=None), TweedieRegressor(power=4 / 3, alpha=0)
    glm.fit(A[FEATURES], a / A["years"], sample_weight=A["years"])
    means = model.predict(B), glm.predict(B[FEATURES]) * B["years"]
    ours, theirs = (mean_tweedie_deviance(b, mean, power=4 / 3) for mean in means)
    assert ours < 1.01 * theirs
    distribution = model.predict_distribution(B)
    for rows in B["years"] < 0.3, B["years"] == 1:
        assert distribution.cdf(0)[rows].mean() == pytest.approx(np.mean(b[rows] == 0), abs=0.04)
        assert np.mean((b > distribution.ppf(0.95))[rows]) == pytest.approx(0.05, abs=0.02)
    assert model.target_type_ == "continuous"


def test_the_relative_spread_falls_as_the_exposure_grows(fitted, small):
    years = np.array([0.001, 0.1, 1, 10, 1000])
    mean, std = fitted.predict(small[0].iloc[[0] * 5].assign(years=years), return_std=True)
    np.testing.assert_allclose(mean / years, mean[2])
    assert np.all(np.diff(std / mean) < 0)
    assert fitted.feature_importances_[2] == 0 < fitted.feature_importances_[:2].min()


def test_no_exposure_gives_no_claim(fitted, small):
    distribution = fitted.predict_distribution(small[0][:2].assign(years=0))
    assert not np.any([distribution.mean(), distribution.std(), distribution.ppf(0.999)])
    np.testing.assert_allclose(distribution.pdf(0), 1)


def test_the_moments_and_the_score_are_those_of_the_draws(fitted, small):
    rows = small[0][:3].assign(age=[0, np.nan, 9], years=[1, 1, 50])
    distribution = fitted.predict_distribution(rows)
    draws = distribution.ppf(np.c_[(np.arange(20_000) + 0.5) / 20_000])
    np.testing.assert_allclose(distribution.mean(), draws.mean(axis=0), rtol=0.01)
    np.testing.assert_allclose(distribution.std(), draws.std(axis=0), rtol=0.05)
    pinball = -draws * ((np.arange(20_000)[:, None] + 0.5) / 20_000 - 1)
    assert crps(np.zeros(3), distribution) == pytest.approx(2 * pinball.mean(), rel=0.01)


def test_a_missing_or_far_feature_widens_the_distribution(small):
    X = small[0]
    model = fit(X, generator(6).poisson(20 * X["years"] * np.exp(np.cos(X["age"]))), location=None)
    rows = X[:3].assign(age=[0, np.nan, -20], power=0, years=1000)
    mean, std = model.predict(rows, return_std=True)
    assert np.all((std / mean)[1:] > 1.2 * (std / mean)[0])


def test_counts_are_scipys_negative_binomial():
    means, scores = np.array([0.01, 0.7, 30, 4e6]), np.array([3.0, 0.5, -2, 1])
    scale, excess = Counts(0, 0.0, 0.2, 0.5).scale(means, np.ones(4)), 0.5 + 0.2 * means
    exact = stats.nbinom(means / excess, 1 / (1 + excess))
    np.testing.assert_array_equal(
        counts := scale.quantile(scores), exact.ppf(stats.norm.cdf(scores))
    )
    np.testing.assert_allclose(scale.log_density(counts), exact.logpmf(counts), rtol=1e-6)
    np.testing.assert_allclose(stats.norm.cdf(scale.cdf_score(counts)), exact.cdf(counts))
    np.testing.assert_allclose([scale.means, scale.variances], exact.stats())


def test_amounts_above_zero_are_scipys_beta_prime():
    step = Amounts(0, 0.0, 0.1, 0.5, 0.3, 2.0, 100.0, 0.6)
    scale = step.scale(np.array([0.1, 1, 50]), np.array([50.0, 100, 400]))
    exact, x = stats.betaprime(scale.shapes, scale.tails, scale=scale.units), np.array([9, 80, 3e4])
    np.testing.assert_allclose(scale.chances * exact.mean(), [5, 100, 20_000])
    np.testing.assert_allclose(scale.chances * exact.moment(2), scale.variances + scale.means**2)
    np.testing.assert_allclose(np.exp(scale.log_density(x)), scale.chances * exact.pdf(x))
    np.testing.assert_allclose(stats.norm.sf(scale.cdf_score(x)), scale.chances * exact.sf(x))
    np.testing.assert_allclose(scale.quantile(scale.cdf_score(x)), x)


def test_the_unit_of_the_exposure_does_not_matter(small):
    X, y, _ = small
    durations = X.assign(years=pd.to_timedelta(365 * X["years"], "D"))
    expected = fit(X, y).predict(X)
    np.testing.assert_allclose(fit(durations, y).predict(durations), expected, rtol=1e-3)
    by_position = fit(X.to_numpy(), y, exposure=-1)
    np.testing.assert_allclose(by_position.predict(X.to_numpy()), expected)


def test_an_exposure_that_never_varied_still_scales_new_rows(small):
    X, y, _ = small
    model = fit(X.assign(years=2), y)
    assert model.predict(X.assign(years=0.5)).sum() == pytest.approx(y.sum() / 4)


def test_weights_missing_values_and_unexposed_rows_keep_the_total():
    (X, y, _), rng = book(3000, 1.5, 2), generator(4)
    X = X.assign(age=X["age"].mask(rng.random(3000) < 0.2), years=X["years"] * (y + X["power"] > 0))
    y, weights = y * (X["years"] > 0), rng.integers(4, size=3000)
    model = fit(X.assign(years=X["years"].where(weights > 0)), y, weights)
    assert weights @ model.predict(X) == pytest.approx(weights @ y, rel=0.03)
    assert model.location_.slopes_["age"] == pytest.approx(-0.35, abs=0.12)


def test_a_location_of_the_users_own_never_sees_the_exposure(small):
    X, y, _ = small
    y = y * (1 + 2 * (X["years"] == 1))
    model = fit(X, y, location=HistGradientBoostingRegressor(loss="poisson", max_iter=10))
    np.testing.assert_allclose(
        model.predict(X.assign(years=1)) / 2, model.predict(X.assign(years=0.5))
    )


@pytest.mark.filterwarnings("ignore:Categories not seen")
@pytest.mark.parametrize("cv", [None, 3])
def test_known_and_new_subjects_of_a_panel_follow_the_exposure(cv):
    rng, subject = generator(5), np.arange(300) % 30
    X = pd.DataFrame({"id": [f"s{k}" for k in subject], "age": rng.normal(size=30)[subject]})
    X["years"] = rng.uniform(1, 5, 300)
    y = rng.poisson(X["years"] * np.exp(X["age"] / 2 + rng.normal(size=30)[subject] / 2))
    model = fit(X, y, cv=cv)
    assert cv or model.model_.for_new_subjects
    rows = X.iloc[[0] * 4].assign(id=["s0", "s0", "new", "new"], years=[1, 10, 1, 10])
    distribution = model.predict_distribution(rows)
    np.testing.assert_allclose(distribution.mean()[1::2], 10 * distribution.mean()[::2])
    np.testing.assert_allclose(distribution.pdf(distribution.atoms[:, None]).sum(axis=0), 1)


@pytest.mark.parametrize(("value", "fault"), [(np.nan, "missing"), (-1, "negative"), (0, "0")])
def test_a_bad_exposure_is_refused_by_its_first_row(small, fitted, value, fault):
    X, y, _ = small
    rows = np.flatnonzero(y)[[7, 9]]
    X = X.assign(years=X["years"].mask(X.index.isin(rows), value))
    message = f"'years', is {fault}.* at position {rows[0]}\\b"
    with pytest.raises(ValueError, match=message):
        fit(X, y)
    if value:
        with pytest.raises(ValueError, match=message):
            fitted.predict(X)


def test_what_an_exposure_cannot_serve_is_refused(small):
    X, y, _ = small
    faults = {
        "refers to 'days'": (X, y, {"exposure": "days"}),
        "holds labels": (X.assign(years=["short", "long"] * 300), y, {}),
        "must be a count or an amount": (X, y - 1, {}),
        "must be above 0": (X, 0 * y, {}),
        "a censored target": (X, censored(y, y + 1), {}),
        "target_margin": (X, y, {"target_margin": stats.poisson}),
        "target_bounds": (X, y, {"target_bounds": (0, 99)}),
        "names the exposure": (X, y, {"monotonic_cst": {"years": 1}}),
    }
    for message, (table, target, options) in faults.items():
        with pytest.raises(ValueError, match=message):
            fit(table, target, **options)
    with pytest.raises(ValueError, match="a time to an event has none"):
        VineSurvivalAnalysis(exposure="years").fit(X, np.rec.fromarrays([y > 0, y + 1.0]))


def test_several_targets_share_the_exposure(small):
    X, counts, amounts = small
    model = VineMultiOutputRegressor(exposure="years", location="linear")
    model.fit(X, np.c_[counts, amounts])
    np.testing.assert_allclose(model.predict(X).sum(axis=0), [counts.sum(), amounts.sum()])
    assert np.corrcoef(model.sample_y(X[:1].assign(years=1), 500, random_state=0)[0].T)[0, 1] > 0.6


def test_it_is_searched_in_a_pipeline(small):
    pipeline = make_pipeline(VineQuantileRegressor(exposure="years", location="linear"))
    grid = {"vinequantileregressor__monotonic_cst": [{"age": 1}, {"age": -1}]}
    search = GridSearchCV(pipeline, grid, cv=2).fit(*small[:2])
    assert search.best_estimator_[-1].monotonic_cst == {"age": -1}


def test_it_is_stored_and_summarised(fitted, small, tmp_path):
    skvine.save(fitted, tmp_path / "model.json")
    rows = small[0][:5].mask(np.eye(5, 3, dtype=bool) & [True, True, False])
    for copy in skvine.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fitted)):
        np.testing.assert_array_equal(copy.predict_interval(rows), fitted.predict_interval(rows))
        assert "Exposure: the mean is proportional to years" in copy.summary(full=True)


def test_the_summary_names_no_margin_and_no_vine_that_a_rate_does_not_use():
    rng = generator(0)
    X = pd.DataFrame({"age": rng.normal(size=200), "years": rng.uniform(0.5, 2, 200)})
    y = rng.poisson(X["years"] * np.exp(X["age"]))
    summary = VineCopulaRegressor(location="linear", exposure="years").fit(X, y).summary()
    assert "exposure times a rate" in summary
    assert not any(words in summary for words in ("margin:", "vines describe", "importance: years"))
