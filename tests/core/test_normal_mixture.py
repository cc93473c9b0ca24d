import numpy as np
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator

from skvine._core.normal_mixture import NormalMixture, fixed_points
from skvine._core.resampling import weighted_points, weighted_points_as_needed

COVARIANCE = 0.7 ** np.abs(np.subtract.outer(range(3), range(3)))


def normal_rows(n_rows, cov=COVARIANCE):
    """By a Cholesky factor, which is the same on every machine."""
    return generator(0).normal(size=(n_rows, len(cov))) @ np.linalg.cholesky(cov).T


def test_the_draws_density_is_the_joint_over_the_marginal():
    means = np.array([[0, 0, 0], [1.0, -1, 2]])
    mixture = NormalMixture(np.array([0.3, 0.7]), means, np.array([COVARIANCE, np.eye(3)]))

    def density(x, columns):
        parts = zip(mixture.shares, means, mixture.covariances, strict=True)
        block = np.ix_(columns, columns)
        return sum(p * stats.multivariate_normal(m[columns], c[block]).pdf(x) for p, m, c in parts)

    rows = np.array([[0.5, np.nan, 1], [np.nan, -1, np.nan], [1, 2, 3]])
    filled, log_densities = mixture.draw(rows, fixed_points(1024, 4))
    for row, draws, found in zip(rows, filled, log_densities, strict=True):
        known = np.flatnonzero(~np.isnan(row))
        assert_allclose(
            found, np.log(density(draws, [0, 1, 2]) / density(row[known], known)), atol=1e-9
        )
    grid = np.linspace(-8, 8, 801)
    heights = density(np.c_[0.5 + 0 * grid, grid, 1 + 0 * grid], [0, 1, 2])
    assert_allclose(filled[0, :, 1].mean(), np.average(grid, weights=heights), atol=0.01)


def test_em_undoes_gaps_that_fall_where_another_column_is_high():
    X = normal_rows(16_000)
    X[X[:, 0] > 0.3, 1] = np.nan
    mixture = NormalMixture.fit(X, np.ones(16_000))
    assert np.nanmean(X[:, 1]) < -0.35
    assert_allclose(mixture.means, [[0, 0, 0]], atol=0.06)
    assert_allclose(mixture.covariances, [COVARIANCE], atol=0.07)


def test_a_grown_mixture_finds_three_clusters():
    rng = generator(0)
    centres = np.array([[-3.0, 0], [0, 3], [3, -1]])
    labels = rng.choice(3, 900, p=[0.5, 0.3, 0.2])
    X = centres[labels] + 0.4 * rng.normal(size=(900, 2))
    _, _, mixture = NormalMixture.grow(X, np.ones(900), [1, 2, 3])
    order = mixture.means[:, 0].argsort()
    assert_allclose(mixture.means[order], centres, atol=0.1)
    assert np.array_equal(mixture.log_joint(X)[order].argmax(axis=0), labels)


def test_weighted_points_follow_a_sharp_posterior():
    def log_weights(points):
        return stats.norm.logpdf(points[:, :, 0], 1, 0.05)

    points = weighted_points(log_weights, 4000, 2, generator(0))[:, 0]
    assert_allclose(np.quantile(points[:, 0], [0.16, 0.5, 0.84]), [0.95, 1, 1.05], atol=0.015)
    assert stats.kstest(points[:, 1], "norm").pvalue > 0.01


def test_only_rows_with_uneven_weights_take_further_rounds():
    noise, asked = np.tile([3.0, 0.05], 3000), []

    def log_weights(rows, points):
        asked.append(rows)
        return -(((points[..., 0] - 1) / noise[rows, None]) ** 2) / 2

    points = weighted_points_as_needed(log_weights, 6000, 1, generator(0)).reshape(-1, 2)
    assert np.mean(asked[1] % 2) > 0.99
    variances = 1 / (1 + noise[:2] ** -2)
    assert_allclose(points.mean(axis=0), 1 - variances, atol=0.07)
    assert_allclose(points.std(axis=0), np.sqrt(variances), atol=0.05)
