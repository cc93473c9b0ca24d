"""`stack` against closed forms and other solvers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from seeds import generator

from skvine._core.stacking import MeanPool, MixturePool, QuantilePool, charges, dirichlet, stack


def free(size):
    return charges(np.zeros(size))


def test_the_weights_of_predictions_are_those_of_least_variance():
    errors = generator(0).normal(size=(400, 3)) * [1, 2, 3]
    best = np.linalg.solve(errors.T @ errors, np.ones(3))
    found = stack(MeanPool(errors, np.ones(400), robust=False), free(3), 3)
    assert_allclose(found, best / best.sum(), atol=2e-4)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("size", [0, 1e-9])
def test_an_exact_prediction_gets_all_the_weight(robust, size):
    errors = generator(0).normal(size=(100, 3)) * [1, size, 1]
    assert stack(MeanPool(errors, np.ones(100), robust), free(3), 3, 0.03).tolist() == [0, 1, 0]


def test_the_weights_of_densities_are_those_of_em():
    x = generator(0).normal(np.repeat([0, 3], [700, 300]))
    densities, shares = stats.norm.pdf(x[:, None], [0, 3]), np.full(2, 0.5)
    for _ in range(300):
        counts = shares * (densities / (densities @ shares)[:, None]).sum(axis=0) + [40, 10]
        shares = counts / counts.sum()
    found = stack(MixturePool(np.log(densities), np.ones(1000)), dirichlet(np.array([40, 10])), 2)
    assert_allclose(found, shares, atol=2e-4)


@given(lead=st.floats(-1e4, 1e4), divergence=st.floats(0.5, 1e4), cost=st.floats(0, 10))
def test_two_chains_get_the_weights_of_the_closed_form(lead, divergence, cost):
    found = stack(QuantilePool(lead, divergence), charges(np.array([0, cost])), 2)
    assert found[1] == pytest.approx(np.clip((1 + (lead - cost) / divergence) / 2, 0, 1), abs=3e-4)
