import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.special import softmax
from seeds import generator
from sklearn.metrics import log_loss

from skvine import VineBayesClassifier
from skvine._classification import weighted_vines
from skvine._data.class_folds import HeldOut
from skvine._rows import Sample
from skvine.terms import Kernel, Linear, Stack


def test_the_log_loss_and_its_slopes_follow_their_definitions():
    rng = generator(0)
    held = HeldOut.split(np.arange(20) % 3, Sample(np.ones(20), np.ones(20), np.ones(20, int)), 0)
    labels, scores = held.labels[held.scored], 3 * rng.normal(size=(held.scored.sum(), 4, 3))

    def plain(flat):
        proba = softmax(flat.reshape(scores.shape) + np.log(held.shares), axis=2).mean(axis=1)
        return -np.log(proba[np.arange(len(labels)), labels]).sum()

    loss, slopes = held.log_loss(scores)
    assert_allclose(loss, plain(scores))
    assert_allclose(slopes.ravel(), approx_fprime(scores.ravel(), plain), atol=1e-5)


def test_one_fold_of_many_noisy_rows_settles_the_weights(monkeypatch):
    rng = generator(0)
    X = rng.normal(size=(9000, 2))
    y = X[:, 0] * X[:, 1] + X[:, 0] + 3 * rng.logistic(size=9000) > 0
    one = VineBayesClassifier().fit(X[:4500], y[:4500])
    monkeypatch.setattr(weighted_vines, "_ENOUGH_LOSS", np.inf)
    every = VineBayesClassifier().fit(X[:4500], y[:4500])
    assert "On 4,500 of" in every.summary()
    assert "On 1,500 of" in one.summary()
    losses = [log_loss(y[4500:], model.predict_proba(X[4500:])) for model in (one, every)]
    assert losses[0] < 1.01 * losses[1]


def test_a_term_without_weight_is_not_stored(monkeypatch):
    def without_last(*arguments):
        weights = stack_parts(*arguments)
        return weights._replace(terms=weights.terms * [1, 0])

    stack_parts = weighted_vines.stack_parts
    monkeypatch.setattr(weighted_vines, "stack_parts", without_last)
    X = generator(0).normal(size=(100, 2))
    stack = Stack([("linear", Linear()), ("kernel", Kernel())])
    model = VineBayesClassifier(discriminant=stack).fit(X, X[:, 0] > 0)
    assert model.model_.rule.terms[1].parts == ()
    assert model.discriminant_weights_["kernel"] == 0
    assert list(model.discriminant_.terms_) == ["linear"]
    assert model.score(X, X[:, 0] > 0) > 0.9
