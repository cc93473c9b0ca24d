import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded

from skvine import VineBayesClassifier, VineDensity, VineStructure
from skvine.structure import DVineGreedy

COVARIANCE = 0.8 ** np.abs(np.subtract.outer(range(5), range(5)))


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return generator(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


@pytest.fixture(scope="module")
def gaussian():
    """A Gaussian D-vine, and the normal distribution that it equals."""
    X = np.arange(5) + normal_rows(1000)
    options = {"families": "gaussian", "margins": stats.norm, "truncation": None}
    model = VineDensity(VineStructure.d_vine(range(5)), **options).fit(X)
    return model, stats.multivariate_normal(X.mean(axis=0), np.cov(X.T, ddof=0)), X


@pytest.fixture(scope="module")
def clusters():
    rng = generator(0)
    X = rng.normal(size=(900, 3)) * 0.4 + rng.normal(size=(900, 1)) * [0.3, -0.3, 0]
    return X + np.array([[0, 0, 0], [3, 3, 0], [3, 0, 3], [0, 3, 3]])[rng.integers(4, size=900)]


def test_a_gaussian_model_is_the_normal_distribution(gaussian):
    model, normal, X = gaussian
    assert_allclose(model.score_samples(X), normal.logpdf(X), atol=0.02)
    assert_allclose(model.cdf(X[:10]), normal.cdf(X[:10]), atol=2e-3)
    assert model.aic(X) == pytest.approx(2 * 20 - 2 * normal.logpdf(X).sum(), abs=0.1)
    assert model.bic(X) - model.aic(X) == pytest.approx(20 * (np.log(1000) - 2))


def test_a_missing_end_of_the_chain_is_integrated_out_exactly(gaussian):
    model, normal, X = gaussian
    rest = stats.multivariate_normal(normal.mean[:4], normal.cov[:4, :4])
    gappy = np.column_stack([X[:, :4], np.full(len(X), np.nan)])
    assert_allclose(model.score_samples(gappy), rest.logpdf(X[:, :4]), atol=0.02)


@pytest.mark.parametrize("given", [{2: 3.0}, {0: 1.0, 1: 0.5}, {0: -1.0, 4: 5.0}, {1: 2.0, 3: 2.0}])
def test_conditional_samples_match_the_closed_form(gaussian, given):
    model, normal, _ = gaussian
    fixed, cov = list(given), normal.cov
    slopes = cov[:, fixed] @ np.linalg.inv(cov[np.ix_(fixed, fixed)])
    rows = model.sample(20_000, seeded(0), given)
    mean = normal.mean + slopes @ (list(given.values()) - normal.mean[fixed])
    assert_allclose(rows.mean(axis=0), mean, atol=0.02)
    assert_allclose(np.cov(rows.T), cov - slopes @ cov[fixed], atol=0.03)


def test_a_small_effective_sample_gets_a_warning(gaussian):
    with pytest.warns(UserWarning, match="effective sample"):
        gaussian[0].sample(1000, seeded(0), {0: -4.0, 2: 7.0, 4: 0.0})


def test_quasi_random_samples_are_more_even(gaussian):
    model, normal, _ = gaussian
    plain, quasi = (
        np.abs(model.sample(1024, seeded(0), quasi=q).mean(0) - normal.mean) for q in (False, True)
    )
    assert quasi.max() < 0.005 < plain.max()


@pytest.mark.parametrize("n_components", [1, 3])
def test_density_integrates_to_one(clusters, n_components):
    model = VineDensity(n_components=n_components).fit(clusters[:, :2])
    axis = np.linspace(-4, 7, 400)
    grid = np.reshape(np.meshgrid(axis, axis), (2, -1)).T
    total = np.exp(model.score_samples(grid)).sum() * (axis[1] - axis[0]) ** 2
    assert total == pytest.approx(1, abs=2e-3)


def test_a_mixture_is_chosen_where_it_helps(clusters):
    single, mixture = (VineDensity(n_components=k).fit(clusters[:600]) for k in (1, "auto"))
    assert mixture.score(clusters[600:]) > single.score(clusters[600:]) + 0.3
    assert mixture.bic(clusters[:600]) < single.bic(clusters[:600])
    assert "Component 2 of" in mixture.summary(full=True)
    u = mixture.transform(mixture.sample(9000, seeded(0)))
    assert max(stats.kstest(column, "uniform").statistic for column in u.T) < 0.025
    assert np.abs(np.corrcoef(u.T) - np.eye(3)).max() < 0.06
    rows = mixture.sample(500, seeded(0), {0: 3.0, 1: 0.0})
    assert np.median(rows[:, 2]) == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize("options", [{}, {"n_components": 2}, {"nonconstant": True}], ids=str)
def test_frames_come_back_as_they_went_in(mixed, options):
    X = mixed[0]
    model = VineDensity(**options).fit(X)
    pd.testing.assert_frame_equal(model.inverse_transform(model.transform(X)), X, atol=1e-5)
    rows = model.sample(3000, seeded(0))
    assert rows.dtypes.equals(X.dtypes)
    assert (rows["claim"] == 0).mean() == pytest.approx((X["claim"] == 0).mean(), abs=0.04)
    assert rows["size"].min() >= 0
    blue = model.sample(500, seeded(0), {"colour": "blue", "grade": "A", "claim": 0})
    assert set(blue["colour"]) == {"blue"}
    assert blue["size"].median() > rows["size"].median()


def test_polars_and_bad_conditions():
    X = pl.DataFrame({"kind": ["a", "b", "b"] * 20, "value": np.arange(60.0)})
    model = VineDensity().fit(X)
    assert model.sample(3).schema == X.schema
    for given, message in ({"kind": "c"}, "no level 'c'"), ({"other": 1}, "not a column"):
        with pytest.raises(ValueError, match=message):
            model.sample(1, given=given)


@pytest.mark.parametrize("structure", ["auto", DVineGreedy()], ids=repr)
def test_clusters_of_opposite_sign_each_keep_their_dependence(structure):
    parts = [stats.multivariate_normal([m, m], [[1, r], [r, 1]]) for m, r in ((0, 0.9), (9, -0.9))]
    X = np.vstack([part.mean + normal_rows(1000, part.cov) for part in parts])
    model = VineDensity(structure, n_components=2, families="gaussian").fit(X[::2])
    truth = np.log(sum(part.pdf(X[1::2]) for part in parts) / 2).mean()
    assert model.score(X[1::2]) > truth - 0.05


def test_a_share_keeps_one_support_in_mixtures_and_in_classes():
    rng = generator(0)
    labels = np.arange(300) % 2
    X = np.c_[rng.beta(1 + 4 * labels, 1), rng.normal(size=300) + 5 * labels]
    mixture = VineDensity(n_components=2).fit(X)
    for model in mixture, *VineBayesClassifier().fit(X, labels).densities_:
        ends = model.inverse_transform([[1e-9, 0.5], [1 - 1e-9, 0.5]])
        shares = np.r_[model.sample(3000, seeded(0)), ends][:, 0]
        assert 0 <= shares.min() <= shares.max() <= 1
        assert model.cdf([[-1e-9, np.nan], [1, np.nan]]).tolist() == [0, 1]
