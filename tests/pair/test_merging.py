import numpy as np
import pytest
from interval_kinds import KINDS, binned
from numpy.testing import assert_allclose
from scipy.special import ndtri
from seeds import generator, seeded

from skvine import PairCopula
from skvine._core.intervals import Intervals
from skvine._pair.base import h_function, log_density
from skvine._pair.baseline import Pair
from skvine._pair.edge import fit_edges
from skvine._pair.merging import merged_rows
from skvine._pair.selection import PairSelector

AUTO = PairSelector.checked("auto", "aic", "mle", None)


def conditioned_pair(copula, first, second, n_rows=6000):
    """Two arguments whose intervals differ in every row, as they do in a later tree."""
    x, y = ndtri(copula.sample(n_rows, seeded(0))).T
    shifts, weights = 0.1 * generator(1).normal(size=(2, n_rows)), generator(2).random(n_rows) + 0.5
    x, y = (
        KINDS[kind](z + shift).mapped(lambda end, shift=shift: end - shift)
        for kind, z, shift in zip((first, second), (x, y), shifts, strict=True)
    )
    return Pair(x, y, weights)


@pytest.mark.parametrize(
    "kinds", [("flag", "levels"), ("points", "levels"), ("zeros", "missing"), ("points", "points")]
)
@pytest.mark.parametrize(
    "copula",
    [PairCopula("gaussian", 0.3), PairCopula("gaussian", -0.99), PairCopula("clayton", 2)],
    ids=str,
)
def test_merged_rows_keep_the_likelihood(copula, kinds):
    x, y, weights, _ = conditioned_pair(copula, *kinds)
    a, b, totals = merged_rows(x, y, weights)
    assert len(totals) < 0.6 * len(weights)
    assert totals.sum() == pytest.approx(weights.sum())
    exact = log_density(copula, x, y) @ weights
    assert log_density(copula, a, b) @ totals == pytest.approx(exact, rel=0.01, abs=2)


def test_merging_does_not_depend_on_the_order_or_the_direction():
    x, y, weights, _ = conditioned_pair(PairCopula("frank", 4), "zeros", "levels")
    rows = generator(3).permutation(len(weights))
    mirrored = Intervals(-x.upper, -x.lower)
    one, other = merged_rows(x, y, weights), merged_rows(mirrored[rows], y[rows], weights[rows])
    assert_allclose(np.sort(one[2]), np.sort(other[2]))
    assert_allclose(np.sort(one[0].lower), np.sort(-other[0].upper), atol=1e-12)


def test_two_flags_merge_into_their_table():
    x, y = (binned(z, [0, 0.5, 1]) for z in generator(0).normal(size=(2, 600)))
    weights = 1.0 * (np.arange(600) % 3)
    a, b, totals = merged_rows(x, y, weights)
    rows = [(x.lower == p) & (y.lower == q) for p, q in zip(a.lower, b.lower, strict=True)]
    assert len(totals) == 4
    assert_allclose(totals, np.array(rows) @ weights)


@pytest.mark.parametrize("selector", [AUTO, AUTO.for_response], ids=["gated", "searched"])
@pytest.mark.parametrize("copula", [PairCopula("gaussian", 0.5), PairCopula("joe", 3)], ids=str)
def test_a_fit_to_merged_rows_reports_the_likelihood_of_all(selector, copula):
    pairs = [conditioned_pair(copula, kind, "levels") for kind in ("points", "zeros", "missing")]
    pairs.append(conditioned_pair(copula, "points", "points"))
    for (x, y, weights, _), ((found, loglik), left) in zip(
        pairs, fit_edges(selector, pairs, None), strict=True
    ):
        assert loglik == pytest.approx(log_density(found, x, y) @ weights, abs=1e-6)
        assert loglik > log_density(copula, x, y) @ weights - 3
        if left:
            assert_allclose(left[1].upper, h_function(found, 0, x, y).upper, atol=1e-6)


def test_a_ridge_narrower_than_the_cells_is_fitted_on_all_rows():
    rng = generator(0)
    x, noise = rng.normal(size=(2, 6000))
    y = np.where(rng.random(6000) < 0.8, x + 0.01 * noise, 0.7 * (x + noise))
    pair = Pair(Intervals.points(x), Intervals.points(y), np.ones(6000))
    named = PairSelector.checked("student", "aic", "mle", None)
    assert AUTO.for_response.choose(pair).loglik > named.choose(pair).loglik - 1
