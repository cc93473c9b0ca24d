"""What the manual's page on other tools says is true."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.ensemble import VotingClassifier
from sklearn.model_selection import cross_val_predict

from skvine import VineOrdinalClassifier, VineQuantileRegressor

PAGE = Path(__file__).parents[1] / "docs" / "other-tools.md"


@pytest.fixture(scope="module")
def page():
    """The page's variables, after its code has run."""
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)), names)
    return names


def test_shap_credits_the_text_column(page):
    signs = page["rows"]["district"].map({"centre": 1, "suburb": -1}).to_numpy()
    assert np.nanmin(signs * page["values"][:, 2]) > 30


def test_conformalised_quantiles_cover(page):
    X, y, train, test = (page[name] for name in ("X", "y", "train", "test"))
    low, high = page["intervals"][:, :, 0].T
    assert np.mean((low <= y[test]) & (y[test] <= high)) == pytest.approx(0.9, abs=0.06)
    own = VineQuantileRegressor(quantile=0.05).fit(X[train], y[train])
    assert_allclose(page["three"][0].predict(X[test]), own.predict(X[test]))


def test_skpro_has_the_models_mean_and_variance(page):
    rows = page["coded"][page["test"]]
    distribution = page["model"].predict_distribution(rows)
    assert_allclose(page["wrapped"].predict(rows)["price"], distribution.mean(), rtol=1e-3)
    assert_allclose(page["wrapped"].predict_var(rows)["price"], distribution.var(), rtol=1e-2)


@pytest.mark.parametrize(
    ("classes", "ranks"), [(None, [0, 1, 2]), (["low", "medium", "high"], [2, 0, 1])]
)
def test_only_classes_carries_the_order_into_an_ensemble(page, classes, ranks):
    inner = VineOrdinalClassifier(classes=classes, n_stages=1, families="gaussian")
    band = pd.qcut(page["y"], 3, labels=["low", "medium", "high"])
    vote = VotingClassifier([("vine", inner)]).fit(page["X"], band)
    assert vote.estimators_[0].class_ranks_.tolist() == ranks
    assert cross_val_predict(inner, page["X"], band, cv=2, method="predict_proba").shape[1] == 3
