"""The classifier is as sure as held-out rows allow: very, where a rule decides, and else not."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from seeds import generator
from sklearn.metrics import log_loss

import skvine
from skvine import VineBayesClassifier

RULES = {
    "a line": lambda X: X.a + X.c > 0.3,
    "a band": lambda X: X.a.abs() < 0.7,
    "two thresholds": lambda X: (X.a > -0.4) & (X.b < 1.5),
    "a threshold for each level": lambda X: np.where(X.level == "p", X.a > 0, X.b < 1),
    "a level's copy": lambda X: X.level.str.upper(),
    "a subject's number": lambda X: generator(9).integers(3, size=60)[X.subject],
}


def table(rng, n_rows):
    X = pd.DataFrame(rng.normal(size=(n_rows, 3)), columns=list("abc"))
    return X.assign(
        b=np.exp(X.b), level=rng.choice(list("pqr"), n_rows), subject=rng.integers(60, size=n_rows)
    )


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_class_that_a_few_columns_decide_is_predicted_surely(rule):
    X = table(generator(0), 4000)
    y = np.asarray(rule(X))
    probabilities = VineBayesClassifier().fit(X[:2000], y[:2000]).predict_proba(X[2000:])
    # The rows right beside a threshold cannot be known, so they are left out of the count.
    of_truth = probabilities[y[2000:, None] == np.unique(y)]
    assert np.quantile(of_truth, 0.05) > 0.98
    assert log_loss(y[2000:], probabilities) < 0.07


def test_ranges_are_named_and_stored(tmp_path):
    X = table(generator(1), 300)
    model = VineBayesClassifier().fit(X, RULES["two thresholds"](X))
    assert "ranges of a, ranges of b" in model.summary().replace("\n", " ").replace(" and ", ", ")
    skvine.save(model, tmp_path / "model.json")
    again = skvine.load(tmp_path / "model.json")
    np.testing.assert_array_equal(again.predict_proba(X), model.predict_proba(X))


def test_a_noisy_line_gets_neither_ranges_nor_effects_of_numbers():
    added, errors = [], []
    for rng in map(generator, range(2, 9)):
        X = table(rng, 2500)
        chances = expit(1.5 * X.a - X.c)
        y = rng.random(2500) < chances
        model = VineBayesClassifier().fit(X[:500], y[:500])
        added.append("adds the effects" in model.summary())
        errors.append(np.abs(model.predict_proba(X[500:])[:, 1] - chances[500:]).mean())
    # Chance gives the ranges some weight now and then.
    assert not np.median(added)
    assert np.mean(errors) < 0.06


@pytest.mark.parametrize(("shift", "most"), [(1.5, 0.62), (0, 0.9)])
def test_ten_rows_beat_a_coin_and_lose_little_where_nothing_can(shift, most):
    rng, y, losses = generator(3), np.arange(310) % 2, []
    for _ in range(30):
        X = rng.normal(size=(310, 4)) + np.outer(y, [0, shift, 0, shift])
        model = VineBayesClassifier().fit(X[:10], y[:10])
        losses.append(log_loss(y[10:], model.predict_proba(X[10:])))
    assert np.mean(losses) < most
