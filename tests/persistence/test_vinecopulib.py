import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded

from skvine import PairCopula, VineCopula, load, load_vinecopulib, save, save_vinecopulib
from skvine.structure import RandomVine

pv = pytest.importorskip("pyvinecopulib")

COPULAS = [
    PairCopula(),
    PairCopula("gaussian", 0.3),
    PairCopula("student", [-0.4, 5]),
    PairCopula("frank", 2),
    *(PairCopula(family, 1.5, 90) for family in ("clayton", "gumbel", "joe")),
    *(PairCopula(family, [1.3, 1.2], 270) for family in ("bb1", "bb6", "bb7")),
    PairCopula("bb8", [3, 0.7], 180),
    *(PairCopula("tawn", [0.4, 0.9, 2], rotation) for rotation in (0, 90, 180, 270)),
]
U = generator(0).uniform(0.05, 0.95, (50, 6))


@pytest.mark.parametrize(("seed", "truncation"), [(0, 5), (1, 5), (2, 5), (3, 2), (4, 0)])
def test_the_peer_reads_our_vines(tmp_path, seed, truncation):
    structure = RandomVine(random_state=seed).search(np.eye(6), truncation)
    copulas = (COPULAS[i] for i in generator(seed).permutation(15))
    vine = VineCopula(structure, [[next(copulas) for _ in tree] for tree in structure.trees])
    save_vinecopulib(vine, path := tmp_path / "vine.json")
    # The peer clips its arguments, so it is exact only on rows that the vine finds plausible.
    u = vine.sample(50, seeded(0))
    assert_allclose(pv.Vinecop.from_json(path.read_text()).pdf(u), vine.pdf(u), rtol=1e-6)
    assert_allclose(load_vinecopulib(path).pdf(U), vine.pdf(U))


@pytest.mark.parametrize("truncation", [1, 5])
def test_we_read_the_peers_vines(tmp_path, truncation):
    families = [pv.families.clayton, pv.families.gumbel, pv.families.tawn]
    controls = pv.FitControlsVinecop(family_set=families, trunc_lvl=truncation)
    peer = pv.Vinecop.from_data(U, controls=controls)
    (path := tmp_path / "vine.json").write_text(peer.to_json())
    assert_allclose(load_vinecopulib(path).pdf(U), peer.pdf(U), rtol=1e-5)


@pytest.mark.parametrize(("seed", "truncation"), [(0, 5), (1, 5), (2, 2), (3, 1), (4, 0)])
def test_the_peers_order_survives(tmp_path, seed, truncation):
    structure = pv.RVineStructure.sample(6, seeds=[seed])
    structure.truncate(truncation)
    pair = pv.Bicop(pv.families.clayton, 90, np.array([[0.8]]))
    copulas = [[pair] * (5 - tree) for tree in range(truncation)]
    peer = pv.Vinecop.from_structure(structure=structure, pair_copulas=copulas)
    (path := tmp_path / "vine.json").write_text(peer.to_json())
    vine = load_vinecopulib(path)
    save(vine, own := tmp_path / "own.json")
    for copy in vine, load(own), pickle.loads(pickle.dumps(vine)):
        assert_allclose(copy.rosenblatt(U), peer.rosenblatt(U), atol=1e-6)
        assert_allclose(copy.inverse_rosenblatt(U), peer.inverse_rosenblatt(U), atol=1e-6)
        save_vinecopulib(copy, path)
        assert pv.Vinecop.from_json(path.read_text()).order == peer.order
    refit = VineCopula.select(U, vine.structure, families="gaussian", truncation=1)
    assert refit.structure.order == vine.structure.truncate(1).order == vine.structure.order


def test_pairs_and_families_that_one_side_lacks(tmp_path):
    save_vinecopulib(COPULAS[-1], path := tmp_path / "pair.json")
    assert_allclose(pv.Bicop.from_json(path.read_text()).pdf(U[:, :2]), COPULAS[-1].pdf(U[:, :2]))
    assert repr(load_vinecopulib(path)) == repr(COPULAS[-1])
    with pytest.raises(ValueError, match="no counterpart"):
        save_vinecopulib(PairCopula("skew_normal", [0.5, 0.2, 0.1]), path)
    path.write_text(pv.Bicop(family=pv.families.tll).to_json())
    with pytest.raises(ValueError, match="TLL"):
        load_vinecopulib(path)


def with_counts(n_columns, discrete):
    rng = generator(0)
    u = stats.norm.cdf(0.8 * rng.normal(size=(200, 1)) + 0.6 * rng.normal(size=(200, n_columns)))
    # The two libraries differ on how narrow an interval must be to pass for a point.
    u = u[u.max(axis=1) < 0.99]
    lower, margin = u.copy(), stats.poisson(1.5)
    for k in discrete:
        lower[:, k], u[:, k] = (margin.cdf(margin.ppf(u[:, k]) - step) for step in (1, 0))
    return u, lower


@pytest.mark.parametrize("discrete", [(), (0,), (1, 3), (0, 1, 2, 3)], ids=str)
def test_the_peer_knows_the_discrete_columns_of_a_vine(tmp_path, discrete):
    u, lower = with_counts(4, discrete)
    vine = VineCopula.select(u, lower=lower, families=["clayton", "gumbel"], truncation=None)
    save(vine, path := tmp_path / "vine.json")
    save_vinecopulib(load(path), path)
    peer = pv.Vinecop.from_json(path.read_text())
    assert peer.var_types == ["d" if k in discrete else "c" for k in range(4)]
    assert_allclose(peer.pdf(np.c_[u, lower]), vine.pdf(u, lower=lower), rtol=1e-5)
    path.write_text(peer.to_json())
    assert load_vinecopulib(path).discrete == discrete


@pytest.mark.parametrize("discrete", [(), (0,), (1,)], ids=str)
def test_the_peer_knows_the_discrete_columns_of_a_pair(tmp_path, discrete):
    u, lower = with_counts(2, discrete)
    pair = PairCopula.select(u, lower=lower, families="clayton")
    save_vinecopulib(pickle.loads(pickle.dumps(pair)), path := tmp_path / "pair.json")
    peer = pv.Bicop.from_json(path.read_text())
    assert_allclose(peer.pdf(np.c_[u, lower]), pair.pdf(u, lower=lower), rtol=1e-5)
    assert load_vinecopulib(path).discrete == discrete


def test_missing_values_are_not_discrete_and_the_types_can_be_given(tmp_path):
    u, lower = with_counts(3, [2])
    u[:9, 0] = np.nan
    vine, path = VineCopula.select(u, lower=lower, families="gaussian"), tmp_path / "vine.json"
    for discrete, types in (None, "ccd"), ([], "ccc"), ([1], "cdc"):
        save_vinecopulib(vine, path, discrete=discrete)
        assert pv.Vinecop.from_json(path.read_text()).var_types == list(types)
    for wrong in [3], [True, False, False], "d", 1:
        with pytest.raises(ValueError, match="discrete must list positions"):
            save_vinecopulib(vine, path, discrete=wrong)
