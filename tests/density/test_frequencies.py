"""A table of discrete columns keeps its own frequencies, whatever its trees."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from seeds import generator

from skvine import VineDensity, VineStructure
from skvine._rows.dirichlet import prior_strength


@pytest.fixture(scope="module")
def parity():
    """The third column is nearly the parity of the others, so every pair is independent."""
    rng = generator(0)
    a, b = rng.integers(2, size=(2, 800))
    return np.column_stack([a, b, a ^ b ^ (rng.random(800) < 0.1)])


@pytest.mark.parametrize(
    ("options", "groups"),
    [
        ({}, None),
        ({"truncation": None}, None),
        ({"truncation": "bic"}, None),
        ({"structure": VineStructure.d_vine(range(3))}, None),
        ({"truncation": 1}, None),
        ({"structure": VineStructure.d_vine(range(3), 1)}, None),
        ({}, np.arange(800) // 4),
    ],
)
def test_each_cell_has_its_own_share(parity, options, groups):
    cells, counts = np.unique(parity, return_counts=True, axis=0)
    model = VineDensity(**options).fit(parity, groups=groups)
    assert_allclose(np.exp(model.score_samples(cells)), counts / 800, atol=0.01)


def test_truncation_at_0_is_independence(parity):
    cells = np.unique(parity, axis=0)
    product = np.where(cells, parity.mean(axis=0), 1 - parity.mean(axis=0)).prod(axis=1)
    assert_allclose(np.exp(VineDensity(truncation=0).fit(parity).score_samples(cells)), product)


def test_the_counts_share_grows_smoothly_with_their_misfit():
    """From its least, at 20 rows an outcome, to nearly all."""
    tables = (5 + excess * np.array([1, -1] * 4) for excess in np.linspace(0, 4.9, 100))
    strengths = [prior_strength(own, np.full(8, 1 / 8), np.array([40])) for own in tables]
    shares = 40 / (40 + np.array(strengths))
    assert shares[0] == pytest.approx(40 / (40 + 20 * 8))
    assert shares[-1] > 0.85
    assert -1e-9 <= np.diff(shares).min() <= np.diff(shares).max() < 0.03


def test_a_sparse_table_that_the_vine_fits_keeps_no_rows():
    X = generator(0).integers(4, size=(200, 10))
    assert VineDensity().fit(X).model_.frequencies is None


def test_rows_that_repeat_within_a_group_count_once():
    X = generator(0).integers(3, size=(30, 4)).repeat(25, axis=0)
    alone, grouped = (
        VineDensity(weight_type="frequency").fit(X, groups=groups).model_.frequencies
        for groups in (None, np.arange(750) // 25)
    )
    assert alone.masses.sum() > 0.9
    assert grouped is None or grouped.masses.sum() < 0.5
