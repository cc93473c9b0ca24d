import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr, ndtri, owens_t
from seeds import generator, seeded

from skvine import PairCopula
from skvine._core.intervals import Intervals
from skvine._pair.base import h_function, h_table, inverse_h_function, log_density
from skvine._pair.families import FAMILIES
from skvine._pair.families.gaussian import Gaussian, elliptical_cdf

SMOOTHED = PairCopula.select(
    PairCopula("joe", 3, 270).sample(800, random_state=seeded(0)), families="nonparametric"
)
PARAMETRIC = [
    PairCopula("gaussian", -0.8),
    PairCopula("student", [0.6, 4]),
    PairCopula("clayton", 3, 90),
    PairCopula("frank", 7),
    PairCopula("bb7", [2, 1.5], 180),
    PairCopula("tawn", [0.4, 0.9, 3], 270),
]
every_copula = pytest.mark.parametrize("copula", [*PARAMETRIC, SMOOTHED], ids=repr)


def column(kind, seed, n=200):
    """Intervals of one kind, or of all kinds row by row."""
    rng = generator(seed)
    scores = rng.standard_normal(n)
    edges = ndtri([0, 0.1, 0.45, 0.9, 1])
    level = np.searchsorted(edges, scores)
    kinds = rng.integers(3, size=n) if kind == "mixed" else np.full(n, "cd".index(kind))
    lower = np.choose(kinds, [scores, edges[level - 1], -np.inf])
    return Intervals(lower, np.choose(kinds, [scores, edges[level], np.inf]))


@pytest.mark.parametrize("copula", PARAMETRIC, ids=repr)
@pytest.mark.parametrize("kinds", ["cd", "dc", "dd"])
def test_agrees_with_pyvinecopulib(copula, kinds):
    pv = pytest.importorskip("pyvinecopulib")
    peer = pv.Bicop(
        family=getattr(pv.families, copula.family),
        rotation=copula.rotation,
        parameters=copula.params[:, None].copy(),
        var_types=list(kinds),
    )
    x, y = column(kinds[0], 0), column(kinds[1], 1)
    u = ndtr(np.column_stack([x.upper, y.upper, x.lower, y.lower]))
    assert_allclose(np.exp(log_density(copula, x, y)), peer.pdf(u), atol=1e-6, rtol=1e-6)
    assert_allclose(ndtr(h_function(copula, 0, x, y).upper), peer.hfunc1(u), atol=1e-6)
    assert_allclose(ndtr(h_function(copula, 1, y, x).upper), peer.hfunc2(u), atol=1e-6)


@every_copula
@pytest.mark.parametrize("given", [0, 1])
def test_inverse_round_trips_on_rows_of_all_kinds(copula, given):
    known, level = column("mixed", 0), np.linspace(-4, 4, 200)
    scores = inverse_h_function(copula, given, known, level)
    assert_allclose(
        h_function(copula, given, known, Intervals.points(scores)).upper, level, atol=1e-6
    )


@every_copula
def test_cell_probabilities_sum_to_one(copula):
    edges = ndtri([0, 1e-4, 0.3, 0.8, 1])
    i, j = np.divmod(np.arange(16), 4)
    x, y = Intervals(edges[i], edges[i + 1]), Intervals(edges[j], edges[j + 1])
    probabilities = (np.exp(log_density(copula, x, y)) * x.mass * y.mass).reshape(4, 4)
    assert_allclose(probabilities.sum(axis=0), np.diff(ndtr(edges)), atol=1e-10)


@every_copula
@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-9])
def test_narrow_cells_act_as_points(copula, width):
    x, y = column("c", 0), column("c", 1)
    cells = Intervals(x.lower - width, x.upper + width)
    assert_allclose(log_density(copula, cells, y), log_density(copula, x, y), atol=1e-2)


@every_copula
def test_a_missing_value_says_nothing(copula):
    x, y = Intervals.points(np.full(200, np.nan)), column("mixed", 1)
    assert not log_density(copula, x, y).any()
    assert_allclose(h_function(copula, 0, x, y).lower, y.lower)
    assert h_function(copula, 1, y, x).missing.all()


@pytest.mark.parametrize(
    "copula", [PairCopula("gaussian", 0.9999), PairCopula("gumbel", 50)], ids=repr
)
def test_impossible_cells_have_a_finite_log_density(copula):
    low, high = (
        Intervals(np.array([-np.inf]), np.array([-2.0])),
        Intervals(np.array([2.0]), np.array([3.0])),
    )
    for other in (high, Intervals.points(np.array([11.0]))):
        assert -np.inf < log_density(copula, low, other)[0] < -10


def test_the_gaussian_quadrature_agrees_with_owens_formula():
    x, y = generator(0).normal(size=(2, 500)) * 2
    rho = np.linspace(-0.7, 0.7, 29)[:, None]
    expected = elliptical_cdf(x, y, rho, (ndtr(x) + ndtr(y)) / 2, owens_t)
    assert_allclose(Gaussian().cdf(x, y, (rho,)), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("side", [0, 1])
def test_a_nonparametric_pair_given_intervals_is_the_mean_over_their_points(side):
    known, target, shares = column("d", 0, 20), column("c", 1, 20), (np.arange(4000) + 0.5) / 4000
    inner = Intervals.points(known.inner(shares[:, None]).ravel())
    at_points = h_function(SMOOTHED, side, inner, target[np.tile(np.arange(20), 4000)]).upper
    found = h_function(SMOOTHED, side, known, target).upper
    assert_allclose(ndtr(found), ndtr(at_points).reshape(4000, 20).mean(axis=0), atol=1e-4)


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("name", FAMILIES)
def test_a_table_holds_the_h_function_of_every_pair_of_scores(name, side):
    starts = FAMILIES[name].starts()
    copula = SMOOTHED if name == "nonparametric" else PairCopula(name, starts[len(starts) // 3])
    known, target = np.linspace(-12, 12, 7), 2 * generator(0).normal(size=5)
    x, y = (Intervals.points(a.ravel()) for a in np.meshgrid(known, target, indexing="ij"))
    expected = h_function(copula, side, x, y).upper.reshape(7, 5)
    assert_allclose(h_table(copula, side, known, target), expected, atol=1e-9)
