"""`class_weight`, `feature_importances_`, and `cv` beyond the regressors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from seeds import generator
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import recall_score
from sklearn.model_selection import KFold

import skvine
from skvine import (
    VineBayesClassifier,
    VineMultiOutputRegressor,
    VineOrdinalClassifier,
    VineOutlierDetector,
)


def classes(n_rows):
    rng = generator(0)
    y = np.where(rng.random(n_rows) < 0.1, "rare", "usual")
    return rng.normal(size=(n_rows, 4)) + np.outer(y == "rare", [1.2, 0.8, 0, 0]), y


X, Y = classes(1600)
CLASSIFIERS = [VineBayesClassifier(), VineOrdinalClassifier(classes=["usual", "rare"])]


@pytest.mark.parametrize("model", CLASSIFIERS, ids=lambda model: type(model).__name__)
def test_class_weights_multiply_the_odds(model, tmp_path):
    def fit(class_weight):
        return clone(model).set_params(class_weight=class_weight).fit(X[:600], Y[:600])

    def odds(fitted):
        return np.divide(*fitted.predict_proba(X[600:]).T)

    plain, balanced = fit(None), fit("balanced")
    skvine.save(fit({"rare": 3}), tmp_path / "model.json")
    assert_allclose(odds(skvine.load(tmp_path / "model.json")), 3 * odds(plain))
    assert_allclose(odds(balanced), odds(plain) * (1 / np.mean(Y[:600] == "rare") - 1))
    assert set(fit({"rare": 1, "usual": 0, "absent": 2}).predict(X)) == {"rare"}
    recalls = [recall_score(Y[600:], m.predict(X[600:]), average=None) for m in (plain, balanced)]
    assert recalls[1][0] > max(recalls[0][0] + 0.2, 0.55)


@pytest.mark.parametrize("model", CLASSIFIERS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(
    "class_weight",
    ["auto", [1, 2], {"Rare": 2}, {"rare": -1}, {"rare": np.nan}, {"rare": 0, "usual": 0}],
    ids=str,
)
def test_bad_class_weights_are_refused(model, class_weight):
    with pytest.raises(ValueError, match="class_weight"):
        clone(model).set_params(class_weight=class_weight).fit(X[:100], Y[:100])


@pytest.mark.parametrize("tree_weights", ["auto", None])
def test_importances_select_the_features_that_tell(tree_weights):
    X, Y = classes(4800)
    selector = SelectFromModel(VineBayesClassifier(tree_weights=tree_weights)).fit(X, Y)
    assert {0} <= set(selector.get_support(indices=True)) <= {0, 1}
    shares = selector.estimator_.feature_importances_
    assert shares.sum() == pytest.approx(1) and shares[0] > shares[1] > 1.5 * shares[2:].max()


def test_importances_see_what_no_feature_tells_alone_and_what_a_gap_tells():
    rng = generator(1)
    y, (a, b, noise, gappy) = rng.integers(2, size=500), rng.normal(size=(4, 500))
    table = pd.DataFrame({"a": a, "b": (2 * y - 1) * a + b, "noise": noise, "constant": 1})
    table["gappy"] = np.where(rng.random(500) < 0.1 + 0.7 * y, np.nan, gappy)
    shares = VineBayesClassifier().fit(table, y).feature_importances_
    assert shares[[0, 1, 4]].min() > 0.15 and shares[2] < 0.07 and shares[3] == 0


@pytest.mark.parametrize(
    ("model", "y", "method"),
    [
        (VineBayesClassifier(), X[:90, 0] > X[:90, 1] / 2 + X[90:180, 1], "predict_proba"),
        (VineOrdinalClassifier(), X[:90, 0] > X[:90, 1] / 2 + X[90:180, 1], "predict_proba"),
        (VineMultiOutputRegressor(), X[:90, :2] + X[90:180, :1], "predict"),
        (VineOutlierDetector(), None, "decision_function"),
    ],
    ids=["Bayes", "ordinal", "several targets", "detector"],
)
def test_blocks_act_as_groups_do(model, y, method):
    def answers(cv=None, groups=None):
        fitted = clone(model).set_params(cv=cv).fit(X[:90, :2], y, groups=groups)
        return getattr(fitted, method)(X[90:120, :2])

    by_groups = answers(groups=np.arange(90) // 15)
    assert_allclose(answers(KFold(6)), by_groups)
    assert np.abs(answers() - by_groups).max() > 1e-6
