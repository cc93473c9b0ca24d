"""The default regressor is steady, close to least squares on a line, and stops at noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import find_peaks
from seeds import generator
from sklearn.linear_model import LinearRegression, Ridge

from skvine import (
    VineBayesClassifier,
    VineCopulaRegressor,
    VineDensity,
    VineQuantileRegressor,
    metrics,
)
from skvine._core.stacking import QuantilePool, charges, stack


def houses(n_rows, seed=0):
    """Skewed prices, from a size, a count, a kind, one of many towns, and a column of noise."""
    rng = generator(seed)
    size, town, kind = rng.normal(size=n_rows), rng.integers(25, size=n_rows), rng.random(n_rows)
    X = pd.DataFrame(
        {
            "area": np.exp(size / 2).round(3),
            "rooms": np.round(3 + size + rng.normal(size=n_rows) / 2).clip(1, 6),
            "kind": np.where(kind < 0.3, "flat", "house"),
            "town": [f"town {k}" for k in town],
            "noise": rng.normal(size=n_rows),
        }
    )
    log_price = 0.5 * size + 0.4 * np.sin(town) - 0.3 * (kind < 0.3)
    return X, np.exp(5 + log_price + 0.3 * rng.normal(size=n_rows))


@pytest.mark.parametrize("location", [None, "auto"])
def test_the_order_of_columns_and_idle_ones_change_nothing(location):
    X, y = houses(250)
    other = X.assign(same=1, empty=np.nan).iloc[:, ::-1]
    first, second = (
        VineCopulaRegressor(location=location).fit(x, y).predict(x) for x in (X, other)
    )
    assert_allclose(second, first, rtol=1e-6)


def test_nor_do_they_in_the_classifier():
    X, y = houses(250)
    other, dear = X.assign(same=1).iloc[:, ::-1], y > np.median(y)
    first, second = (VineBayesClassifier().fit(x, dear).predict_proba(x) for x in (X, other))
    assert_allclose(second, first, atol=1e-5)


def test_nor_in_a_density_that_is_fitted_to_missing_values():
    X, _ = houses(250)
    holed = X.mask(generator(0).random(X.shape) < 0.1)
    first, second = (
        VineDensity().fit(holed.iloc[:, ::step]).score_samples(X.iloc[:, ::step])
        for step in (1, -1)
    )
    assert_allclose(second, first, atol=1e-6)


def test_leaving_out_a_row_moves_predictions_little():
    X, y = houses(300)
    whole = VineCopulaRegressor().fit(X, y).predict(X)
    moves = []
    for row in range(3):
        fewer = VineCopulaRegressor().fit(X.drop(row), np.delete(y, row)).predict(X)
        moves.append(np.median(np.abs(fewer / whole - 1)))
    # The mean is 0.027, with a standard deviation of 0.012 from table to table.
    assert np.mean(moves) < 0.07


@pytest.mark.parametrize("seed", range(4))
def test_many_levels_teach_nothing_about_noise(seed):
    rng = generator(seed)
    X, y = pd.DataFrame(rng.normal(size=(3400, 4))).add_prefix("x"), rng.normal(size=3400)
    X["c"], X["d"] = ([f"s{k}" for k in rng.integers(levels, size=3400)] for levels in (80, 20))
    model = VineCopulaRegressor(location="smooth").fit(X[:400], y[:400])
    assert model.score(X[400:], y[400:]) > -0.05


@pytest.mark.parametrize("noisy_spread", [3, 1])
def test_intervals_hold_at_each_kind_of_site(noisy_spread):
    rng, coverages = generator(0), []
    # One fit's coverage at the noisy sites has a standard deviation of 0.028.
    for x in rng.normal(size=(6, 6000, 2)):
        site = rng.integers(12, size=6000)
        noisy = site % 4 == 0
        y = rng.normal(x @ [2, 1] + rng.normal(size=12)[site], np.where(noisy, noisy_spread, 1))
        X = pd.DataFrame({"site": [f"site {k}" for k in site], "a": x[:, 0], "b": x[:, 1]})
        intervals = VineQuantileRegressor().fit(X[:2000], y[:2000]).predict_interval(X[2000:])
        kinds = noisy[2000:], ~noisy[2000:]
        coverages.append([metrics.coverage(y[2000:][rows], intervals[rows]) for rows in kinds])
    assert np.mean(coverages, axis=0) == pytest.approx([0.9, 0.9], abs=0.04)


def test_a_quantile_follows_four_waves():
    rng, shares = generator(0), []
    for x in rng.uniform(size=(8, 4000, 1)):
        curve = (2 + 6 * x[:, 0]) * np.cos(8 * np.pi * x[:, 0])
        y = rng.normal(curve, 1.2)
        predicted = VineQuantileRegressor(quantile=0.75).fit(x[:1000], y[:1000]).predict(x[1000:])
        shares.append(np.mean(y[1000:] <= predicted))
        assert np.corrcoef(predicted, curve[1000:])[0, 1] > 0.95
    # The quantile errs on the wide side: its share is 0.78, and this mean's standard error 0.008.
    assert 0.72 < np.mean(shares) < 0.81


@pytest.mark.parametrize("noise", [0.01, 3])
def test_a_sum_is_predicted_about_as_by_least_squares(noise):
    rng = generator(1)
    X = rng.uniform(0, 10, (1500, 3))
    y = rng.normal(X @ [3, -2, 1], noise)
    own, plain = (
        np.abs(model.fit(X[:500], y[:500]).predict(X[500:]) - y[500:])
        for model in (VineCopulaRegressor(), LinearRegression())
    )
    assert own.mean() < 1.1 * plain.mean()
    assert own.max() < 1.5 * plain.max()


@pytest.mark.parametrize("location", [None, "auto"])
def test_a_skewed_target_gets_supported_tails_and_a_smooth_density(location):
    X, y = houses(500)
    model = VineCopulaRegressor(location=location).fit(X[:200], y[:200])
    distribution = model.predict_distribution(X[200:])
    low, high, far = distribution.ppf(np.c_[[0.05, 0.95, 0.999]])
    assert np.all((low < distribution.mean()) & (distribution.mean() < high))
    assert far.max() < 10 * y[:200].max()
    densities = distribution.pdf(np.linspace(10, y.max(), 1000)[:, None])
    assert np.median([len(find_peaks(d, prominence=d.max() / 20)[0]) for d in densities.T]) <= 2


def test_few_rows_reach_their_nominal_coverage():
    covered = []
    for seed in range(60):
        rng = generator(seed)
        X = rng.normal(size=(340, 5))
        y = rng.normal(np.tanh(X[:, 0]) + X[:, 1] / 2, 0.5)
        intervals = VineQuantileRegressor().fit(X[:40], y[:40]).predict_interval(X[40:])
        covered.append(metrics.coverage(y[40:], intervals))
    assert 0.87 < np.mean(covered) < 0.94


def weight_by(leads):
    return stack(QuantilePool(leads.sum(), len(leads) * leads.var() / 2), charges(np.zeros(2)), 2)[
        1
    ]


def test_a_chain_that_is_clearly_worse_on_many_rows_gets_no_weight():
    rng = generator(0)
    x, noise = rng.normal(size=(2, 100_000))
    # A true model leads by half the variance of the rows' leads, whichever of the two it is.
    leads = stats.norm.logpdf(noise) - stats.norm.logpdf(noise, 0.2 * x)
    weights = [weight_by(sign * leads) for sign in (1, -1)]
    assert weights == pytest.approx([1, 0], abs=0.07)
    level = stats.norm.logpdf(noise, 0.3 * x) - stats.norm.logpdf(noise, -0.3 * x)
    assert weight_by(level) == pytest.approx(0.5, abs=0.1)


def test_stages_on_part_of_a_large_table_keep_a_far_values_share(monkeypatch):
    monkeypatch.setattr("skvine._regression.fitting._MOST_ROWS", 10_000)
    rng = generator(0)
    X = rng.normal(size=(20_000, 2))
    y = np.r_[2e5, rng.normal(10 + X[1:, 0], 0.5)]
    model = VineCopulaRegressor(location="linear", target_bounds=(None, None)).fit(X, y)
    assert model.predict(X[:2000]).mean() == pytest.approx(y.mean(), rel=0.2)
    assert metrics.coverage(y, model.predict_interval(X)) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("location", ["smooth", Ridge()], ids=str)
def test_verbose_counts_off_a_location(location, capsys):
    VineCopulaRegressor(location=location, verbose=1).fit(*houses(60))
    assert "location" in capsys.readouterr().err


def test_the_shares_of_one_features_cells_do_not_displace_a_location():
    rng = generator(0)
    X = rng.integers(4, size=(3000, 3))
    # The last feature sets the spread, so a stage takes it up.
    y = np.digitize(rng.normal(X[:, 0] + X[:, 1], 0.5 + 0.3 * X[:, 2]), [1.5, 2.5, 3.5, 4.5])
    model = VineCopulaRegressor(location="linear", target_bounds=(0, 4)).fit(X[:2000], y[:2000])
    line = Ridge().fit(X[:2000], y[:2000])
    assert model.score(X[2000:], y[2000:]) > line.score(X[2000:], y[2000:]) - 0.02
