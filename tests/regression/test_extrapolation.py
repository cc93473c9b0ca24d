"""Rows beyond the training range get the uncertainty that such rows have, and no jump."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from seeds import generator

from skvine import VineCopulaRegressor, metrics
from skvine._core.intervals import Intervals
from skvine._model.regression.calibrated import Calibrated
from skvine._model.regression.extrapolation import Widened

SHAPES = {
    "real": lambda z: z,
    "positive": np.exp,
    "share": expit,
    "zeros": lambda z: z.clip(0),
    "count": lambda z: np.floor(np.exp(1 + z / 2)),
}


@pytest.fixture(
    scope="module", params=[(k, at) for k in SHAPES for at in (None, "smooth")], ids=str
)
def fit(request):
    (shape, location), rng = request.param, generator(0)
    X = rng.normal(size=(150, 2))
    y = SHAPES[shape](X[:, 0] + np.sin(2 * X[:, 1]) + 0.4 * rng.normal(size=150))
    return VineCopulaRegressor(location=location).fit(X, y), X, y


def test_a_distribution_does_not_jump_at_the_edge(fit):
    model, X, y = fit
    for edge in X[:, 0].min(), X[:, 0].max():
        distribution = model.predict_distribution([[edge - 1e-7, 0], [edge + 1e-7, 0]])
        chances = distribution.cdf(np.quantile(y, [0.02, 0.5, 0.98])[:, None])
        assert_allclose(chances[:, 0], chances[:, 1], atol=1e-3)


def test_a_far_row_has_one_consistent_distribution_with_some_width(fit):
    model, _, y = fit
    rows = [[x, 0] for x in (4, 6, 1e3, 1e30)] + [[0, -5], [0.5, 1e9]]
    distribution, levels = model.predict_distribution(rows), np.c_[[0.05, 0.3, 0.7, 0.95]]
    quantiles = distribution.ppf(levels)
    # Only a point mass can hold a whole interval.
    assert np.all((quantiles[-1] > quantiles[0]) | np.isin(quantiles[0], distribution.atoms))
    assert np.isfinite(distribution.mean()).all()
    if len(distribution.atoms):
        assert np.all(distribution.cdf(quantiles) >= levels - 1e-6)
    else:
        # The margin's scores end at 12, far short of where a line can go.
        near, step = [0, 1, 4, 5], 1e-5 * y.std()
        assert_allclose(distribution.cdf(quantiles)[:, near], levels + [0] * 4, atol=1e-5)
        slopes = (
            (distribution.cdf(quantiles + step) - distribution.cdf(quantiles - step)) / step / 2
        )
        assert_allclose(distribution.pdf(quantiles)[:, near], slopes[:, near], rtol=0.02)


def test_a_row_gets_the_same_mean_beside_a_far_one(fit):
    model = fit[0]
    rows = np.array([[0.3, 0.2], [9, 0.2], [np.nan, 9]])
    assert_allclose(model.predict(rows), [model.predict([row])[0] for row in rows], rtol=1e-9)


@settings(max_examples=25)
@given(st.floats(0.05, 1), st.floats(0, 1), st.floats(-2.5, 2.5))
def test_widening_a_normal_distribution_adds_the_variances(spread, error, level):
    chain = Widened(Calibrated([], np.array([spread])), np.zeros(1), np.array([error]))
    truth = stats.norm(0, np.hypot(spread, error))
    score = np.array([level * truth.std()])
    assert chain.backward(np.array([level])) == pytest.approx(score)
    assert chain.forward(Intervals.points(score)).upper == pytest.approx(level, abs=1e-7)
    expected = truth.logpdf(score) - stats.norm.logpdf(score)
    assert chain.log_density(Intervals.points(score)) == pytest.approx(expected, abs=1e-5)


def hourly(rng, n_days, drift):
    """A daily cycle on a level that wanders."""
    hours = np.arange(24 * n_days)
    level = drift * np.repeat(rng.normal(size=n_days).cumsum(), 24)
    dates = pd.Timestamp("2025-03-01") + pd.to_timedelta(hours, unit="h")
    y = np.sin(hours * np.pi / 12) + level + rng.normal(0, 0.1, len(hours))
    return pd.DataFrame({"date": dates, "hour": hours % 24}), y


@pytest.mark.parametrize("location", [None, "smooth"])
def test_forecasts_of_a_wandering_level_cover_and_start_from_the_last_one(location):
    covered, first_errors = [], []
    for seed in range(8):
        X, y = hourly(generator(seed), 32, 0.15)
        model = VineCopulaRegressor(location=location).fit(X[:600], y[:600])
        low, median, high = model.predict_quantiles(X[600:], [0.05, 0.5, 0.95]).T
        covered.append(metrics.coverage(y[600:], np.c_[low, high]))
        first_errors.append(np.abs(median - y[600:])[:48].mean())
    assert np.mean(covered) > 0.55  # without widening, about 0.35
    assert np.mean(first_errors) < 0.4


def test_a_steady_level_widens_little():
    ratios = []
    for seed in range(4):
        X, y = hourly(generator(seed), 32, 0)
        model = VineCopulaRegressor().fit(X[:600], y[:600])
        inside, beyond = (np.ptp(model.predict_interval(x), axis=1) for x in (X[:168], X[600:]))
        ratios.append(beyond.mean() / inside.mean())
    assert 1 < np.mean(ratios) < 1.5


def test_an_exact_line_is_followed_and_a_noisy_one_levels_off():
    rng = generator(0)
    X, far = rng.uniform(-2, 2, (80, 2)), [[40, 0], [400, 0]]
    # Normal features let the vine on the ranks be exact too, but only within the data.
    for rows in X, *rng.normal(size=(3, 80, 2)):
        exact = VineCopulaRegressor().fit(rows, 2 * rows[:, 0] - rows[:, 1])
        assert_allclose(exact.predict_interval(far), [[80, 80], [800, 800]], rtol=1e-3)
    noisy = VineCopulaRegressor().fit(X, X[:, 0] + rng.normal(size=80))
    assert np.all(noisy.predict(far) < 8)


def test_a_bound_does_not_push_a_far_rows_distribution_away():
    rng = generator(0)
    X = rng.normal(size=(300, 1))
    y = np.exp(X[:, 0] + 0.4 * rng.normal(size=300))
    model = VineCopulaRegressor(location="smooth").fit(X, y)
    assert np.all(model.predict([[-6], [-100]]) < np.quantile(y, 0.2))


@pytest.mark.parametrize("location", [None, "linear"])
def test_a_far_row_with_a_missing_value_follows_its_line(location):
    X = generator(0).uniform(-2, 2, (60, 2))
    model = VineCopulaRegressor(location=location).fit(X, 3 * X[:, 0] + 0.1 * X[:, 1])
    rows = np.array([[500, np.nan], [-500, np.nan], [1, np.nan]])
    low, high = model.predict_interval(rows).T
    assert np.all((high - low > 0.1) & (high - low < 1))
    assert_allclose([model.predict(rows), (low + high) / 2], [3 * rows[:, 0]] * 2, atol=0.2)
    assert_allclose(model.predict_distribution(rows).cdf(high), 0.95, atol=1e-4)
    assert model.predict(rows[2:]) == pytest.approx(model.predict(rows)[2])
