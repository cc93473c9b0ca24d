"""Margins as objects, and the tails of a named family."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded

from skvine import VineCopulaRegressor, VineDensity, load, save

TAILS = np.array([1e-8, 1e-4, 0.01, 0.5])


def marginal(x, family):
    return VineDensity(margins={0: family}).fit(np.c_[x]).marginals_["x0"]


@pytest.mark.parametrize(
    "truth",
    [
        stats.genextreme(0.12, 900, 90),
        stats.genextreme(-0.15, 900, 90),
        stats.t(4, 0, 0.01),
        stats.gamma(4, 150, 30),
        stats.norm(-5, 2),
        stats.gumbel_r(0.3, 0.06),
    ],
    ids=lambda truth: f"{truth.dist.name}{truth.args}",
)
def test_a_named_family_is_scipys_with_its_parameters(truth):
    x = truth.rvs(300, random_state=seeded(0))
    fitted = marginal(x, truth.dist)
    exact = truth.dist(**fitted.params)
    assert fitted.name == truth.dist.name
    assert exact.logpdf(x).sum() > truth.logpdf(x).sum()
    assert_allclose(fitted.isf(TAILS), exact.isf(TAILS), rtol=1e-4, atol=1e-6)
    assert_allclose(fitted.ppf(TAILS[1:]), exact.ppf(TAILS[1:]), rtol=1e-4, atol=1e-6)
    assert_allclose(fitted.sf(exact.isf(TAILS)), TAILS, rtol=1e-3)
    assert_allclose(fitted.cdf(x), exact.cdf(x), atol=1e-5)
    assert_allclose(fitted.pdf(x), exact.pdf(x), rtol=1e-3)


def test_the_ten_thousand_year_level_is_the_fitted_gevs(tmp_path):
    x = stats.genextreme(0.12, 300, 90).rvs(60, random_state=seeded(1))
    save(VineDensity(margins=stats.genextreme).fit(np.c_[x]), tmp_path / "model")
    model, params = load(tmp_path / "model"), stats.genextreme.fit(x, 0.1, loc=300, scale=90)
    level = stats.genextreme.ppf(0.9999, *params)
    assert model.inverse_transform([[0.9999]])[0, 0] == pytest.approx(level, rel=0.005)
    assert model.probability({0: (level, None)}) == pytest.approx(1e-4, rel=0.05)
    assert_allclose(list(model.marginals_["x0"].params.values()), params, rtol=0.01, atol=0.002)


def test_an_end_on_the_outermost_value_leaves_room_for_new_rows():
    x = generator(0).uniform(-3, 5, 50)
    assert marginal(x, stats.uniform).logpdf(x.max() + 0.05) > -4


def test_counts_and_frozen_distributions_have_parameters_too():
    x = generator(0).poisson(3, 300)
    fitted = marginal(x, stats.poisson)
    assert fitted.params == pytest.approx({"mu": x.mean(), "loc": 0}, abs=1e-3)
    exact = stats.poisson(**fitted.params)
    assert_allclose(fitted.pdf([0, 4]), exact.pmf([0, 4]))
    assert_allclose(fitted.cdf([2, 2.5]), exact.cdf(2))
    assert fitted.ppf(0.999) == exact.ppf(0.999)
    assert marginal(x + 0.5, stats.gamma(3, scale=2)).params == {"a": 3, "loc": 0, "scale": 2}


def test_a_mixtures_marginal_covers_all_its_clusters():
    rng = generator(0)
    X = rng.normal(size=(400, 2)) + 8 * (rng.random((400, 1)) < 0.3)
    X[:, 1] = X[:, 1].round().clip(-1, 9)
    model = VineDensity(n_components=2, margins={0: stats.norm}, truncation=0).fit(X)
    smooth, steps = model.marginals_.values()
    levels = np.array([1e-6, 0.2, 0.7, 0.9])
    assert model.n_components_ == 2
    assert smooth.params == {}
    assert_allclose(smooth.cdf(smooth.ppf(levels)), levels, rtol=1e-6)
    assert smooth.cdf(4) == pytest.approx(model.probability({0: (None, 4)}))
    values = steps.ppf(levels)
    assert_allclose(values, values.round(), rtol=0, atol=0)
    assert np.all((steps.cdf(values - 1) < levels) & (levels <= steps.cdf(values)))


def test_shapes_gaps_and_bad_arguments(mixed):
    marginals = VineDensity(truncation=0).fit(mixed[0]).marginals_
    size = marginals["size"]
    assert size.params == {}
    assert np.ndim(size.cdf(1)) == np.ndim(size.ppf(0.5)) == 0
    assert_allclose(size.cdf([[-np.inf, np.nan], [-1, np.inf]]), [[0, np.nan], [0, 1]])
    assert_allclose(size.ppf([0, np.nan, 1]), [0, np.nan, np.inf])
    assert marginals["claim"].pdf(0) == pytest.approx(np.mean(mixed[0]["claim"] == 0))
    assert marginals["colour"].pdf("red") == pytest.approx(np.mean(mixed[0]["colour"] == "red"))
    with pytest.raises(ValueError, match="no order"):
        marginals["colour"].cdf("red")
    with pytest.raises(ValueError, match="q must lie"):
        size.ppf(99)


def test_a_regressor_has_its_features_and_its_targets():
    x, noise = generator(0).normal(size=(2, 200))
    y = np.exp(x / 2 + noise / 2)
    options = {"margins": stats.norm, "target_margin": stats.lognorm, "n_stages": 1}
    model = VineCopulaRegressor(families="gaussian", **options).fit(pd.DataFrame({"x": x}), y)
    assert model.marginals_["x"].params == pytest.approx({"loc": x.mean(), "scale": x.std()})
    target = model.target_marginal_
    assert_allclose(target.isf(TAILS), stats.lognorm(**target.params).isf(TAILS), rtol=1e-3)


def test_the_outermost_quantile_is_the_bound_however_far_it_lies():
    for least in range(100, 300, 20):
        x = np.linspace(least, least + 300, 400)
        assert VineDensity().fit(np.c_[x]).marginals_["x0"].ppf(0) == 0
