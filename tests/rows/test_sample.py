import numpy as np
import pytest
from numpy.testing import assert_allclose
from seeds import generator

from skvine._rows import Sample


def sample_of(draws, groups=None):
    return Sample(1.0 * draws, 1.0 * draws, draws, groups)


def test_a_cells_draws_are_dealt_as_chance_would():
    rows, folds, pieces = sample_of(np.full(400, 100)).split(4, 0)
    assert_allclose(np.bincount(rows, pieces.weights), 100)
    assert pieces.counts[folds == 0].var() == pytest.approx(100 * 0.25 * 0.75, rel=0.2)


def test_strata_are_spread_and_groups_kept_whole():
    draws, labels = np.ones(200, dtype=int), np.arange(200) % 25
    assert_allclose(np.bincount(4 * labels + sample_of(draws).split(4, 0, labels).folds), 2)
    folds = sample_of(draws, labels).split(4, 0).folds
    assert len(set(zip(labels, folds, strict=True))) == 25
    assert set(folds) == {0, 1, 2, 3}


@pytest.mark.parametrize("between", [0.0, 0.5, 1.0])
def test_the_discount_is_the_loss_in_a_slopes_precision(between):
    rng, groups = generator(0), np.arange(100).repeat(10)

    def draw(share):
        own = np.sqrt(1 - share) * rng.normal(size=(5000, 1000))
        return np.sqrt(share) * rng.normal(size=(5000, 100))[:, groups] + own

    x, y = draw(between), draw(0.5)
    slopes = (x * y).sum(axis=1) / (x * x).sum(axis=1)
    found = list(map(sample_of(np.ones(1000, dtype=int), groups).efficiency, x[:200], y[:200]))
    assert np.mean(found) == pytest.approx(1 / (1000 * slopes.var()), rel=0.1)
