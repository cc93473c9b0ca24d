"""A table of discrete columns keeps its own frequencies, unless its trees are limited."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skvine import VineDensity, VineStructure


@pytest.fixture(scope="module")
def parity():
    """The third column is nearly the parity of the others, so every pair is independent."""
    rng = np.random.default_rng(0)
    a, b = rng.integers(2, size=(2, 800))
    return np.column_stack([a, b, a ^ b ^ (rng.random(800) < 0.1)])


@pytest.mark.parametrize(
    ("options", "groups"),
    [
        ({}, None),
        ({"truncation": None}, None),
        ({"truncation": "bic"}, None),
        ({"structure": VineStructure.d_vine(range(3))}, None),
        ({}, np.arange(800) // 4),
    ],
)
def test_each_cell_has_its_own_share(parity, options, groups):
    cells, counts = np.unique(parity, return_counts=True, axis=0)
    model = VineDensity(**options).fit(parity, groups=groups)
    assert_allclose(np.exp(model.score_samples(cells)), counts / 800, atol=0.01)


@pytest.mark.parametrize(
    "options",
    [{"truncation": 0}, {"truncation": 2}, {"structure": VineStructure.d_vine(range(3), 1)}],
)
def test_a_set_number_of_trees_gives_the_vine_alone(parity, options):
    assert VineDensity(**options).fit(parity).model_.frequencies is None


def test_rows_that_repeat_within_a_group_count_once():
    X = np.random.default_rng(0).integers(3, size=(30, 4)).repeat(25, axis=0)
    alone, grouped = (
        VineDensity(weight_type="frequency").fit(X, groups=groups).model_.frequencies
        for groups in (None, np.arange(750) // 25)
    )
    assert alone.masses.sum() > 0.9
    assert grouped is None or grouped.masses.sum() < 0.5
