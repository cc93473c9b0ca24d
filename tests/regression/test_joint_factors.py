"""Weak correlations between targets add up, and are neither dropped nor made up."""

import numpy as np
import pytest
from scipy import stats
from seeds import generator

from skvine import PairCopula, VineCopula, VineMultiOutputRegressor, VineStructure
from skvine._regression.joint_factors import with_factors


def test_the_total_of_many_weakly_correlated_targets_is_covered():
    rng = generator(0)
    X = rng.normal(size=(1300, 1))
    errors = 0.3 * rng.normal(size=(1300, 1)) + rng.normal(size=(1300, 24))
    Y, model = X * rng.normal(size=24) + errors, VineMultiOutputRegressor(n_stages=1)
    totals = model.fit(X[:300], Y[:300]).sample_y(X[300:], 30, random_state=0).sum(axis=2)
    spread = np.sqrt(totals.var(axis=1, ddof=1).mean())
    # Independent targets would give 0.58 of it.
    assert spread == pytest.approx(np.sqrt(24 + (0.3 * 24) ** 2), rel=0.17)


@pytest.mark.parametrize(("n_targets", "rho"), [(3, 0.8), (8, 0.3), (8, 0)])
def test_flags_keep_the_correlation_of_what_lies_behind_them(n_targets, rho):
    z = generator(0).normal(size=(6000, 1 + n_targets))
    Y = np.sqrt(rho) * z[:, :1] + np.sqrt(1 - rho) * z[:, 1:] > 0.5
    vine = VineMultiOutputRegressor(families="gaussian").fit(np.ones((6000, 1)), Y).vine_
    found = np.corrcoef(stats.norm.ppf(vine.sample(2**13, 0, quasi=True)).T)
    # The flags' own correlations are 0.57 and 0.18.
    assert found[np.triu_indices(n_targets, 1)].mean() == pytest.approx(rho, abs=0.05)


def test_a_constant_and_a_rare_flag_leave_the_other_targets_their_factor():
    rng = generator(0)
    errors = 0.3 * rng.normal(size=(400, 1)) + rng.normal(size=(400, 20))
    Y = np.column_stack([errors, np.ones(400), np.arange(400) < 2])
    model = VineMultiOutputRegressor(families="gaussian", n_stages=1).fit(np.ones((400, 1)), Y)
    totals = model.sample_y([[1]], 4000, random_state=0)[0, :, :20].sum(axis=1)
    # Independent targets would give 0.62 of it.
    assert totals.std() == pytest.approx(errors.sum(axis=1).std(), rel=0.15)


def completed(vine, corr):
    return with_factors(vine, corr, 500, lambda k: VineStructure.d_vine(range(len(corr)), k))


@pytest.mark.parametrize("rho", [0.12, -0.06])
def test_one_factor_gives_the_normal_density(rho):
    corr = np.where(np.eye(15), 1, rho)
    vine = completed(VineCopula(VineStructure.d_vine(range(15), 0), []), corr)
    z = generator(0).multivariate_normal(np.zeros(15), corr, 2000, method="cholesky")
    truth = stats.multivariate_normal(cov=corr).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)
    assert truth.mean() > 0.2
    assert vine.logpdf(stats.norm.cdf(z)).mean() == pytest.approx(truth.mean(), abs=0.02)


def test_a_vine_that_misses_nothing_stays_and_another_family_stays_beside_a_factor():
    structure, lags = VineStructure.d_vine(range(12), 1), np.subtract.outer(*[np.arange(12)] * 2)
    for rho in 0.0, 0.7:
        vine = VineCopula(structure, [[PairCopula("gaussian", rho)] * 11])
        z = stats.norm.ppf(vine.sample(500, generator(0)))
        assert completed(vine, np.corrcoef(z.T)) is vine
    clayton, corr = PairCopula("clayton", 4), np.where(lags, 0.15, 1)
    corr[0, 1] = corr[1, 0] = 0.85
    vine = completed(VineCopula(structure, [[clayton] + [PairCopula()] * 10]), corr)
    assert vine.pair_copulas[0][0] is clayton and len(vine.pair_copulas) == 11
