"""Which values a target, or a column of a density, can take."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded

from skvine import VineCopulaRegressor, VineDensity
from skvine._data.target import TargetFitter
from skvine._margins import fit_joint_margin, fit_predictor_margin, fit_submargin
from skvine._model.regression.scales import ResidualScale
from skvine._profile import Profile, ValueCounts
from skvine._rows import Sample

SCORES = stats.norm.ppf(np.linspace(0, 1, 20_001)[1:-1])


def distinct(x):
    return ValueCounts.of(np.asarray(x, float), np.ones(len(x)))


def target(y, bounds="auto"):
    y = np.asarray(y, float)
    return TargetFitter("auto", "auto", bounds).fit(y, Sample(*np.ones((3, len(y))))).margin


def joint(x, discrete=False):
    return fit_joint_margin(Profile(distinct(x), discrete), "auto")


@pytest.mark.parametrize("truth", [stats.poisson(0.5), stats.poisson(4), stats.nbinom(2, 0.2)])
def test_a_count_has_a_tail_and_no_holes(truth):
    for fit in target, lambda y: joint(y, discrete=True):
        ratios = []
        for y in truth.rvs((15, 300), random_state=seeded(0)):
            masses = np.exp(fit(y).log_density(np.arange(300.0)))
            assert masses.sum() == pytest.approx(1, abs=1e-6)
            # A maximum that is common, or a 10 that recurs, may be read as the top of a scale.
            if y.max() == 10 or np.sum(y == y.max()) > 5:
                continue
            assert masses[: y.max() + 2].min() > 1e-5
            ratios.append(masses[y.max() + 1 :].sum() / truth.sf(y.max()))
        # The true mass beyond a sample's maximum varies a hundredfold from sample to sample.
        assert 0.05 < np.median(ratios) < 20


@pytest.mark.parametrize(("least", "counts"), [(1, [15, 30, 60, 30, 15]), (0, [99, 1])])
def test_a_rating_with_rows_on_its_ends_or_a_flag_does_not_grow(least, counts):
    levels = least + np.arange(len(counts))
    assert target(levels.repeat(counts)).atoms.tolist() == levels.tolist()


@pytest.mark.parametrize("step", [1, 25, 0.5, 0.01])
@pytest.mark.parametrize(("spread", "discrete"), [(2, True), (9, True), (40, False)])
def test_a_rounded_target_keeps_its_kind_at_every_size(step, spread, discrete):
    y = step * generator(0).normal(200, spread, 3000).round()
    assert {target(y[:n]).is_discrete for n in (40, 100, 300, 3000)} == {discrete}


@pytest.mark.parametrize("codes", [[-5, -1], [-999], [998, 999]])
def test_codes_keep_their_shares_and_nothing_lies_between(codes):
    days = generator(0).uniform(0, 700, 1000).round()
    x = np.append(days, np.repeat(codes, 12))
    for margin in target(x), joint(x):
        drawn = margin.quantile(SCORES)
        assert_allclose([np.mean(drawn == code) for code in codes], 12 / len(x), rtol=0.02)
        ordinary = drawn[~np.isin(drawn, codes)]
        assert ordinary.min() >= 0
        assert codes[0] < 0 or ordinary.max() <= 700


@pytest.mark.parametrize("top", [1, 100])
def test_a_share_has_one_support(top):
    x = top * generator(0).beta(2, 1.2, (60, 1))
    model = VineDensity(feature_bounds={0: "auto" if top == 1 else (0, top)}).fit(x)
    ends = model.inverse_transform([[1e-9], [1 - 1e-9]])
    assert 0 <= ends[0, 0] < ends[1, 0] <= top
    assert model.cdf([[-1e-9], [top]]).tolist() == [0, 1]
    assert model.score_samples([[1.001 * top]])[0] < -25
    part = fit_submargin(model.model_.components[0].margins[0], x[:20, 0], np.ones(20), "auto")
    grid = np.linspace(0, top, 100_001)
    assert np.exp(part.log_density(grid)).mean() * top == pytest.approx(1, abs=2e-3)
    assert_allclose(part.cdf_score(part.quantile(SCORES)), SCORES, atol=1e-6)


def test_a_bound_changes_nothing_within_the_range():
    x = generator(0).exponential(size=40)
    for other in -x, x + 1000:
        assert_allclose(joint(other).log_density(other), joint(x).log_density(x), atol=1e-4)


def test_a_residual_is_truncated_at_both_bounds():
    residual = fit_predictor_margin(Profile(distinct([0, 1]), False), stats.norm())
    scale, truth = ResidualScale(residual, np.full(3, 0.5), 0, 2), stats.truncnorm(-0.5, 1.5, 0.5)
    y = np.array([0.1, 1, 1.9])
    assert_allclose(scale.log_density(y), truth.logpdf(y), atol=1e-6)
    assert_allclose(scale.quantile(stats.norm.ppf(truth.cdf(y))), y, atol=1e-6)


@pytest.mark.parametrize("kind", [np.positive, np.round, lambda y: np.maximum(y, 4)])
def test_given_bounds_hold(kind):
    rng = generator(0)
    y = kind(2 + 10 * rng.beta(2, 3, 80))
    X = (y + rng.normal(size=80))[:, None]
    model = VineCopulaRegressor(target_bounds=(2, 12), families="gaussian").fit(X, y)
    quantiles = model.predict_quantiles([[-50], [50]], [1e-9, 1 - 1e-9])
    assert 2 <= quantiles.min() < quantiles.max() <= 12


@pytest.mark.parametrize("bounds", [None, "none", (0,), (5, 0), (0, np.nan), ("0", 9), (0, 2)])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(ValueError, match="target_bounds"):
        target([1.5, 2.5], bounds)
