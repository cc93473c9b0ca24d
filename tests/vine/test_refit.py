"""New parameters for the same structure and families, and other tools of a copula expert."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import ndtr, ndtri
from seeds import generator, seeded
from vine.closed_forms import elliptical, star

from skvine import PairCopula, VineCopula, VineStructure, pseudo_observations, save_vinecopulib
from skvine.datasets import make_gamma_factor
from skvine.inference import vuong_test


def mixed_vine(strength):
    first = [PairCopula.from_tau("student", strength), PairCopula.from_tau("clayton", -strength)]
    first.append(PairCopula("bb1", [strength, 1 + strength], 180))
    second = [PairCopula.from_tau("frank", strength / 2), PairCopula()]
    return VineCopula(VineStructure.d_vine([2, 0, 3, 1], 2), [first, second])


def parameters(vine):
    return np.concatenate([copula.params for _, copula in vine.edges()])


def forms(vine):
    return [(edge, c.family, getattr(c, "rotation", 0), type(c)) for edge, c in vine.edges()]


def test_refit_agrees_with_pyvinecopulib(tmp_path):
    pv = pytest.importorskip("pyvinecopulib")
    old, u = mixed_vine(0.2), mixed_vine(0.6).sample(1000, seeded(0))
    new = old.refit(u)
    save_vinecopulib(old, tmp_path / "vine.json")
    peer = pv.Vinecop.from_json((tmp_path / "vine.json").read_text())
    peer.fit(u)
    assert forms(new) == forms(old)
    assert_array_equal(parameters(old), parameters(mixed_vine(0.2)))
    assert_allclose(new.logpdf(u), np.log(peer.pdf(u)), atol=0.05)
    assert new.logpdf(u).sum() == pytest.approx(peer.loglik(u), abs=0.1)


def test_a_pair_keeps_its_family_and_rotation_against_the_data():
    u = PairCopula("gumbel", 2).sample(500, seeded(0))
    turned = PairCopula("clayton", 3, 90).refit(u)
    assert (turned.family, turned.rotation) == ("clayton", 90)
    assert turned.tau == pytest.approx(0, abs=0.01)
    assert PairCopula().refit(u).family == "independence"
    smooth = PairCopula.select(1 - u[:, ::-1], families="nonparametric").refit(u)
    assert_array_equal(smooth.params, PairCopula.select(u, families="nonparametric").params)


def test_refit_takes_weights_left_limits_and_missing_values():
    old, u = elliptical(3, 0.1), elliptical(3, 0.7).sample(2000, seeded(0))
    counts = generator(0).integers(0, 3, 2000)
    weighted, repeated = old.refit(u, sample_weight=counts), old.refit(u.repeat(counts, axis=0))
    assert_allclose(parameters(weighted), parameters(repeated), atol=1e-4)
    discrete = old.refit(np.ceil(4 * u) / 4, lower=np.floor(4 * u) / 4)
    assert discrete.discrete == (0, 1, 2)
    u[:1000, 1] = np.nan
    for vine in discrete, old.refit(u):
        assert_allclose(parameters(vine), parameters(elliptical(3, 0.7)), atol=0.1)


@pytest.mark.parametrize("families", ["gaussian", "nonparametric"])
def test_a_nonconstant_pair_keeps_its_form(families):
    u = generator(0).random((2, 800, 3))
    for part, sign in zip(u, (1, -1), strict=True):
        rho = sign * 0.8 * np.tanh(2 * ndtri(part[:, 0]))
        part[:, 2] = ndtr(rho * ndtri(part[:, 1]) + np.sqrt(1 - rho**2) * ndtri(part[:, 2]))
    options = {"families": families, "nonconstant": True, "truncation": None}
    old, fresh = (VineCopula.select(part, VineStructure.c_vine(range(3)), **options) for part in u)
    new = old.refit(u[1])
    assert not isinstance(new.pair_copulas[1][0], PairCopula)
    assert forms(new) == forms(old)
    assert new.logpdf(u[1]).mean() == pytest.approx(fresh.logpdf(u[1]).mean(), abs=0.05)


def test_refit_refuses_rows_that_do_not_suit():
    u = pd.DataFrame(generator(0).random((20, 3)), columns=list("abc"))
    vine = VineCopula.select(u, families="gaussian", truncation=None)
    for rows, message in [
        (u[["a", "b"]], "shape"),
        (u[["b", "a", "c"]], "the vine's order"),
        (u[:2], "too few rows"),
        (u.assign(a=0.5), "must vary"),
    ]:
        with pytest.raises(ValueError, match=message):
            vine.refit(rows)


def test_a_missing_value_is_integrated_out_of_the_density():
    vine, u = elliptical(4, 0.6, 5), elliptical(4, 0.6, 5).sample(200, seeded(0))
    x = stats.t(5).ppf(u[:, [0, 2, 3]])
    exact = stats.multivariate_t(shape=0.6 + 0.4 * np.eye(3), df=5).logpdf(x)
    exact -= stats.t(5).logpdf(x).sum(axis=1)
    u[:, 1] = np.nan
    assert np.abs(vine.logpdf(u) - exact).mean() < 0.015
    assert vine.aic(u) == pytest.approx(2 * vine.n_params - 2 * exact.sum(), abs=4)
    independent = star(4, PairCopula())
    test = vuong_test(vine, independent, u, correction=None)
    assert test.difference == pytest.approx(exact.mean(), abs=0.01)


@pytest.mark.parametrize("estimation", ["mle", "itau"])
@pytest.mark.parametrize("rotation", [90, 180])
def test_rotations_can_be_switched_off(estimation, rotation):
    u = star(3, PairCopula("clayton", 3, rotation)).sample(400, seeded(0))
    options = {"families": ["clayton", "gumbel"], "estimation": estimation}
    assert PairCopula.select(u[:, :2], **options).rotation
    assert not PairCopula.select(u[:, :2], rotations=False, **options).rotation
    for more in options, {"estimation": estimation}:
        assert not any(c.rotation for _, c in VineCopula.select(u, rotations=False, **more).edges())
    with pytest.raises(ValueError, match="rotations"):
        PairCopula.select(u[:, :2], rotations="no")


def test_student_from_tau():
    assert_allclose(PairCopula.from_tau("student", -1 / 3, nu=7).params, [-0.5, 7])
    assert PairCopula.from_tau("student", 0.2).params[1] == 4
    for family, nu in ("student", 1), ("gaussian", 5):
        with pytest.raises(ValueError, match="nu"):
            PairCopula.from_tau(family, 0.2, nu=nu)


@pytest.mark.parametrize("ties", ["average", "min", "first"])
def test_pseudo_observations_agree_with_pyvinecopulib(ties):
    pv = pytest.importorskip("pyvinecopulib")
    X = make_gamma_factor(50, random_state=seeded(0)).round(1)
    assert_allclose(pseudo_observations(pd.DataFrame(X), ties), pv.to_pseudo_obs(X, ties))


def test_pseudo_observations_of_gaps_ties_and_bad_input():
    assert_allclose(pseudo_observations([5, np.nan, 1, 5], "max"), [0.75, np.nan, 0.25, 0.75])
    shuffled = pseudo_observations(np.zeros((99, 2)), "random", random_state=seeded(0))
    assert_allclose(np.sort(shuffled, axis=0).T, [np.arange(1, 100) / 100] * 2)
    assert abs(np.corrcoef(shuffled.T)[0, 1]) < 0.4
    for arguments in ([["a", "b"]],), (np.zeros((2, 2, 2)),), ([1, 2], "dense"):
        with pytest.raises(ValueError, match="must"):
            pseudo_observations(*arguments)
