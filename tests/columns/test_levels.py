import numpy as np
from numpy.testing import assert_array_equal
from seeds import generator

from skvine._columns import order_levels


def test_finds_the_order_whatever_the_codes():
    rng = generator(0)
    true = rng.integers(6, size=600)
    profile = rng.normal(size=(600, 3)) + np.outer(true, [-0.5, 1, 0])
    for _ in range(5):
        codes = rng.permutation(6)[true]
        assert_array_equal(order_levels(codes, np.ones(600), profile)[codes], true)


def test_a_rare_level_is_shrunk_and_missing_rows_are_skipped():
    codes, profile = np.array([0, 1, 2, np.nan]), np.array([[-1.0], [1], [3], [99]])
    assert_array_equal(order_levels(codes, np.array([100, 100, 1, 5]), profile), [0, 2, 1])
    assert_array_equal(order_levels(codes, np.full(4, 100), profile), [0, 1, 2])


def test_ties_go_by_weight():
    for profile in np.zeros((3, 2)), np.zeros((3, 0)):
        assert_array_equal(order_levels(np.arange(3), np.array([5, 1, 3]), profile), [2, 0, 1])
