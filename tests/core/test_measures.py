import numpy as np
import pytest
from scipy.stats import kendalltau

from skvine._core.cells import Cells
from skvine._core.measures import kendall_tau, tau_matrix


@pytest.mark.parametrize("most", [1, 3, 20])
def test_weighted_tau_is_scipys_on_repeated_rows(most):
    rng = np.random.default_rng(0)
    x, y = (rng.normal(size=(2, 80)) + rng.normal(size=80)).round(1)
    weights = rng.integers(1, most + 1, 80)
    expected = pytest.approx(kendalltau(x.repeat(weights), y.repeat(weights)).statistic)
    assert tau_matrix([x, y], weights)[0, 1] == expected
    assert kendall_tau(Cells.points(x), Cells.points(y), weights.astype(float)) == expected
