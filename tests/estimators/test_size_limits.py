"""The limits on targets and classes."""

import numpy as np
import pytest
from seeds import generator

from skvine import VineBayesClassifier, VineMultiOutputRegressor, VineOrdinalClassifier
from skvine._estimators.base import VineEstimator


class ReachedError(Exception):
    """The fit got as far as its training rows."""


@pytest.fixture(autouse=True)
def no_fitting(monkeypatch):
    def stop(*arguments):
        raise ReachedError

    monkeypatch.setattr(VineEstimator, "_dataset", stop)


@pytest.mark.parametrize(
    ("model", "limit", "cure"),
    [
        (VineBayesClassifier(), 5_000, "tree_weights=None"),
        (VineBayesClassifier(tree_weights=None), 100_000, "VineCopulaRegressor"),
        (VineOrdinalClassifier(), 100_000, "VineCopulaRegressor"),
    ],
)
def test_one_class_too_many_is_refused_before_any_fitting(model, limit, cure):
    y = np.arange(limit + 1).repeat(2)
    X = generator(0).normal(size=(len(y), 1))
    with pytest.raises(ValueError, match=f"{limit + 1:,} classes.*limit is {limit:,}.*{cure}"):
        model.fit(X, y)
    with pytest.raises(ReachedError):
        model.fit(X[2:], y[2:])


def test_one_target_too_many_is_refused_before_any_fitting(monkeypatch):
    X, Y = generator(0).normal(size=(10, 1)), generator(1).normal(size=(10, 5_001))
    with pytest.raises(ValueError, match=r"5,001 targets.*limit is 5,000.*MultiOutputRegressor"):
        VineMultiOutputRegressor().fit(X, Y)
    monkeypatch.setattr(VineMultiOutputRegressor, "_regressors", lambda *arguments: [])
    with pytest.raises(ReachedError):
        VineMultiOutputRegressor().fit(X, Y[:, 1:])
