from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skvine._columns import merge_duplicates
from skvine._columns._ties import has_few_values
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


cells = st.sampled_from([-1.5, -0.0, 0.0, 2.0, np.nan])


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(cells, cells, cells, st.integers(0, 3)), min_size=1, max_size=30))
def test_merge_duplicates_agrees_with_a_counter(rows):
    matrix, weights = np.array(rows)[:, :3], np.array(rows)[:, 3]
    repeated = np.nan_to_num(matrix, nan=9).repeat(weights.astype(int), axis=0)
    expected = sorted(Counter(map(tuple, repeated)).items())
    distinct, totals = merge_duplicates(matrix, weights)
    assert list(map(tuple, np.nan_to_num(distinct, nan=9))) == [row for row, _ in expected]
    assert_array_equal(totals, [count for _, count in expected])
    assert not np.signbit(distinct[distinct == 0]).any()
