import numpy as np
import pytest
from numpy.testing import assert_allclose
from seeds import seeded

from skvine import PairCopula, VineCopula, VineCopulaRegressor, VineDensity, VineStructure
from skvine.inference import joint_mle, mutual_information, vuong_test

STRUCTURE = VineStructure.d_vine([0, 1, 2])
TRUTH = VineCopula(
    STRUCTURE, [[PairCopula("clayton", 2), PairCopula("gumbel", 2, 90)], [PairCopula("frank", 4)]]
)


def test_joint_estimation_gains_and_reaches_a_maximum():
    u = TRUTH.sample(2000, seeded(0))
    sequential = VineCopula.select(u, STRUCTURE, families=["clayton", "gumbel", "frank"])
    fit = joint_mle(sequential, u)
    assert fit.loglik == pytest.approx(fit.vine.logpdf(u).sum())
    assert fit.loglik > sequential.logpdf(u).sum()
    assert fit.loglik == pytest.approx(joint_mle(TRUTH, u).loglik, abs=0.01)


def test_standard_errors_match_the_spread_over_simulations():
    fits = [joint_mle(TRUTH, TRUTH.sample(300, seeded(seed))) for seed in range(300)]
    estimates = [np.concatenate([c.params for _, c in fit.vine.edges()]) for fit in fits]
    errors = np.mean([np.concatenate(fit.standard_errors) for fit in fits], axis=0)
    assert_allclose(errors, np.std(estimates, axis=0), rtol=0.2)


def test_edges_without_parameters_are_held_fixed():
    u = TRUTH.sample(200, seeded(0))
    vine = VineCopula.select(u, families="nonparametric")
    fit = joint_mle(vine, u)
    assert fit.vine is vine
    assert [len(errors) for errors in fit.standard_errors] == [0] * len(list(vine.edges()))


def test_mutual_information_of_a_gaussian_vine():
    rhos = [[0.7, -0.4], [0.5]]
    vine = VineCopula(STRUCTURE, [[PairCopula("gaussian", rho) for rho in tree] for tree in rhos])
    expected = -0.5 * np.log(1 - np.concatenate(rhos) ** 2)
    assert_allclose(np.concatenate(mutual_information(vine)), expected, atol=2e-3)


def test_vuong_prefers_the_true_model(mixed):
    u = TRUTH.sample(500, seeded(0))
    gaussian = VineCopula.select(u, STRUCTURE, families="gaussian")
    result, gains = vuong_test(TRUTH, gaussian, u), TRUTH.logpdf(u) - gaussian.logpdf(u)
    assert result.statistic == pytest.approx(np.sqrt(500) * gains.mean() / gains.std())
    assert result.interval[0] > 0
    assert vuong_test(TRUTH, TRUTH, u).pvalue == 1
    for cls in VineDensity, VineCopulaRegressor:
        assert vuong_test(cls(truncation=0).fit(*mixed), cls().fit(*mixed), *mixed).statistic < -3
