"""Ties, left limits, and the other basics that pyvinecopulib has."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal, rankdata
from seeds import generator, seeded

from skvine import DataWarning, PairCopula, VineCopula, VineDensity, VineStructure, diagnostics
from skvine.inference import joint_mle, vuong_test

pytestmark = pytest.mark.filterwarnings("error")

FIRST, SECOND = [PairCopula("clayton", 2), PairCopula("gumbel", 2, 90)], [PairCopula("frank", 4)]
VINE = VineCopula(VineStructure.d_vine([0, 1, 2]), [FIRST, SECOND])
COUNTS = generator(0).poisson([0.2, 0.3, 0.5], (1000, 3))
TAKERS = {
    "pair": lambda u, lower: PairCopula.select(u[:, :2], lower=lower and lower[0][:, :2]),
    "vine": lambda u, lower: VineCopula.select(u, lower=lower and lower[0]),
    "joint": lambda u, lower: joint_mle(VINE, u, lower=lower and lower[0]),
    "vuong": lambda u, lower: vuong_test(VINE, VINE, u, lower=lower and lower[0]),
    "check": lambda u, lower: diagnostics.check_vine(VINE, u, lower=lower and lower[0]),
    "fit": lambda u, lower: diagnostics.goodness_of_fit(
        VINE, u, lower=lower and lower[0], n_simulations=19
    ),
    "edge": lambda u, lower: diagnostics.edge_dependence(
        VINE, u, edge=(0, 2), lower=lower and lower[0], n_bootstrap=20
    ),
}


def limits(x):
    return rankdata(x, "max", axis=0) / len(x), (rankdata(x, "min", axis=0) - 1) / len(x)


def coarsened(u, discrete):
    return np.where(discrete, np.ceil(4 * u) / 4, u), np.where(discrete, np.floor(4 * u) / 4, u)


def peer_pair(pv, copula, **options):
    family = getattr(pv.families, copula.family)
    return pv.Bicop(family, copula.rotation, copula.params[:, None].copy(), **options)


@pytest.mark.parametrize("name", TAKERS)
def test_ties_get_a_warning_that_left_limits_settle(name):
    u, lower = coarsened(VINE.sample(300, seeded(0)), [False, True, False])
    with pytest.warns(DataWarning, match=r"ties in column 1\..*lower") as caught:
        TAKERS[name](u, None)
    assert caught[0].filename == __file__
    TAKERS[name](u, [lower])


@pytest.mark.parametrize("method", ["average", "max", "min"])
def test_tied_columns_are_named(method):
    u = pd.DataFrame(rankdata(COUNTS, method, axis=0) / 1001, columns=list("abc"))
    with pytest.warns(DataWarning, match="columns a, b, c"):
        VineCopula.select(u)


def test_a_table_of_frequencies_has_ties():
    cells, counts = np.unique(rankdata(COUNTS[:, :2], axis=0) / 1001, axis=0, return_counts=True)
    with pytest.warns(DataWarning, match="ties"):
        PairCopula.select(cells, sample_weight=counts)


@pytest.mark.parametrize("n_rows", [10, 100, 3000])
def test_chance_ties_and_resampled_rows_get_no_warning(n_rows):
    rng = generator(0)
    x = rng.normal(size=(n_rows, 2)).round(2)
    x[1] = x[0]
    u = rankdata(x, axis=0) / (n_rows + 1)
    PairCopula.select(u)
    PairCopula.select(u[rng.integers(n_rows, size=n_rows)])
    PairCopula.select(u, sample_weight=rng.integers(500, 3000, n_rows))
    diagnostics.tail_weighted_dependence(x)


def test_measures_that_need_continuous_columns_warn_of_ties():
    for measure in (
        diagnostics.tail_weighted_dependence,
        diagnostics.permutation_asymmetry,
        diagnostics.reflection_asymmetry,
        lambda data: diagnostics.conditional_dependence(data, np.arange(1000), n_bootstrap=20),
    ):
        with pytest.warns(DataWarning, match="ties"):
            measure(COUNTS[:, :2])
    assert abs(diagnostics.spearman_rho(COUNTS[:, :2])) < 0.1


def test_declared_counts_are_independent():
    u, lower = limits(COUNTS)
    assert PairCopula.select(u[:, :2], lower=lower[:, :2], criterion="bic").tau == 0
    assert VineCopula.select(u, lower=lower, criterion="bic").n_params == 0


def test_diagnostics_tell_the_true_discrete_vine_from_another():
    # Coarsened draws follow the discrete vine exactly only if the conditioning column stays whole.
    u, lower = coarsened(VINE.sample(3000, seeded(0)), [True, False, True])
    other = VineCopula(VINE.structure, [FIRST, [PairCopula()]])

    def pvalue(vine, rows):
        return diagnostics.goodness_of_fit(
            vine, u[rows], lower=lower[rows], n_simulations=199
        ).pvalue

    thirds = np.arange(3000).reshape(3, 1000)
    assert pvalue(other, thirds[0]) <= 0.01 < np.median([pvalue(VINE, rows) for rows in thirds])
    assert vuong_test(VINE, other, u, lower=lower).statistic > 3
    joint = joint_mle(VINE, u, lower=lower)
    errors = np.ravel([copula.params for _, copula in joint.vine.edges()]) - [2, 2, 4]
    assert np.all(abs(errors) < 4 * np.ravel(joint.standard_errors))


@pytest.mark.parametrize("types", ["cc", "cd", "dc", "dd"])
@pytest.mark.parametrize("copula", [*FIRST, *SECOND], ids=repr)
def test_a_pair_with_left_limits_agrees_with_pyvinecopulib(copula, types):
    pv = pytest.importorskip("pyvinecopulib")
    u, lower = coarsened(copula.sample(3000, seeded(0)), np.array(list(types)) == "d")
    peer, both = peer_pair(pv, copula, var_types=list(types)), np.hstack([u, lower])
    assert_allclose(copula.pdf(u, lower=lower), peer.pdf(both), rtol=1e-6)
    peer.fit(both)
    fitted = PairCopula.select(u, lower=lower, families=copula.family)
    assert fitted.rotation == copula.rotation
    assert_allclose(fitted.params, peer.parameters.ravel(), rtol=0.01)


def test_a_vine_with_left_limits_and_its_cdf_agree_with_pyvinecopulib():
    pv = pytest.importorskip("pyvinecopulib")
    pairs = [[peer_pair(pv, copula) for copula in tree] for tree in VINE.pair_copulas]
    structure, draws = pv.DVineStructure([1, 2, 3]), VINE.sample(4000, seeded(0))
    peer = pv.Vinecop.from_structure(structure=structure, pair_copulas=pairs)
    assert_allclose(VINE.cdf(draws[:50]), peer.cdf(draws[:50], 50_000, seeds=[1]), atol=2e-3)

    peer.var_types = list("dcd")
    u, lower = coarsened(draws, [True, False, True])
    both = np.hstack([u, lower])
    assert_allclose(VINE.pdf(u, lower=lower), peer.pdf(both), rtol=1e-6)
    peer.fit(both)
    vine = VineCopula.select(
        u, VINE.structure, lower=lower, families=["clayton", "gumbel", "frank"]
    )
    assert vine.aic(u, lower=lower) == pytest.approx(peer.aic(both), abs=0.1)
    assert vine.bic(u, lower=lower) == pytest.approx(peer.bic(both), abs=0.1)


def test_the_cdf_of_a_gaussian_vine_and_of_its_margins():
    vine = VineCopula(VineStructure.d_vine([0, 1, 2], 1), [[PairCopula("gaussian", 0.6)] * 2])
    u = ndtr(generator(0).normal(size=(10, 3)))
    exact = multivariate_normal(cov=0.6 ** abs(np.subtract.outer(range(3), range(3))))
    # The default number of draws has an error of about 1e-3 itself.
    assert_allclose(vine.cdf(u, n_samples=2**18), exact.cdf(ndtri(u)), atol=1e-3)
    corners = [[1, 1, 1], [0, 1, 1], [1, 0.3, np.nan]]
    assert_allclose(vine.cdf(corners), [1, 0, 0.3], atol=1e-3)


@pytest.mark.parametrize("tau", [-0.8, -0.3, 0.05, 0.6])
@pytest.mark.parametrize("family", ["gaussian", "clayton", "gumbel", "frank", "joe"])
def test_from_tau_agrees_with_pyvinecopulib(family, tau):
    pv = pytest.importorskip("pyvinecopulib")
    copula = PairCopula.from_tau(family, tau)
    assert copula.tau == pytest.approx(tau)
    assert_allclose(copula.params, peer_pair(pv, copula).tau_to_parameters(tau).ravel(), rtol=1e-4)
    assert PairCopula.from_tau(family, 0).tau == pytest.approx(0, abs=1e-8)


def test_from_tau_keeps_a_rotation_and_refuses_what_it_cannot_reach():
    assert repr(PairCopula.from_tau("gumbel", -0.5, 270)) == repr(PairCopula("gumbel", 2, 270))
    assert PairCopula.from_tau("independence", 0).family == "independence"
    for arguments, message in [
        (("bb1", 0.5), "family"),
        (("clayton", 0.99), r"\[0, 0.9333\]"),
        (("gumbel", -0.5, 180), "rotation 180"),
        (("frank", 0.5, 90), "rotation"),
        (("independence", 0.1), "tau"),
        (("gaussian", np.nan), "tau"),
    ]:
        with pytest.raises(ValueError, match=message):
            PairCopula.from_tau(*arguments)


def test_bad_left_limits_are_named():
    u = VINE.sample(50, seeded(0))
    for lower, message in [
        (u[:5], "lower must have the shape of u"),
        (u[:, :2], "lower must have shape"),
        (u - 1, r"lower must lie in \[0, 1\]"),
        (u ** [1, 0.5, 1], "above u in row 0 of column 1"),
        (u * [1, 1, np.nan], "missing or above u in row 0 of column 2"),
    ]:
        with pytest.raises(ValueError, match=message):
            VineCopula.select(u, lower=lower)
    with pytest.raises(ValueError, match="lower is only for copulas"):
        diagnostics.check_vine(VineDensity().fit(u), u, lower=u)
