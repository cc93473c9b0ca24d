"""Means and CRPS come from tables of the chain, so they are held to its exact quantiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr
from seeds import generator

from skvine import PredictiveDistribution, VineCopulaRegressor, metrics
from skvine._margins import fit_frequencies
from skvine._model.regression.calibrated import Calibrated
from skvine._model.regression.cell_shares import WithCellShares
from skvine._model.regression.score_maps import Conditional, cuts_of
from skvine._profile import ValueCounts

SCORES = np.linspace(-5.5, 5.5, 1501)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


def table(kind):
    rng = generator(0)
    z = rng.normal(size=(5, 500))
    X = np.column_stack([z[0], np.maximum(z[1] + z[0], 0), z[2] > 0, np.round(z[3] + z[0])])
    index = np.sin(2 * z[0]) + np.where(z[2] > 0, 0.7, -0.7) * X[:, 1] + 0.5 * X[:, 3]
    targets = {
        "skewed": np.exp(0.4 * (index + 0.6 * z[4])),
        "two modes": index + 4 * (z[4] > z[0]),
        "zeros": np.maximum(index + z[4], 0),
        "count": rng.poisson(np.exp(0.5 + 0.4 * index)),
        "large count": rng.poisson(np.exp(4.5 + 0.3 * index)),
        "narrow": z[0] + 0.01 * z[4],
    }
    return X, targets[kind]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("skewed", {}),
        ("skewed", {"n_estimators": 2, "families": "parametric"}),
        ("two modes", {}),
        ("zeros", {"nonconstant": True}),
        ("count", {}),
        ("large count", {"target_type": "ordinal"}),
        ("narrow", {"n_stages": 1}),
    ],
)
def test_moments_and_crps_are_the_integrals_of_the_quantiles(kind, options):
    X, y = table(kind)
    model = VineCopulaRegressor(**options).fit(X, y)
    rows, seen = X[:25], y[:25]
    found = model.predict_distribution(rows)
    levels = ndtr(SCORES)[:, None]
    quantiles = found.ppf(levels)
    mean = WEIGHTS @ quantiles
    if found.is_discrete:
        mean = found.atoms @ found.pdf(found.atoms[:, None])
    assert_allclose(found.mean(), mean, rtol=0, atol=1e-3 * y.std())
    assert_allclose(model.predict(rows, return_std=True), [found.mean(), found.std()])
    assert_allclose(found.std(), np.sqrt(WEIGHTS @ (quantiles - mean) ** 2), rtol=0.02)
    crps = 2 * (WEIGHTS @ ((quantiles - seen) * ((quantiles > seen) - levels))).mean()
    assert metrics.crps(seen, found) == pytest.approx(crps, rel=2e-3)


def test_a_mean_does_not_depend_on_its_batch():
    X, y = table("two modes")
    model = VineCopulaRegressor().fit(X, y)
    X[::7, 0] = np.nan
    together = model.predict(np.vstack([X, X]))
    assert_allclose([model.predict(X[[k]])[0] for k in range(15)], together[:15], atol=1e-8)
    assert_allclose(together[500:], together[:500], atol=1e-8)


def test_a_cells_frequencies_count_at_their_values_among_too_many_to_sum():
    values = np.arange(400.0) ** 2
    target = fit_frequencies(ValueCounts.of(values, np.ones(400)))
    plain, steps = Calibrated([], np.ones(1)), target.encode(values[[300]])
    chain = WithCellShares(plain, steps, np.array([[0.999]]), cuts_of(target))
    mean = PredictiveDistribution([Conditional(target, chain)], np.zeros(1, int)).mean()
    # Half a step is 300.
    assert mean == pytest.approx(0.999 * values[300] + 0.001 * values.mean(), abs=30)
