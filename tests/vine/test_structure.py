from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator, seeded

from skvine import VineStructure
from skvine.structure import (
    RandomVine,
    correlation_from_partials,
    count_vines,
    enumerate_vines,
    partial_correlations,
    random_correlation,
)


@pytest.mark.parametrize(("d", "count"), [(3, 3), (4, 24), (5, 480), (6, 23_040)])
def test_number_of_vines(d, count):
    assert count_vines(d) == count == len(set(enumerate_vines(d)))


@given(st.integers(2, 9), st.integers(0, 8), st.integers(0, 1000))
def test_arrays_round_trip(d, truncation, seed):
    structure = RandomVine(random_state=seed).search(np.eye(d), truncation)
    assert VineStructure.from_array(structure.to_array()) == structure
    assert VineStructure.from_array(structure.to_array() + 1) == structure


@given(st.integers(2, 8), st.integers(0, 1000))
def test_partial_correlations_give_the_determinant_and_the_matrix(d, seed):
    corr = random_correlation(d, eta=2, random_state=seeded(seed))
    structure = RandomVine(random_state=seed).search(corr, d - 1)
    partials = partial_correlations(corr, structure)
    assert_allclose(np.prod(1 - np.concatenate(partials) ** 2), np.linalg.det(corr))
    assert_allclose(correlation_from_partials(partials, structure), corr, atol=1e-8)


def test_random_correlations_have_the_known_margins():
    rng = generator(0)
    corners = [random_correlation(5, random_state=rng)[3, 4] for _ in range(600)]
    assert stats.kstest(corners, stats.beta(2.5, 2.5, -1, 2).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        ([[(0, 1), (1, 2)]], "must have 3 edges"),
        ([[(0, 1), (1, 2), (0, 2)]], "cycle"),
        ([[(0, 1), (1, 2), (2, 3)], [((0, 2), [1]), ((0, 3), [2])]], "proximity"),
        ([[(0, 0), (1, 2), (2, 3)]], "distinct"),
    ],
)
def test_invalid_trees_are_refused(trees, message):
    with pytest.raises(ValueError, match=message):
        VineStructure(4, trees)


@given(st.integers(2, 7), st.integers(0, 6), st.integers(0, 1000))
def test_lower_triangular_arrays_are_read(d, truncation, seed):
    structure = RandomVine(random_state=seed).search(np.eye(d), truncation)
    turned = structure.to_array()[::-1, ::-1]
    for array in turned, turned + 1, turned + 1.0:
        assert VineStructure.from_array(array) == structure
        assert VineStructure.from_array(array, truncation=1) == structure.truncate(1)


def test_zeros_may_fill_either_triangle_of_an_array_numbered_from_zero():
    for structure in enumerate_vines(4):
        array = structure.to_array().clip(0)
        assert VineStructure.from_array(array) == structure
        assert VineStructure.from_array(array[::-1, ::-1]) == structure
    star = VineStructure.c_vine(range(4), truncation=1)
    assert VineStructure.from_array(star.to_array()) == star


@pytest.mark.parametrize("d", [3, 4, 5])
def test_an_array_in_any_other_layout_is_never_misread(d):
    for structure in enumerate_vines(d):
        for array in structure.to_array(), structure.to_array() + 1:
            for other in array.T, array[::-1], array[:, ::-1], array[::-1, ::-1].T:
                with suppress(ValueError):
                    assert VineStructure.from_array(other) == structure


def test_an_array_with_a_gap_or_on_the_other_diagonal_is_refused():
    array = VineStructure.d_vine(range(4)).to_array() + 1
    with pytest.raises(ValueError, match=r"matrix\[:, ::-1\]"):
        VineStructure.from_array(array[:, ::-1])
    array[1, 2:] = 0
    with pytest.raises(ValueError, match="tree 2 unused"):
        VineStructure.from_array(array)
    assert VineStructure.from_array(array, truncation=1).truncation == 1
