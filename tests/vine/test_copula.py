from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri
from scipy.stats import kendalltau, multivariate_normal, norm, qmc, rankdata
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, VineStructure
from skvine._core.intervals import Intervals
from skvine._vine.copula import log_density_by_tree
from skvine._vine.structure import OrderedStructure
from skvine.structure import Dissmann, RandomVine, partial_correlations, random_correlation

COPULAS = [
    PairCopula("gumbel", 1.8, 90),
    PairCopula("tawn", [0.5, 0.9, 2.5], 270),
    PairCopula("student", [0.5, 4]),
    PairCopula("clayton", 1.2),
    PairCopula("bb7", [1.5, 0.7], 180),
    PairCopula("frank", -3),
    PairCopula("gaussian", 0.4),
]


def peer_and_ours(seed, var_types="ccccc", truncation=4):
    """The same random R-vine in both libraries, built from the peer's structure."""
    pv = pytest.importorskip("pyvinecopulib")
    rng, d = generator(seed), len(var_types)
    structure = pv.RVineStructure.sample(d, seeds=[seed + 1])
    matrix = np.asarray(structure.matrix, dtype=int) - 1
    trees = [
        [((matrix[d - 1 - e, e], matrix[t, e]), tuple(matrix[:t, e])) for e in range(d - 1 - t)]
        for t in range(truncation)
    ]
    ours = [[COPULAS[rng.integers(len(COPULAS))] for _ in tree] for tree in trees]
    theirs = [
        [
            pv.Bicop(
                family=getattr(pv.families, c.family),
                rotation=c.rotation,
                parameters=c.params[:, None].copy(),
            )
            for c in tree
        ]
        for tree in ours
    ]
    peer = pv.Vinecop.from_structure(
        structure=structure, pair_copulas=theirs, var_types=list(var_types)
    )
    return peer, VineCopula(VineStructure(d, trees), ours)


@pytest.mark.parametrize(("seed", "truncation"), [(0, 4), (1, 4), (2, 2)])
def test_density_and_rosenblatt_agree_with_pyvinecopulib(seed, truncation):
    peer, vine = peer_and_ours(seed, truncation=truncation)
    u = vine.sample(200, random_state=seeded(0))
    assert_allclose(vine.pdf(u), peer.pdf(u), rtol=1e-6)
    # The transform depends on the order of the columns, so take the peer's.
    order = [column - 1 for column in peer.order[::-1]]
    vine = VineCopula(
        OrderedStructure(vine.n_columns, vine.structure.trees, order), vine.pair_copulas
    )
    assert_allclose(vine.rosenblatt(u), peer.rosenblatt(u), atol=1e-6)
    assert_allclose(vine.inverse_rosenblatt(vine.rosenblatt(u)), u, atol=1e-8)


@pytest.mark.parametrize("var_types", ["cdcdc", "ddcdd"])
@pytest.mark.parametrize("seed", [0, 1])
def test_mixed_density_agrees_with_pyvinecopulib(var_types, seed):
    peer, vine = peer_and_ours(seed, var_types)
    u = vine.sample(200, random_state=seeded(0))
    discrete = np.array(list(var_types)) == "d"
    upper, lower = (
        np.where(discrete, np.ceil(4 * u) / 4, u),
        np.where(discrete, np.floor(4 * u) / 4, u),
    )
    cells = [Intervals(*ends) for ends in zip(ndtri(lower.T), ndtri(upper.T), strict=True)]
    ours = np.exp(log_density_by_tree(vine, cells).sum(axis=0))
    # Both take differences of distribution functions, which lose digits in a cell of little mass.
    assert_allclose(ours, peer.pdf(np.hstack([upper, lower])), rtol=1e-5)


def test_a_gaussian_vine_is_the_gaussian_copula():
    corr = random_correlation(5, eta=2, random_state=seeded(0))
    structure = RandomVine(random_state=0).search(corr, 4)
    partials = partial_correlations(corr, structure)
    vine = VineCopula(structure, [[PairCopula("gaussian", p) for p in tree] for tree in partials])
    scores = ndtri(vine.sample(2**14, random_state=seeded(0), quasi=True))
    assert_allclose(np.corrcoef(scores.T), corr, atol=3e-3)
    exact = multivariate_normal(cov=corr).logpdf(scores) - norm.logpdf(scores).sum(axis=1)
    assert_allclose(vine.logpdf(ndtr(scores)), exact, atol=1e-7)


def changing_dependence(n, seed):
    """Two columns whose correlation given the first runs from negative to positive."""
    x, a, b = generator(seed).standard_normal((3, n))
    rho = 0.8 * np.tanh(1.5 * x)
    return ndtr(
        np.column_stack([x, 0.6 * x + 0.8 * a, 0.6 * x + 0.8 * (rho * a + np.sqrt(1 - rho**2) * b)])
    )


@pytest.mark.parametrize("options", [{}, {"families": "nonparametric"}, {"nonconstant": True}])
def test_fitted_densities_integrate_to_one(options):
    vine = VineCopula.select(
        changing_dependence(600, 0), VineStructure.c_vine([0, 1, 2]), **options
    )
    points = qmc.Sobol(3, seed=0).random_base2(16)
    assert vine.pdf(points).mean() == pytest.approx(1, abs=0.01)
    assert_allclose(vine.rosenblatt(vine.inverse_rosenblatt(points[:300])), points[:300], atol=1e-7)


def test_a_nonconstant_copula_follows_changing_dependence():
    structure, train, test = (
        VineStructure.c_vine([0, 1, 2]),
        *(changing_dependence(4000, s) for s in (0, 1)),
    )
    constant, varying = (VineCopula.select(train, structure, nonconstant=n) for n in (False, True))
    assert varying.logpdf(test).mean() > constant.logpdf(test).mean() + 0.15
    copula = varying.pair_copulas[1][0]
    for u in (0.2, 0.5, 0.8):
        rho = 0.8 * np.tanh(1.5 * ndtri(u))
        assert copula.at(u).tau == pytest.approx(2 / np.pi * np.arcsin(rho), abs=0.07)
    assert "degree" in varying.summary()
    u = varying.sample(3000, random_state=seeded(0))
    high = ndtri(u[u[:, 0] > 0.8])
    assert np.corrcoef((high[:, 1:] - 0.6 * high[:, :1]).T)[0, 1] > 0.6


def test_constant_copulas_stay_constant():
    corr = random_correlation(4, eta=2, random_state=seeded(1))
    u = ndtr(generator(0).multivariate_normal(np.zeros(4), corr, 800, method="cholesky"))
    vine = VineCopula.select(u, nonconstant=True, criterion="bic")
    assert all(isinstance(copula, PairCopula) for _, copula in vine.edges())


@pytest.mark.parametrize("rule", ["auto", "bic", "mbicv", "vuong", "cfi"])
def test_truncation_rules_find_two_trees(rule):
    structure = VineStructure.d_vine(range(6), truncation=2)
    copulas = [[PairCopula("gaussian", 0.8)] * 5, [PairCopula("gaussian", -0.4)] * 4]
    samples = VineCopula(structure, copulas).sample(7500, seeded(0)).reshape(5, 1500, 6)
    select = partial(VineCopula.select, truncation=rule, families=["independence", "gaussian"])
    # A third tree passes by chance in about one sample of ten.
    assert np.median([select(u).structure.truncation for u in samples]) == 2


@pytest.mark.parametrize(("truncation", "n_trees"), [(0, 0), (1, 1), (9, 3), (None, 3)])
def test_fixed_truncation(truncation, n_trees):
    u = generator(0).random((50, 4))
    assert len(VineCopula.select(u, truncation=truncation).pair_copulas) == n_trees


def test_aic_truncation_stops_at_the_first_useless_tree():
    copulas = [[PairCopula("clayton", 3)] * 3]
    u = VineCopula(VineStructure.d_vine(range(4), 1), copulas).sample(600, random_state=seeded(0))
    assert VineCopula.select(u, truncation="aic", criterion="bic").structure.truncation == 1


def test_dissmann_finds_pyvinecopulibs_trees_and_fit():
    pv = pytest.importorskip("pyvinecopulib")
    u = rankdata(peer_and_ours(3)[1].sample(500, random_state=seeded(0)), axis=0) / 501
    controls = pv.FitControlsVinecop(family_set=pv.families.parametric, selection_criterion="aic")
    peer = pv.Vinecop.from_data(u, controls=controls)
    vine = VineCopula.select(u, Dissmann(), families="parametric", truncation=None)
    matrix = np.asarray(peer.matrix, dtype=int) - 1
    assert {edge.columns for edge in vine.structure.trees[0]} == {
        frozenset((matrix[4 - e, e], matrix[0, e])) for e in range(4)
    }
    assert vine.aic(u) <= 0.997 * peer.aic(u)
    for edge, copula in zip(vine.structure.trees[0], vine.pair_copulas[0], strict=True):
        # Both estimate one tau from the same 500 rows, each with a standard error of about 0.025.
        assert copula.tau == pytest.approx(
            kendalltau(*u.T[list(edge.conditioned)]).statistic, abs=0.05
        )


def test_uranium_needs_skewed_and_nonconstant_copulas(public_table):
    u = rankdata(public_table("uranium")[["co", "sc", "ti"]], axis=0) / 656
    families = ["gaussian", "student", "frank", "gumbel", "bb1", "bb8"]
    families += ["skew_gumbel", "skew_bb1", "skew_normal", "skew_t"]
    skewed, varying = (
        VineCopula.select(u, families=families, nonconstant=n).aic(u) for n in (False, True)
    )
    assert varying < skewed <= -860


def test_bad_arguments_are_named():
    structure = VineStructure.d_vine([0, 1, 2])
    with pytest.raises(ValueError, match="pair_copulas"):
        VineCopula(structure, [[PairCopula()]])
    with pytest.raises(ValueError, match="structure has 3 columns"):
        VineCopula.select(np.full((5, 4), 0.5), structure)
    with pytest.raises(ValueError, match="column 1 holds 3"):
        VineCopula.select([[0.5, 3.0]])
    with pytest.raises(ValueError, match="Lower truncation"):
        VineCopula.select(np.full((3, 600), 0.5), truncation=None)


@pytest.mark.parametrize(("family", "slopes"), [("clayton", (0.9, 1.1)), ("frank", (0, 0.01))])
def test_tail_shapes_of_the_conditional_median(family, slopes):
    """Chang's chapter 6: linear for Clayton, constant for Frank, and Gumbel's in between."""

    def slope(copula, x):
        return np.diff(ndtri(copula.cond_ppf([[ndtr(x - 1), 0.5], [ndtr(x), 0.5]])))[0]

    assert slopes[0] <= slope(PairCopula(family, 2), -7) <= slopes[1]
    assert 0.1 < slope(PairCopula("gumbel", 2), -7) < slope(PairCopula("gumbel", 2), -2) < 0.9


@pytest.mark.parametrize("varying", [[0], [2], [1, 4]])
def test_columns_that_are_given_once_for_a_run_of_rows_count_as_repeated(varying):
    rng, structure = generator(0), VineStructure.d_vine(range(5))
    copulas = [[COPULAS[(k + 3 * t) % 7] for k in range(4 - t)] for t in range(4)]
    vine, scores = VineCopula(structure, copulas), rng.normal(size=(5, 6))
    short = [Intervals(x, x + 0.3 * (column % 2)) for column, x in enumerate(scores)]
    long = [column[np.arange(6).repeat(4)] for column in short]
    for column in varying:
        short[column] = long[column] = Intervals(*2 * [rng.normal(size=24)])
    assert_allclose(log_density_by_tree(vine, short), log_density_by_tree(vine, long), atol=1e-9)
