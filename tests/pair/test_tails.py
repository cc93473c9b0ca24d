"""The common prior for the tails of a tree's pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded
from vine.closed_forms import elliptical, elliptical_chance

from skvine import PairCopula, VineCopula, VineStructure, pseudo_observations
from skvine._pair.tails import tail_slopes


def test_the_slope_is_that_of_the_likelihood():
    (x, y), rho, nu = generator(0).normal(size=(2, 50)), 0.6, 1e5
    t = stats.t(nu).ppf(stats.norm.cdf(np.c_[x, y]))
    shape = [[1, rho], [rho, 1]]
    student = stats.multivariate_t(shape=shape, df=nu).logpdf(t) - stats.t(nu).logpdf(t).sum(axis=1)
    rise = student.sum() - PairCopula("gaussian", rho).logpdf(stats.norm.cdf(np.c_[x, y])).sum()
    assert_allclose(
        tail_slopes(x[None], y[None], np.ones((1, 50)), np.array([rho])), nu * rise, 0.01
    )


@pytest.mark.parametrize("nu", [9, None])
def test_the_default_has_the_right_chance_of_a_joint_crash(nu):
    """Gaussian pairs give a quarter of the t copula's, and Student's 1.55 times the Gaussian's."""
    corners, truth = (np.zeros(8), np.full(8, 0.02)), elliptical(8, 0.45, nu)
    vines = [
        VineCopula.select(pseudo_observations(truth.sample(1000, seeded(k)))) for k in range(8)
    ]
    found = np.mean([vine.probability(*corners) for vine in vines])
    assert 0.7 < found / elliptical_chance(*corners, 0.45, nu) < (1.5 if nu else 1.3)


@pytest.mark.parametrize(("rho", "n_rows"), [(0.3, 200), (0.5, 1000), (0.97, 300)])
def test_gaussian_ranks_get_no_tails(rho, n_rows):
    samples = (elliptical(6, rho).sample(n_rows, seeded(k)) for k in range(12))
    vines = [VineCopula.select(pseudo_observations(u)) for u in samples]
    assert np.mean([c.family == "student" for vine in vines for _, c in vine.edges()]) < 0.06


def test_one_heavy_pair_does_not_lend_its_tails_to_gaussian_ones():
    pairs = [PairCopula("student", [0.5, 2.5]), *[PairCopula("gaussian", 0.5)] * 7]
    truth = VineCopula(VineStructure.d_vine(range(9), 1), [pairs])
    heavy, *rest = VineCopula.select(truth.sample(2000, seeded(0)), truth.structure).pair_copulas[0]
    assert heavy.tail_dependence[0] == pytest.approx(pairs[0].tail_dependence[0], abs=0.08)
    assert np.mean([max(copula.tail_dependence) for copula in rest]) < 0.03


def test_a_tree_with_tails_still_finds_other_shapes():
    pairs = [
        PairCopula("clayton", 2),
        PairCopula("frank", 10),
        *[PairCopula("student", [0.5, 4])] * 4,
    ]
    truth = VineCopula(VineStructure.d_vine(range(7), 1), [pairs])
    fitted = VineCopula.select(truth.sample(1000, seeded(0)), truth.structure).pair_copulas[0]
    assert fitted[0].tail_dependence[0] > 0.6 > 0.2 > fitted[0].tail_dependence[1]
    assert max(fitted[1].tail_dependence) == 0


def test_the_default_keeps_the_tails_of_stock_returns(public_table):
    u = public_table("daxreturns").select_dtypes("number").to_numpy()

    def shortfall(families):
        draws = VineCopula.select(u, families=families).sample(2**14, 0, quasi=True)
        return np.sort(stats.norm.ppf(draws).mean(axis=1))[:32].mean()

    assert shortfall("auto") == pytest.approx(shortfall("parametric"), rel=0.05)
