"""Targets with point masses, wide counts, light far values or ties get the right values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from seeds import generator
from sklearn.linear_model import GammaRegressor

from skvine import VineCopulaRegressor, VineSurvivalAnalysis
from skvine.metrics import log_score


def followed(times, limits):
    return np.rec.fromarrays([times <= limits, np.minimum(times, limits)], names="event,time")


@pytest.mark.parametrize("location", [None, "linear"])
def test_the_chance_of_a_payment_under_a_minimum_fee(location):
    rng = generator(0)
    X = rng.normal(size=(2000, 2))
    chances = special.expit(X @ [0.5, -0.3] - 2)
    y = (rng.random(2000) < chances) * np.maximum(rng.exponential(150, 2000), 80)
    distribution = VineCopulaRegressor(location=location).fit(X, y).predict_distribution(X)
    assert distribution.sf(0).mean() == pytest.approx(np.mean(y > 0), abs=0.02)
    assert np.abs(distribution.sf(0) - chances).mean() < 0.04
    assert_allclose(distribution.sf(79), distribution.sf(0))


def test_small_counts_keep_their_distribution_beside_large_ones():
    rng = generator(1)
    sizes = rng.choice([6, 500, 5000], 900, p=[0.5, 0.3, 0.2])
    X, y = np.c_[sizes, rng.normal(size=900)], rng.binomial(sizes, 0.5)
    small = VineCopulaRegressor().fit(X, y).predict_distribution([[6, 0]])
    assert small.median() == 3
    assert_allclose(small.cdf(np.c_[:7])[:, 0], stats.binom(6, 0.5).cdf(range(7)), atol=0.09)


def test_counts_follow_an_exposure_down_to_zero():
    rng = generator(2)
    X = np.c_[np.exp(rng.uniform(0, 6, 1500)), rng.normal(size=1500)]
    means = 0.2 * X[:, 0] * np.exp(X[:, 1] / 2)
    model, small = VineCopulaRegressor().fit(X, rng.poisson(means)), means < 2
    chances = model.predict_distribution(X[small]).cdf(1)
    assert chances.mean() == pytest.approx(stats.poisson.cdf(1, means[small]).mean(), abs=0.07)


def test_whole_numbers_stay_continuous_when_the_user_says_so():
    rng = generator(3)
    X = rng.normal(size=(300, 1))
    y = (500 + 200 * X[:, 0] + 50 * rng.normal(size=300)).round()
    for target_type, is_whole in ("auto", True), ("continuous", False):
        medians = VineCopulaRegressor(target_type=target_type).fit(X, y).predict_quantiles(X, 0.5)
        assert np.all(medians == medians.round()) == is_whole


def test_rates_weighted_by_exposure_keep_the_total():
    rng, ratios = generator(0), []
    for X in rng.normal(size=(4, 4000, 2)):
        years = rng.uniform(0.01, 1.4, 4000).clip(max=1)
        claims = rng.poisson(0.15 * years * np.exp(X @ [0.3, -0.3]))
        model = VineCopulaRegressor().fit(X, claims / years, sample_weight=years)
        ratios.append(model.predict(X) @ years / claims.sum())
    # One fit's ratio is 1.02, with a standard deviation of 0.02.
    assert np.mean(ratios) == pytest.approx(1, abs=0.055)
    assert_allclose(ratios, 1, atol=0.11)


def peaks(distribution):
    """How far the median row's density rises and falls, as a multiple of a single peak's way."""
    density = distribution.pdf(np.linspace(distribution.ppf(0.001), distribution.ppf(0.999), 300))
    way = np.abs(np.diff(density, axis=0, prepend=0, append=0)).sum(axis=0)
    return np.median(way / (2 * density.max(axis=0)))


def test_a_partly_rounded_target_has_a_density_with_one_peak():
    rng = generator(4)
    X = rng.normal(size=(400, 2))
    y = 20 + 9 * np.tanh(X[:, 0]) + np.exp(X[:, 1] / 2 + 1) + 2 * rng.normal(size=400)
    y = np.where(rng.random(400) < 0.6, y.round(), y.round(1))
    assert peaks(VineCopulaRegressor().fit(X, y).predict_distribution(X[:40])) < 1.05


def test_a_target_with_two_modes_keeps_both():
    rng = generator(5)
    X = rng.normal(size=(600, 1))
    y = (rng.choice([-4, 4], 600) + 0.3 * X[:, 0] + rng.normal(size=600)).round(1)
    assert peaks(VineCopulaRegressor().fit(X, y).predict_distribution(X[:40])) > 1.6


def times_with_features(noise):
    rng = generator(6)
    X = rng.normal(size=(250, 2))
    return X, followed(np.exp(X[:, 0] + noise * rng.normal(size=250)), rng.uniform(0, 6, 250))


def test_a_steep_survival_curve_is_a_half_at_its_median():
    X, y = times_with_features(noise=0.05)
    model, rows = VineSurvivalAnalysis().fit(X, y), X[np.abs(X[:, 0]) < 1][:50]
    pairs = zip(
        model.predict_survival_function(rows), model.predict_quantiles(rows, 0.5), strict=True
    )
    assert_allclose([curve(median) for curve, median in pairs], 0.5, atol=0.005)


def test_a_location_that_needs_positive_targets_serves_censored_times():
    X, y = times_with_features(noise=0.7)
    assert VineSurvivalAnalysis(location=GammaRegressor()).fit(X, y).score(X, y) > 0.7


@pytest.mark.parametrize("truth", [stats.weibull_min(1.5, 0, 2), stats.lognorm(0.9, 0, 1.5)])
def test_a_censored_target_gets_the_likeliest_of_its_margins(truth):
    rng, X = generator(7), np.ones((3000, 1))
    y, families = (
        followed(truth.rvs(3000, rng), rng.uniform(0, 3, 3000)),
        [stats.weibull_min, stats.lognorm],
    )
    models = [VineSurvivalAnalysis(target_margin=own).fit(X, y) for own in (families, *families)]
    chosen, *alone = (3000 * log_score(y, model.predict_distribution(X)) for model in models)
    assert chosen > max(alone) - 0.5
