"""Every kind of target follows its location beyond the training range."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator
from sklearn.linear_model import LinearRegression

import skvine
from skvine import VineCopulaRegressor, metrics

DAYS = np.arange(900.0)[:, None]
MEAN = 10 + 0.05 * DAYS[:, 0]
# Each target's draws, and its mean on the last day.
TARGETS = {
    "real": (lambda rng: abs(rng.normal(MEAN, 3)), 55),
    "past 100": (lambda rng: rng.normal(2 * MEAN, 3), 110),
    "count": (lambda rng: rng.poisson(MEAN), 55),
    "small count": (lambda rng: rng.poisson(MEAN / 5 - 1.5), 9.5),
    "falling count": (lambda rng: rng.poisson(75 - MEAN), 20),
    "zeros": (lambda rng: abs(rng.normal(MEAN, 3)) * (rng.random(900) > 0.05), 52),
    "censored": (lambda rng: np.maximum(rng.normal(MEAN - 20, 5), 0), 35),
    "count with zeros": (lambda rng: rng.poisson(MEAN) * (rng.random(900) > 0.2), 44),
}


def fitted(kind, location="linear", **options):
    """A model of the first 600 days, with six rows for each, and targets of the later days."""
    rng = generator(0)
    y = np.array([TARGETS[kind][0](rng) for _ in range(6)])
    model = VineCopulaRegressor(location=location, **options)
    return model.fit(np.tile(DAYS[:600], (6, 1)), y[:, :600].ravel()), y[0, 600:]


@pytest.mark.parametrize("location", ["linear", LinearRegression()], ids=["named", "regressor"])
@pytest.mark.parametrize("kind", TARGETS)
def test_a_linear_location_follows_the_trend(kind, location):
    model, later = fitted(kind, location)
    assert model.predict(DAYS[-1:])[0] == pytest.approx(TARGETS[kind][1], rel=0.12)
    assert metrics.coverage(later, model.predict_interval(DAYS[600:])) > 0.8


def test_a_blend_follows_a_trend_beside_a_curve_and_not_the_curve():
    rng = generator(0)
    X = np.c_[DAYS[:600:2], rng.uniform(-2, 2, 300)]
    y = rng.normal(MEAN[:600:2] + 10 * np.tanh(2 * X[:, 1]), 1)
    # A floor at zero would raise the mean of a row whose distribution is widened so far.
    model = VineCopulaRegressor(location="auto", target_bounds=(None, None)).fit(X, y)
    assert "100% linear" not in model.summary()
    assert_allclose(model.predict([[900, 1], [300, 50]]), [64.6, 35], atol=2)


def test_a_blend_follows_a_trend_that_zeros_bend():
    model, _ = fitted("censored", "smooth")
    assert model.predict(DAYS[-1:])[0] == pytest.approx(35, rel=0.2)


def test_a_count_is_poisson_like_at_the_edge_and_wider_far_out():
    model = fitted("count")[0]
    edge, distribution = (model.predict_distribution(DAYS[[day]]) for day in (599, 899))
    counts = distribution.atoms[:, None]
    assert_allclose(distribution.pdf(counts).cumsum(axis=0), distribution.cdf(counts), atol=1e-9)
    assert distribution.cdf(counts[-1]) == 1
    assert distribution.pdf(55.5) < 1e-6
    assert distribution.mean() == pytest.approx(55, abs=3.2)
    assert np.abs(edge.cdf(counts) - stats.poisson(edge.mean()).cdf(counts)).max() < 0.05
    # Beyond the data it is widened on purpose.
    assert 1 < distribution.std() / np.sqrt(55) < 1.75


def test_zeros_keep_their_share_or_fade_as_they_did():
    for kind, shares in ("zeros", [0.05, 0.05]), ("censored", [0.5, 0]):
        found = fitted(kind)[0].predict_distribution([[200], [899]]).pdf(0)
        assert_allclose(found, shares, rtol=0.15, atol=0.02)
    assert fitted("censored")[0].predict_quantiles([[-1000]], 0.99) == 0


@pytest.mark.parametrize("kind", ["real", "past 100", "count", "zeros"])
def test_given_bounds_stop_a_trend(kind):
    model, _ = fitted(kind, target_bounds=(0, 100))
    low, high = model.predict_quantiles([[-5000], [5000]], [1e-9, 0.5, 1 - 1e-9])
    assert 0 <= low[0] <= low[1] < 5
    assert 95 < high[1] <= high[2] <= 100


def test_a_ceiling_that_a_share_presses_against_stays():
    x, noise = generator(0).normal(size=(2, 300))
    model = VineCopulaRegressor(location="linear").fit(x[:, None], stats.norm.cdf(0.5 * x + noise))
    assert model.predict_quantiles([[50]], 1 - 1e-9) <= 1


def test_a_count_does_not_stop_in_silence():
    with pytest.warns(UserWarning, match="target_type='continuous'"):
        fitted("count")[0].predict([[20_000]])
    far = fitted("count", target_type="continuous")[0].predict([[20_000]])
    assert far == pytest.approx(1010, rel=0.1)


@pytest.mark.parametrize("kind", ["real", "past 100", "count", "zeros", "count with zeros"])
def test_a_row_with_a_gap_follows_the_trend_too(kind, tmp_path):
    rng = generator(0)
    y, X = TARGETS[kind][0](rng), np.c_[DAYS, rng.normal(size=900)]
    model = VineCopulaRegressor(location="linear").fit(X[:600], y[:600])
    skvine.save(model, tmp_path / "model")
    rows = [[300, 0], [300, np.nan], [899, 0], [899, np.nan]]
    quantiles = skvine.load(tmp_path / "model").predict_quantiles(rows, [0.02, 0.3, 0.5, 0.9])
    assert_allclose(quantiles[1::2], quantiles[::2], atol=2)


def test_the_ranks_take_over_where_a_residual_is_clearly_worse():
    x, noise = generator(0).normal(size=(2, 4000))
    X, y = x[:, None], np.exp(2 * x + noise)
    model = VineCopulaRegressor(location="linear").fit(X[:1000], y[:1000])
    assert model.chain_weights_["ranks"] > 0.5
    assert "a vine on the ranks" in model.summary()
    assert 0.85 < metrics.coverage(y[1000:], model.predict_interval(X[1000:])) < 0.95
