import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator
from sklearn.ensemble import BaggingClassifier, VotingClassifier
from sklearn.model_selection import cross_val_score

from skvine import VineBayesClassifier, VineOrdinalClassifier, load, save

X = generator(0).normal(size=(90, 2))
ORDER = ["low", "mid", "high"]
Y = np.array(ORDER)[np.digitize(X[:, 0] + X[:, 1] / 2, [-0.5, 0.5])]


def test_ensembles_that_encode_the_labels_keep_their_order():
    model = VineOrdinalClassifier(classes=ORDER, n_stages=1, families="gaussian")
    voting = VotingClassifier([("vine", model)], voting="soft").fit(X, Y)
    assert_allclose(voting.predict_proba(X), model.fit(X, Y).predict_proba(X))
    bagging = BaggingClassifier(model, n_estimators=2, random_state=0).fit(X, Y)
    assert [member.class_ranks_.tolist() for member in bagging.estimators_] == [[2, 0, 1]] * 2


@pytest.mark.parametrize("cls", [VineOrdinalClassifier, VineBayesClassifier])
def test_bins_as_the_target(cls, tmp_path):
    y = pd.qcut(pd.Series(X[:, 0]), 3)
    model = cls(families="gaussian").fit(X, y)
    assert model.score(X, y) == np.mean(model.predict(X) == y) > 0.8
    assert cross_val_score(model, X, y, cv=2).min() > 0.7
    save(model, tmp_path / "model.json")
    assert_array_equal(load(tmp_path / "model.json").predict(X), model.predict(X))
