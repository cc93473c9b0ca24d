import numpy as np
import pytest

from skvine._columns import has_few_values
from skvine._utils.checks import check_weights

rng = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.r_[1.0, np.zeros(99)], True),
        (rng.integers(1, 6, 30), True),
        (rng.poisson(50, 100), True),
        (rng.poisson(50, 200_000), True),
        (np.r_[rng.poisson(3, 50), np.full(500, np.nan)], True),
        (rng.normal(size=2), False),
        (rng.normal(size=10), False),
        (rng.normal(size=5000).round(1) * 10, False),
        (np.r_[np.zeros(190), rng.exponential(size=10)], False),
    ],
)
def test_is_discrete_at_any_scale(values, expected):
    for column in values * 1.0, (values - 0.3) / -7e9:
        assert has_few_values(column, np.ones(len(values))) is expected


def test_relative_weights_make_no_ties():
    for n_rows in 2, 5, 40:
        weights = check_weights(np.random.default_rng(1).exponential(size=n_rows), n_rows)
        assert not has_few_values(np.arange(float(n_rows)), weights)
