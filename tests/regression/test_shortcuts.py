"""Each quick way to a prediction is held to the slow one that it stands in for."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr
from seeds import generator

from skvine import PairCopula, VineCopulaRegressor
from skvine._core.intervals import Intervals
from skvine._model.regression import pool
from skvine._model.regression.calibrated import Calibrated
from skvine._model.regression.distribution import for_probabilities
from skvine._model.regression.extrapolation import Widened
from skvine._model.regression.interpolation import summed_moments
from skvine._model.regression.repeated import Repeated
from skvine._vine.chain import Step


def chain_of(n_rows):
    scores = generator(0).normal(size=n_rows)
    steps = [
        Step(PairCopula("gumbel", 1.5), 0, Intervals(np.floor(scores), np.floor(scores) + 1), []),
        Step(PairCopula("frank", -4), 1, Intervals.points(scores[::-1]), []),
    ]
    return Calibrated(steps, np.full(n_rows, 1.1), 200)


def table(n_rows=400):
    rng = generator(0)
    X = rng.normal(size=(n_rows, 3)) + 0.5 * rng.normal(size=(n_rows, 1))
    X[:, 2] = X[:, 2].round()
    return X, np.sin(2 * X[:, 0]) + 0.5 * X[:, 1] + 0.3 * X[:, 2] + 0.4 * rng.normal(size=n_rows)


def test_repeated_rows_answer_as_the_rows_themselves():
    rng, chain = generator(1), chain_of(5)
    rows, values = np.sort(rng.integers(5, size=60)), rng.integers(2, size=60) - 0.5
    quick, slow = Repeated(chain, rows), chain.take(rows)
    steps = Intervals(values, values + rng.integers(2, size=60))
    assert_allclose(quick.backward(values), slow.backward(values), atol=1e-12)
    assert_allclose(quick.forward(steps).upper, slow.forward(steps).upper, atol=1e-12)
    assert_allclose(quick.log_density(steps), slow.log_density(steps), atol=1e-12)


def test_a_widened_chain_goes_forwards_to_the_levels_that_it_came_from():
    chain, levels = chain_of(200), np.linspace(-4, 4, 200)
    errors = generator(1).choice([0, 1e-6, 0.1, 0.9], 200)
    widened = Widened(chain, chain.backward(np.zeros(200)), errors)
    found = widened.forward(Intervals.points(widened.backward(levels))).upper
    assert_allclose(found, levels, atol=1e-6)


@pytest.mark.parametrize(("slack", "tolerance"), [(0, 1e-10), (0.01, 0.01)])
@pytest.mark.parametrize("n_atoms", [1, 2, 12, 13, 100])
def test_a_sum_that_skips_atoms_is_the_whole_sum(n_atoms, slack, tolerance):
    rng = generator(0)
    atoms = rng.integers(1, 3, n_atoms).cumsum() + 0.0
    centres, spreads = rng.choice(atoms, 30), rng.choice([0.2, 2, 20], 30)
    below = ndtr((atoms[:-1, None] - centres) / spreads)
    found = summed_moments(lambda rows, y: (y - centres[rows]) / spreads[rows], atoms, 30, slack)
    assert_allclose(
        found[:, 0], atoms @ np.diff(below, axis=0, prepend=0, append=1), atol=tolerance
    )


def test_a_discrete_pools_quantiles_are_the_first_values_whose_cdf_reaches_them():
    X, y = table()
    found = VineCopulaRegressor(target_type="ordinal").fit(X, (2 * y).round())
    found = found.predict_distribution(1.5 * X[:40])
    levels = np.linspace(0.01, 0.99, 15)[:, None]
    passed = (found.cdf(found.atoms[:, None]) < levels[:, None]).sum(axis=1)
    assert_array_equal(found.ppf(levels), found.atoms[passed])
    assert_array_equal(found[0].ppf([0, 1]), found.atoms[[0, -1]])


def test_draws_through_stand_ins_give_the_exact_chains_mixture_alone_and_in_a_batch():
    X, y = table()
    model, rows = VineCopulaRegressor().fit(X, y).model_, 1.5 * X[:30]
    rows[np.arange(30), np.arange(30) % 3] = np.nan
    levels = np.linspace(0.05, 0.95, 7)[:, None]
    quantiles = model.distribution(rows).ppf(levels)
    exact = replace(model, slack=0.0).distribution(rows)
    # The two tables differ in their knots, and may in their number of draws.
    assert model.slack > 0
    assert np.abs(exact.cdf(quantiles) - levels).mean() < 2e-3
    alone = [model.distribution(rows[[k]]).ppf(levels)[:, 0] for k in range(6)]
    assert_allclose(alone, quantiles.T[:6], atol=1e-8)


def test_only_a_row_whose_missing_value_matters_takes_all_the_draws(monkeypatch):
    X, y = table()
    model, rows = VineCopulaRegressor().fit(X, y + 3 * X[:, 1]).model_, X[:20].copy()
    rows[:10, 1] = rows[10:, 2] = np.nan
    levels = np.linspace(0.05, 0.95, 7)[:, None]
    quantiles = model.distribution(rows).ppf(levels)
    monkeypatch.setattr(pool, "_MOST_EXPLAINED", -1)
    with_all = model.distribution(rows)
    errors = np.abs(with_all.cdf(quantiles) - levels)
    assert errors[:, :10].max() < 1e-8
    assert errors[:, 10:].mean() < 0.01


def test_a_stand_in_for_probabilities_is_near_the_exact_ones_under_a_heavy_tail():
    X, y = table()
    found = VineCopulaRegressor().fit(X, np.exp(1.5 * y)).predict_distribution(X[:30])
    levels = np.linspace(0.01, 0.99, 25)[:, None]
    errors = np.abs(for_probabilities(found).cdf(found.ppf(levels)) - levels)
    assert errors.mean() < 3e-4
    assert errors.max() < 4e-3
