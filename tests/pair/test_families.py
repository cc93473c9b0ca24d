"""One set of tests, run over every registered parametric family and rotation."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr
from scipy.stats import kendalltau
from seeds import generator, seeded

from skvine import PairCopula
from skvine._pair.families import FAMILIES

PARAMETRIC = [family for family in FAMILIES.values() if family.parameters]
U = generator(0).uniform(0.02, 0.98, (60, 2))
EDGES = np.array([0, 1e-12, 1e-6, 0.01, 0.3, 0.5, 0.8, 0.99, 1 - 1e-6, 1 - 1e-12, 1])


def inside(family, shares):
    """Parameters at given shares of their search ranges."""
    low, high = np.array([parameter.search_bounds for parameter in family.parameters]).T
    return family.from_search(low + np.array(shares[: len(low)]) * (high - low))


def examples():
    for family in PARAMETRIC:
        for rotation, shares in product(
            family.rotations, [(0.3, 0.4, 0.2, 0.3), (0.6, 0.3, 0.4, 0.6)]
        ):
            yield PairCopula(family.name, inside(family, shares), rotation)


def extremes():
    for family in PARAMETRIC:
        for corner in product(*((p.low, p.high) for p in family.parameters)):
            yield from (PairCopula(family.name, corner, r) for r in family.rotations)
    yield PairCopula("frank", 0)


def fitted_nonparametric():
    u = PairCopula("tawn", [0.4, 0.9, 4], 90).sample(1500, random_state=seeded(0))
    return PairCopula.select(u, families="nonparametric")


every_example = pytest.mark.parametrize("copula", [*examples(), fitted_nonparametric()], ids=repr)


@pytest.mark.parametrize("copula", [*examples()], ids=repr)
def test_agrees_with_pyvinecopulib(copula):
    pv = pytest.importorskip("pyvinecopulib")
    if not hasattr(pv.families, copula.family):
        pytest.skip("pyvinecopulib lacks this family")
    if copula.family == "student":  # its distribution function is exact for whole nu alone
        copula = PairCopula("student", [copula.params[0], round(copula.params[1])])
    peer = pv.Bicop(
        family=getattr(pv.families, copula.family),
        rotation=copula.rotation,
        parameters=copula.params[:, None].copy(),
    )
    assert_allclose(copula.pdf(U), peer.pdf(U), rtol=1e-6, atol=1e-9)
    assert_allclose(copula.cdf(U), peer.cdf(U), atol=1e-6)
    assert_allclose(copula.cond_cdf(U, given=0), peer.hfunc1(U), atol=1e-6)
    assert_allclose(copula.cond_cdf(U, given=1), peer.hfunc2(U), atol=1e-6)
    assert_allclose(copula.cond_ppf(U, given=0), peer.hinv1(U), atol=1e-6)
    assert_allclose(copula.cond_ppf(U, given=1), peer.hinv2(U), atol=1e-6)
    assert copula.tau == pytest.approx(peer.tau, abs=1e-6)


@every_example
@pytest.mark.parametrize("given", [0, 1])
def test_agrees_with_numerical_derivatives(copula, given):
    along, across = 1e-5 * np.eye(2)[[given, 1 - given]]
    slope = (copula.cdf(U + along) - copula.cdf(U - along)) / 2e-5
    assert_allclose(copula.cond_cdf(U, given), slope, atol=2e-6)
    slope = (copula.cond_cdf(U + across, given) - copula.cond_cdf(U - across, given)) / 2e-5
    assert_allclose(copula.pdf(U), slope, rtol=1e-4, atol=1e-5)


@every_example
def test_margins_are_uniform(copula):
    scores = np.linspace(-7, 7, 2801)
    weights = np.exp(-0.5 * scores**2)
    for value in (0.1, 0.5, 0.95):
        line = np.column_stack([np.full(len(scores), value), ndtr(scores)])
        for points in (line, line[:, ::-1]):
            assert np.average(copula.pdf(points), weights=weights) == pytest.approx(1, abs=1e-4)


@every_example
def test_samples_have_the_copulas_tau(copula):
    u = copula.sample(4000, random_state=seeded(0))
    assert kendalltau(*u.T).statistic == pytest.approx(copula.tau, abs=0.035)


@pytest.mark.parametrize("copula", [c for c in examples() if c.rotation in (0, 180)], ids=repr)
def test_tail_dependence_is_the_limit(copula):
    # Both conditional probabilities on the diagonal add up to the derivative of C(u, u).
    corners, formulas = np.array([-12.0, 12.0]), copula._formulas
    lower, upper = ndtr(formulas.cond(corners, corners)) + ndtr(
        formulas.transposed.cond(corners, corners)
    )
    assert_allclose(copula.tail_dependence, (lower, 2 - upper), atol=0.02)


@pytest.mark.parametrize("copula", [*extremes(), *examples(), fitted_nonparametric()], ids=repr)
def test_bounds_and_corners(copula):
    grid = np.array(list(product(EDGES, EDGES)))
    assert np.isfinite(copula.logpdf(grid)).all()
    assert np.isfinite(copula.cdf(grid)).all()
    assert -1 <= round(copula.tau, 6) <= 1
    assert np.isfinite(copula.tail_dependence).all()
    for side, u in enumerate([grid, grid[:, ::-1]]):
        for function in (copula.cond_cdf, copula.cond_ppf):
            values = function(u, side).reshape(len(EDGES), -1)
            assert np.all(values[:, 0] == 0)
            assert np.all(values[:, -1] == 1)
            assert np.all(np.diff(values) >= -1e-9)
        # Floats near 1 are too coarse to carry a round trip under strong dependence.
        u = u[(u[:, side] >= 1e-6) & (u[:, side] <= 0.99)]
        back = u.copy()
        back[:, 1 - side] = copula.cond_ppf(u, side)
        assert_allclose(copula.cond_cdf(back, side), u[:, 1 - side], atol=1e-5)


@pytest.mark.parametrize("family", PARAMETRIC, ids=lambda family: family.name)
@settings(max_examples=25)
@given(shares=st.tuples(*[st.floats(0.05, 0.8)] * 4), x=st.floats(-5, 5), level=st.floats(-6, 6))
def test_both_tails_round_trip(family, shares, x, level):
    formulas = PairCopula(family.name, inside(family, shares))._formulas
    x, level = np.array([x]), np.array([level])
    assert_allclose(formulas.cond(x, formulas.cond_inverse(x, level)), level, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("normal", 0.5), "family"),
        (("gaussian", 1.5), "rho"),
        (("gaussian", np.nan), "rho"),
        (("student", 0.5), "params"),
        (("gumbel", "two"), "params"),
        (("frank", 2, 90), "rotation"),
        (("nonparametric", np.ones((3, 3))), "params"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(ValueError, match=named):
        PairCopula(*arguments)


@pytest.mark.parametrize("u", [[[0.5, 1.2]], [[0.5, np.nan]], [0.5, 0.5], [["a", "b"]]])
def test_bad_points_are_refused(u):
    with pytest.raises(ValueError, match="u must"):
        PairCopula("gumbel", 2).pdf(u)
