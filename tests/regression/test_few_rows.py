"""On few rows a regression is shrunk towards a plain model, unless the rows rule that out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from seeds import generator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss

from skvine import VineCopulaRegressor, VineOrdinalClassifier, metrics

SLOPES = np.array([0.6, 0.4, -0.4, 0.3, 0.2])


def table(seed, n_rows=430):
    rng = generator(seed)
    X = rng.normal(size=(n_rows, 5))
    return X, X @ SLOPES + 0.7 * rng.normal(size=n_rows)


def test_thirty_rows_do_about_as_well_as_ridge_regression_and_cover():
    ratios, covered = [], []
    for X, y in map(table, range(8)):
        model, plain = (m.fit(X[:30], y[:30]) for m in (VineCopulaRegressor(), Ridge(3)))
        ratios.append((1 - model.score(X[30:], y[30:])) / (1 - plain.score(X[30:], y[30:])))
        covered.append(metrics.coverage(y[30:], model.predict_interval(X[30:])))
    assert np.mean(ratios) < 1.15
    assert 0.83 < np.mean(covered) < 0.96


def test_thirty_rows_of_a_flag_do_about_as_well_as_logistic_regression():
    ratios = []
    for seed in range(8):
        X = table(seed)[0]
        y = generator(100 + seed).random(len(X)) < expit(2 * X @ SLOPES)
        models = VineOrdinalClassifier(), LogisticRegression()
        ours, plain = (
            log_loss(y[30:], m.fit(X[:30], y[:30]).predict_proba(X[30:])) for m in models
        )
        ratios.append(ours / plain)
    assert np.mean(ratios) < 1.12


def test_the_plain_chain_fades_with_the_rows_and_yields_to_a_clear_shape():
    X, y = table(0)

    def weight(n_rows, y, **options):
        model = VineCopulaRegressor(**options).fit(X[:n_rows], y[:n_rows])
        return model.chain_weights_.get("plain", 0)

    assert weight(20, y) > 0.1
    assert weight(98, y) < 0.04
    assert weight(100, y) == weight(20, y, n_stages=1) == weight(20, y, location="linear") == 0
    assert weight(40, X @ SLOPES) == weight(80, X[:, 0] ** 2) == 0


@pytest.mark.filterwarnings("ignore:Categories not seen")
def test_it_does_not_depend_on_the_names_of_levels_or_the_order_of_rows():
    X, y = table(0, 30)
    rng = generator(1)
    X = pd.DataFrame(X[:, :2], columns=["a", "b"]).assign(c=rng.choice(list("xyz"), 30))
    X = X.assign(d=rng.choice(list("pq"), 30), b=X["b"].mask(X["a"] > 1))
    renamed = X.replace({"x": "z", "z": "x"})
    first = VineCopulaRegressor().fit(X, y)
    second = VineCopulaRegressor().fit(renamed[::-1], y[::-1])
    assert first.chain_weights_["plain"] > 0
    assert_allclose(first.predict(X), second.predict(renamed), atol=1e-6)
