import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr
from seeds import generator, seeded

from skvine._margins import fit_predictor_margin, fit_submargin, suited_to
from skvine._profile import Profile, ValueCounts

SHAPES = {
    "normal": stats.norm(3, 2),
    "uniform": stats.uniform(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(2),
    "cauchy": stats.cauchy(),
    "u-shaped": stats.beta(0.5, 0.5),
}


def fit(x, discrete=False, method="auto"):
    profile = Profile(ValueCounts.of(x, np.ones(len(x))), discrete)
    return fit_predictor_margin(suited_to(profile, method), method)


@pytest.mark.parametrize("name", SHAPES)
def test_kernel_margin_is_close_to_the_truth(name):
    truth = SHAPES[name]
    train, test = np.split(truth.rvs(24_000, random_state=seeded(0)), [4000])
    margin = fit(train)
    assert np.abs(ndtr(margin.cdf_score(test)) - truth.cdf(test)).max() < 0.04
    assert np.mean(truth.logpdf(test) - margin.log_density(test)) < 0.03


def test_two_far_clusters_transform_to_uniform():
    x = generator(0).normal(size=1000) + 1e6 * (np.arange(1000) % 2)
    assert stats.kstest(ndtr(fit(x).cdf_score(x)), "uniform").statistic < 0.04


@pytest.mark.parametrize("method", ["kde", "empirical", stats.skewnorm, stats.gamma(2)])
def test_density_is_the_derivative_and_quantile_the_inverse(method):
    margin = fit(stats.gamma(2).rvs(300, random_state=seeded(0)), method=method)
    scores = np.linspace(-5, 5, 101)
    x = margin.quantile(scores)
    assert_allclose(margin.cdf_score(x), scores, atol=1e-7)
    step = 1e-6 * np.gradient(x)
    slope = (margin.cdf_score(x + step) - margin.cdf_score(x - step)) / (2 * step)
    assert_allclose(np.exp(margin.log_density(x)), slope * stats.norm.pdf(scores), rtol=2e-3)


def test_scipy_margins_are_scipys_fits():
    x = stats.skewnorm(4, 10, 3).rvs(500, random_state=seeded(0))
    theirs = stats.skewnorm(*stats.skewnorm.fit(x))
    assert_allclose(fit(x, method=stats.skewnorm).log_density(x), theirs.logpdf(x), atol=2e-3)
    counts = stats.poisson(3).rvs(500, random_state=seeded(0)).astype(float)
    ours = fit(counts, method=stats.poisson).log_density(counts)
    assert_allclose(ours, stats.poisson(counts.mean()).logpmf(counts), atol=1e-3)


def test_point_mass_and_rest_add_up():
    x = np.maximum(generator(0).normal(-0.5, size=2000), 0)
    margin = fit(x)
    assert margin.atoms.tolist() == [0]
    assert_allclose(np.exp(margin.log_density(np.zeros(1))), np.mean(x == 0))
    grid = np.linspace(1e-9, 12, 200_001)
    assert_allclose(np.exp(margin.log_density(grid)).mean() * 12, np.mean(x > 0), rtol=1e-3)


def test_a_subset_keeps_every_level():
    x = np.repeat([0.0, 1, 2, 3], 20)
    part = fit_submargin(fit(x, discrete=True), x[:30], np.ones(30), "auto")
    masses = np.exp(part.log_density(np.arange(4.0)))
    assert_allclose(masses.sum(), 1)
    assert masses[0] > masses[1] > masses[3] > 0


@given(st.integers(0, 1000), st.integers(2, 200), st.sampled_from([-1, 1e-20, 7, 1e20]))
def test_kernel_margin_commutes_with_scaling_and_mirroring(seed, n, factor):
    x = generator(seed).gamma(1.5, size=n)
    plain, scaled = fit(x).log_density(x), fit(factor * x).log_density(factor * x)
    assert_allclose(scaled + np.log(abs(factor)), plain, atol=1e-3)


@pytest.mark.parametrize("far", [1e3, -1e6])
def test_one_far_value_leaves_the_others_their_density(far):
    changes = [
        np.mean(fit(np.append(x, far)).log_density(new) - fit(x).log_density(new))
        for x, new in generator(0).normal(size=(40, 2, 50))
    ]
    # It costs them 0.07, of which 0.02 is its own share of the rows. The standard error is 0.017.
    assert -0.14 < np.mean(changes) < 0


def test_a_negative_binomial_takes_a_real_n():
    truth = stats.nbinom(0.3, 0.06)
    margin = fit(truth.rvs(1000, random_state=seeded(0)).astype(float), method=stats.nbinom)
    assert_allclose(np.exp(margin.log_density(np.arange(3.0))), truth.pmf([0, 1, 2]), rtol=0.12)


@pytest.mark.parametrize("truth", [stats.gamma(0.7), stats.vonmises(4), stats.expon(5)])
def test_a_scipy_margin_serves_new_rows(truth):
    x, new = truth.rvs(300, random_state=seeded(0)), truth.rvs(2000, random_state=seeded(1))
    margin = fit(x, method=getattr(stats, truth.dist.name))
    assert margin.log_density(new).mean() > truth.logpdf(new).mean() - 0.1


def test_a_table_keeps_its_own_values():
    values, masses = np.array([1, 1.5, 2]), [0.2, 0.5, 0.3]
    margin = fit(values, method=stats.rv_discrete(values=(values, masses))())
    assert_allclose(np.exp(margin.log_density(values)), masses)
