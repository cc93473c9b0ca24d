from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineDensity, VineStructure

COVARIANCE = 0.4 + 0.6 * 0.7 ** np.abs(np.subtract.outer(range(4), range(4)))
GAUSSIAN = {"families": "gaussian", "margins": stats.norm, "truncation": None}


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return generator(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


def test_every_pattern_of_gaps_has_the_normal_marginal_density():
    X = normal_rows(1000)
    model, mean, cov = VineDensity(**GAUSSIAN).fit(X), X.mean(axis=0), np.cov(X.T, ddof=0)
    for known in map(np.array, list(product([False, True], repeat=4))[1:]):
        normal = stats.multivariate_normal(mean[known], cov[np.ix_(known, known)])
        found = model.score_samples(np.where(known, X[:30], np.nan))
        assert_allclose(found, normal.logpdf(X[:30, known]), atol=0.05)


@pytest.mark.parametrize("n_components", [1, 2])
@pytest.mark.parametrize("discrete", [False, True])
def test_an_inner_gap_matches_the_numerical_integral(discrete, n_components):
    pairs = [[PairCopula("clayton", 3), PairCopula("gumbel", 2, 90)], [PairCopula("frank", 2)]]
    X = stats.norm.ppf(VineCopula(VineStructure.d_vine(range(3)), pairs).sample(600, seeded(0)))
    X[:, 1] = np.digitize(X[:, 1], [-1, 0, 1]) if discrete else X[:, 1]
    model = VineDensity(VineStructure.d_vine(range(3)), n_components=n_components).fit(X)
    grid = np.arange(4.0) if discrete else np.linspace(-6, 6, 601)
    rows = X[:20].repeat(len(grid), axis=0)
    rows[:, 1] = np.tile(grid, 20)
    heights = np.exp(model.score_samples(rows)).reshape(20, -1)
    expected = np.log(heights.sum(axis=1) if discrete else trapezoid(heights, grid))
    found = model.score_samples(X[:20] * [1, np.nan, 1])
    assert np.abs(found - expected).mean() < 0.03
    assert found[3] == pytest.approx(model.score_samples(X[3:4] * [1, np.nan, 1])[0])


def test_gaps_that_depend_on_other_columns_do_not_bias_the_fit():
    X = normal_rows(12_000)
    X[X[:, 0] > 0.3, 1] = np.nan
    X[generator(1).random(len(X)) < 0.3, 2] = np.nan
    rows = VineDensity(**GAUSSIAN).fit(X).sample(8192, seeded(0), quasi=True)
    assert_allclose(rows.mean(axis=0), 0, atol=0.07)
    assert_allclose(np.cov(rows.T), COVARIANCE, atol=0.09)
