import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kendalltau
from seeds import generator

from skvine._core.intervals import Intervals
from skvine._core.measures import kendall_tau, tau_matrix


@pytest.mark.parametrize("most", [1, 3, 20])
def test_weighted_tau_is_scipys_on_repeated_rows(most):
    rng = generator(0)
    x, y = (rng.normal(size=(2, 80)) + rng.normal(size=80)).round(1)
    # Weights that are no multiples of the least would be rounded.
    weights = np.append(1, rng.integers(1, most + 1, 79))
    expected = pytest.approx(kendalltau(x.repeat(weights), y.repeat(weights)).statistic)
    assert tau_matrix([x, y], weights)[0, 1] == expected
    assert kendall_tau(Intervals.points(x), Intervals.points(y), weights.astype(float)) == expected


@pytest.mark.parametrize("n_rows", [2, 7, 300])
def test_the_matrix_of_taus_is_scipys_on_repeated_rows(n_rows):
    rng = generator(0)
    columns = (rng.normal(size=(4, n_rows)) + rng.normal(size=n_rows)).round(1)
    for counts in np.ones(n_rows, dtype=int), rng.integers(1, 4, n_rows):
        rows = columns.repeat(counts, axis=1)
        expected = [[kendalltau(a, b).statistic for b in rows] for a in rows]
        # SciPy has NaN for a column that does not vary.
        assert_allclose(tau_matrix(columns, counts / 7), np.nan_to_num(expected), atol=1e-9)


def test_the_matrix_of_taus_without_ties_and_with_any_weights():
    rng = generator(0)
    columns = rng.normal(size=(30, 200)) + rng.normal(size=200)
    signs = np.sign(columns[:, :, None] - columns[:, None]).reshape(30, -1)
    for weights, error in (np.ones(200), 1e-12), (rng.exponential(size=200), 1e-3):
        sums = signs * np.outer(weights, weights).ravel() @ signs.T
        assert_allclose(tau_matrix(columns, weights), sums / sums[0, 0], atol=error)
