import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from seeds import generator

from skvine import DataWarning, VineCopulaRegressor
from skvine._core.chance import chance_gain, standard_errors
from skvine._core.intervals import Intervals
from skvine._model.regression.calibrated import Calibrated
from skvine._regression.calibration import inflation

SCORES = np.linspace(-6, 6, 2401)


@pytest.mark.parametrize(("spread", "rarity"), [(0.7, np.inf), (1.5, np.inf), (2.0, 100.0)])
def test_a_calibrated_chain_is_a_distribution(spread, rarity):
    chain, cells = Calibrated([], np.full(len(SCORES), spread), rarity), Intervals.points(SCORES)
    levels = chain.forward(cells).upper
    assert_allclose(chain.backward(levels), SCORES, atol=1e-6)
    density = np.exp(chain.log_density(cells)) * stats.norm.pdf(SCORES)
    areas = cumulative_trapezoid(density, SCORES, initial=0)
    assert_allclose(areas, stats.norm.cdf(levels), atol=1e-3)
    assert np.all(stats.norm.cdf(levels) <= 1.001 * rarity * stats.norm.cdf(SCORES))


@pytest.mark.parametrize("n_rows", [20, 50, 200])
def test_a_bare_margin_is_widened_to_students_interval(n_rows):
    exact = stats.t.ppf(0.95, n_rows - 1) * np.sqrt((n_rows + 1) / (n_rows - 1))
    assert stats.norm.ppf(0.95) * inflation(0, n_rows, False) == pytest.approx(exact, rel=0.015)


@pytest.mark.parametrize("n_candidates", [1, 10, 100])
def test_the_best_useless_candidate_seldom_passes_for_more_than_chance(n_candidates):
    gains = generator(0).chisquare(1, (5000, n_candidates)) / 2 - 1
    assert 0.003 < np.mean(gains.max(axis=1) > chance_gain(n_candidates)) < 0.03


def test_standard_errors_are_students_statistic():
    gains = generator(0).normal(0.1, 1, 1000)
    expected = stats.ttest_1samp(gains, 0).statistic
    assert standard_errors(gains, np.ones(1000)) == pytest.approx(expected, rel=1e-3)


def test_no_median_lands_on_a_wild_value_that_nothing_foretold():
    rng = generator(0)
    X = rng.normal(size=(300, 4))
    y = np.exp(X.sum(axis=1) / 3 + 0.3 * rng.normal(size=300))
    extreme = X.max(axis=0, keepdims=True)
    typed = np.where(np.arange(300) == np.abs(X.sum(axis=1)).argmin(), 1000 * y.max(), y)
    with pytest.warns(DataWarning):
        model = VineCopulaRegressor().fit(X, typed)
    assert model.predict_quantiles(extreme, 0.5) < 3 * y.max()


def test_an_extreme_that_the_features_foretell_is_predicted():
    x = generator(0).normal(size=300)
    y = np.exp(2 * x + 0.02 * generator(1).normal(size=300))
    model = VineCopulaRegressor().fit(x[:, None], y)
    assert y.max() / 2 < model.predict_quantiles([[x.max()]], 0.5) < 2 * y.max()
