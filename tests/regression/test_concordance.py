import numpy as np
import pytest
from scipy.stats import kendalltau
from seeds import generator

from skvine._regression.concordance import concordance


def over_all_pairs(ends, risks, weights):
    (lower, upper), lead = ends.T, risks[:, None] - risks
    known = (upper[:, None] < lower) | ((upper[:, None] == lower) & (lower < upper))
    wins = np.where(np.abs(lead) <= 1e-10 * np.abs(risks).max(), 0.5, lead > 0)
    return weights @ (known * wins) @ weights / (weights @ known @ weights)


@pytest.mark.parametrize("n_rows", [2, 3, 31, 32, 33, 300])
@pytest.mark.parametrize("n_values", [1, 4, 10**6])
def test_it_equals_the_sum_over_all_pairs(n_rows, n_values):
    rng = generator(n_rows)
    lower = rng.integers(1, n_values + 1, n_rows).astype(float)
    ends = np.c_[lower, lower + rng.choice([0, 0, 1, n_values / 3, np.inf], n_rows)]
    ends[rng.random(n_rows) < 0.1, 0] = -np.inf
    ends[:2] = [[0, 0], [1, np.inf]]
    weights = rng.gamma(1, size=n_rows) * (np.arange(n_rows) % 5 < 4)
    tied = rng.integers(n_values, size=n_rows) - 2.0
    for risks in tied, tied * (1 + 1e-13 * rng.normal(size=n_rows)), 0 * tied, rng.random(n_rows):
        expected = over_all_pairs(ends, risks, weights)
        assert concordance(ends, risks, weights) == pytest.approx(expected, abs=1e-12)


def test_rows_too_many_for_all_pairs_give_kendalls_tau():
    times, noise = generator(0).normal(size=(2, 200_000))
    found = concordance(np.c_[times, times], noise - times, np.ones(len(times)))
    assert 2 * found - 1 == pytest.approx(kendalltau(times, times - noise).statistic)


def test_an_event_precedes_a_time_censored_then_but_not_an_equal_event():
    risks, weights = np.array([1.0, 0.0]), np.ones(2)
    assert concordance(np.array([[1, 1], [1, np.inf]]), risks, weights) == 1
    with pytest.raises(ValueError, match="no order to score"):
        concordance(np.ones((2, 2)), risks, weights)
