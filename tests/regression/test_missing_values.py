import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid
from scipy.special import expit
from seeds import generator
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LinearRegression
from sklearn.metrics import brier_score_loss

from skvine import VineBayesClassifier, VineCopulaRegressor, VineOrdinalClassifier, metrics
from skvine.structure import Dissmann

COVARIANCE, SLOPES, NOISE = 0.5 + 0.5 * np.eye(3), np.array([2, 1, -1]), 0.3
GAPS = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 0, 0]], dtype=bool)


def linear(n, seed=0):
    # Cholesky's factor is unique, where the eigenvectors of a repeated eigenvalue are not.
    rng = generator(seed)
    X = rng.normal(size=(n, 3)) @ np.linalg.cholesky(COVARIANCE).T
    return X, X @ SLOPES + NOISE * rng.normal(size=n)


def closed_form(rows):
    """The normal distribution of the target given what is known of each row."""
    moments = []
    for row in rows:
        known = ~np.isnan(row)
        cross = (COVARIANCE @ SLOPES)[known]
        slopes = np.linalg.solve(COVARIANCE[np.ix_(known, known)], cross)
        variance = SLOPES @ COVARIANCE @ SLOPES + NOISE**2 - slopes @ cross
        moments.append((slopes @ row[known], np.sqrt(variance)))
    return stats.norm(*np.transpose(moments))


@pytest.mark.parametrize("share", [0, 0.25], ids=["whole", "gaps in fit"])
@pytest.mark.parametrize("location", [None, LinearRegression()], ids=["vine", "located"])
def test_a_missing_predictor_is_integrated_out(location, share):
    X, y = linear(3000)
    X[generator(2).random(X.shape) < share] = np.nan
    rows = np.where(GAPS, np.nan, [0.5, -0.5, 0.3])
    found, truth = (
        VineCopulaRegressor(location=location).fit(X, y).predict_distribution(rows),
        closed_form(rows),
    )
    levels = np.c_[[0.05, 0.5, 0.95]]
    assert np.abs((found.ppf(levels) - truth.ppf(levels)) / truth.std()).max() < 0.35
    assert_allclose(found.std(), truth.std(), rtol=0.17)


@pytest.mark.parametrize(
    ("noise", "shape"),
    [(0.3, np.positive), (0.02, np.positive), (0.3, lambda mean: np.exp(mean / 3))],
    ids=["linear", "nearly exact", "skewed"],
)
def test_rows_with_missing_values_do_not_spoil_the_complete_ones(noise, shape):
    errors, new, scores = [], linear(300, seed=9)[0], stats.norm.ppf([0.05, 0.5, 0.95])
    truth = shape((new @ SLOPES)[:, None] + noise * scores)
    for seed in range(6):
        X, rng = linear(1500, seed)[0], generator(100 + seed)
        y = shape(X @ SLOPES + noise * rng.normal(size=1500))
        X[rng.random(X.shape) < 0.25] = np.nan
        for rows in slice(None), ~np.isnan(X).any(axis=1):
            found = (
                VineCopulaRegressor()
                .fit(X[rows], y[rows])
                .predict_quantiles(new, [0.05, 0.5, 0.95])
            )
            errors.append(np.abs(found - truth).mean())
    # Each error is that of a few estimates, so their ratio is noisy even over these pairs of fits.
    excess = np.subtract(errors[::2], 1.2 * np.array(errors[1::2]))
    assert excess.mean() < min(2 * stats.sem(excess), 0.3 * np.mean(errors[1::2]))


def test_rows_that_lack_only_a_weak_predictor_add_information():
    errors, new = [], linear(300, seed=9)[0]
    for seed in range(10):
        X, rng = linear(1000, seed)[0], generator(100 + seed)
        y = X @ [2, 1, 0.1] + rng.normal(size=1000)
        X[100:, 2] = np.nan
        for rows in slice(None), slice(100):
            found = VineCopulaRegressor().fit(X[rows], y[rows]).predict(new)
            errors.append(np.abs(found - new @ [2, 1, 0.1]).mean())
    assert np.mean(errors[::2]) < 0.8 * np.mean(errors[1::2])


def test_a_rare_gap_that_tells_of_the_target_keeps_what_the_other_columns_say():
    rng = generator(0)
    X, hidden = rng.normal(size=(5000, 12)), rng.random(5000) < 0.02
    X[hidden, 1:] += 0.25
    X[:, 0] = X[:, 1:].sum(axis=1) + 0.3 * rng.normal(size=5000)
    y = X[:, 0] + hidden + rng.normal(size=5000)
    X[hidden, 0] = np.nan
    model = VineCopulaRegressor().fit(X, y)
    assert "x0 is missing" in model.summary()
    new = rng.normal(0.25, 0.7, (300, 12))
    new[:, 0] = np.nan
    errors = model.predict(new) - (new[:, 1:].sum(axis=1) + 1)
    # The other columns move the target by 2.3.
    assert np.sqrt(np.mean(errors**2)) < 0.4


def test_values_that_are_missing_because_they_are_high():
    X, y = linear(8000)
    hidden = X[:, 0] + 0.5 * generator(2).normal(size=8000) > 0.7
    X[hidden, 0] = np.nan
    found = VineCopulaRegressor().fit(X[:4000], y[:4000]).predict(X[4000:])
    for rows in hidden[4000:], ~hidden[4000:]:
        assert found[rows].mean() == pytest.approx(y[4000:][rows].mean(), abs=0.2)


def test_a_row_with_gaps_has_a_proper_distribution_of_its_own():
    X, y = linear(400)
    model, rows = VineCopulaRegressor().fit(X, np.exp(y / 2)), np.where(GAPS, np.nan, X[:5])
    distribution, levels = (
        model.predict_distribution(rows),
        np.linspace(1e-4, 1 - 1e-4, 4001)[:, None],
    )
    grid = distribution.ppf(levels)
    assert_allclose(distribution.cdf(grid), np.tile(levels, 5), atol=1e-7)
    assert_allclose(trapezoid(distribution.pdf(grid), grid, axis=0), 1, atol=0.01)
    assert_allclose([model.predict(row[None])[0] for row in rows], model.predict(rows))


@pytest.mark.parametrize("column", ["x", "square", "kind"])
def test_intervals_keep_their_coverage_among_curved_and_discrete_predictors(column):
    rng = generator(0)
    x = rng.normal(size=2000)
    X = pd.DataFrame({"x": x, "square": x**2 + 0.3 * rng.normal(size=2000)})
    X["kind"] = np.where(rng.random(2000) < expit(2 * x), "a", "b")
    y = x + X["square"] + 4 * (X["kind"] == "a") + 0.3 * rng.normal(size=2000)
    intervals = (
        VineCopulaRegressor()
        .fit(X[:1200], y[:1200])
        .predict_interval(X[1200:].assign(**{column: None}))
    )
    assert 0.85 < metrics.coverage(y[1200:], intervals) < 0.96


@pytest.mark.parametrize("classifier", [VineBayesClassifier, VineOrdinalClassifier])
@pytest.mark.parametrize("share", [0, 0.25], ids=["whole", "gaps in fit"])
def test_class_probabilities_given_some_features(classifier, share):
    X, y = linear(2000)
    X[generator(2).random(X.shape) < share] = np.nan
    rows = np.where(np.tile(GAPS[:4], (50, 1)), np.nan, linear(200, seed=1)[0])
    errors = classifier().fit(X, y > 0).predict_proba(rows)[:, 1] - closed_form(rows).sf(0)
    assert np.abs(errors).mean() < 0.04


@pytest.mark.parametrize(
    "model",
    [
        VineCopulaRegressor(),
        VineCopulaRegressor(Dissmann()),
        VineBayesClassifier(),
        VineOrdinalClassifier(),
    ],
    ids=repr,
)
def test_a_gap_that_predicts_the_target_is_used(model):
    rng = generator(0)
    X, hidden = rng.normal(size=(4800, 2)), rng.random(4800) < 0.3
    index = 3 * hidden - 2 + 0.3 * X[:, 1]
    y, X[hidden, 0] = rng.random(4800) < expit(index), np.nan
    model.fit(X[:800], y[:800])
    found = (
        model.predict_proba(X[800:])[:, 1] if hasattr(model, "classes_") else model.predict(X[800:])
    )
    peer = HistGradientBoostingClassifier(max_depth=3).fit(X[:800], y[:800]).predict_proba(X[800:])
    assert brier_score_loss(y[800:], found) < brier_score_loss(y[800:], peer[:, 1])
    assert found[hidden[800:]].mean() == pytest.approx(y[:800][hidden[:800]].mean(), abs=0.03)
    assert "x0 is missing" in model.summary()
