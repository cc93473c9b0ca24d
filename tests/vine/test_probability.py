"""The chance of a box, to a relative error."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator, seeded
from vine.closed_forms import box, elliptical, elliptical_chance, star, star_chance

from skvine import PairCopula, VineCopula, VineStructure

pytestmark = pytest.mark.filterwarnings("error")


def every(n_columns, low, high):
    return dict.fromkeys(range(n_columns), (low, high))


@pytest.mark.parametrize(
    ("n_columns", "rho", "nu", "ranges"),
    [
        (3, 0.6, None, every(3, 0.9999, 1)),
        (15, 0.3, None, every(15, 0.98, 1)),
        (8, 0.3, 9, every(8, 0, 3e-4)),
        (8, 0.5, None, every(8, 0.4, 0.5)),
        (8, 0.5, 4, {0: (0, 1e-7), 7: (0, 1e-7)}),
        (8, 0.5, 4, {0: (0, 1e-5), 4: (1 - 1e-5, 1), 7: (0, 0.01)}),
        (6, 0.9, None, {0: (0, 0.1), 5: (0.9, 1)}),
        (5, 0.5, 4, every(5, 0, 0.8)),
    ],
)
def test_elliptical_boxes_agree_with_quadrature(n_columns, rho, nu, ranges):
    corners = box(n_columns, ranges)
    found = elliptical(n_columns, rho, nu).probability(*corners, random_state=seeded(0))
    assert_allclose(found, [elliptical_chance(*corners, rho, nu)], rtol=0.04)


@pytest.mark.parametrize(
    ("pair", "ranges"),
    [
        (PairCopula("clayton", 2), dict.fromkeys([1, 2, 3], (0.998, 1))),
        (PairCopula("gumbel", 2), dict.fromkeys([1, 2, 3], (1 - 1e-8, 1))),
        (PairCopula("bb1", [0.4, 1.3], 90), every(5, 0, 1e-2) | {0: (0.99, 1)}),
        (PairCopula("student", [0.1, 3]), {1: (0, 1e-6), 2: (0, 1e-6), 3: (1 - 1e-6, 1)}),
    ],
)
def test_a_hub_that_has_no_limit_is_integrated_out(pair, ranges):
    found = star(5, pair).probability(*box(5, ranges), random_state=seeded(0))
    assert_allclose(found, [star_chance(*box(5, ranges), pair)], rtol=0.04)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_the_cdf_of_a_joined_pair_is_exact(order):
    pair = PairCopula("tawn", [0.3, 0.9, 3], 90)
    vine = VineCopula(VineStructure.d_vine(order, 1), [[pair, PairCopula("frank", 3)]])
    u = np.ones((20, 3))
    u[:, order[:2]] = np.vstack([generator(0).random((18, 2)), [0.999, 0.9999], [0.9999, 0.999]])
    assert_allclose(vine.cdf(u), pair.cdf(u[:, order[:2]]), rtol=0, atol=1e-12)


def test_a_joint_exceedance_from_the_cdf():
    pair, level = PairCopula("clayton", 2), 0.999
    exact = 1 - 2 * level + (2 * level**-2 - 1) ** -0.5
    assert 1 - 2 * level + star(2, pair).cdf([[level] * 2])[0] == pytest.approx(exact, rel=1e-6)


def test_one_minus_a_cdf_near_one_has_a_small_relative_error():
    corners = box(6, every(6, 0, 1 - 1e-7))
    found = elliptical(6, 0.7).cdf(corners[1:], random_state=seeded(0))
    assert_allclose(1 - found, [1 - elliptical_chance(*corners, 0.7)], rtol=0.03)


def test_a_box_gets_the_same_chance_alone_and_in_a_batch():
    vine, u = elliptical(4, 0.5), generator(0).random((12, 4)) ** 3
    u[::3, 1] = np.nan
    assert_allclose(vine.cdf(u), [vine.cdf(row[None])[0] for row in u], rtol=1e-9)
    assert_array_equal(vine.probability(upper=u), vine.cdf(u))


@settings(max_examples=20)
@given(st.lists(st.floats(0.001, 0.999), min_size=4, max_size=4), st.integers(0, 3))
def test_the_two_parts_of_a_box_add_up(tops, column):
    vine, tops = star(4, PairCopula("gumbel", 1.7, 180)), np.array(tops)
    cut = np.arange(4) == column
    whole = vine.probability(upper=np.where(cut, 1, tops))
    parts = vine.probability([0 * tops, cut * tops], [tops, np.where(cut, 1, tops)])
    assert parts.sum() == pytest.approx(whole[0], rel=0.04)


def test_sure_and_impossible_boxes():
    vine = elliptical(3, 0.5)
    assert vine.probability().tolist() == vine.probability(0, 1).tolist() == [1]
    assert vine.probability([0.2, 0, 0], [0.2, 1, 1]).tolist() == [0]
    assert vine.cdf([[0, 0.5, 0.5], [1, 1, 1]]).tolist() == [0, 1]


def test_a_rough_chance_gets_a_warning():
    with pytest.warns(UserWarning, match="standard error of"):
        elliptical(12, 0.5, 3).probability(upper=[1e-4] * 12, n_samples=8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 0, 0], [0.4, 1, 1]), "column 0, so that range is empty"),
        (([0, 0, -1], None), r"lower must lie in \[0, 1\]"),
        ((None, [1, 1]), "upper must have shape"),
        ((np.zeros((2, 3)), np.ones((3, 3))), "as many rows"),
    ],
)
def test_bad_boxes(arguments, message):
    with pytest.raises(ValueError, match=message):
        elliptical(3, 0.5).probability(*arguments)
