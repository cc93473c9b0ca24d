import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.datasets import make_moons
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.naive_bayes import GaussianNB

from skvine import VineBayesClassifier, VineOrdinalClassifier
from skvine.datasets import make_vogelaere_classification


@pytest.fixture(scope="module")
def two_normals():
    rng, y = np.random.default_rng(0), np.arange(1500) % 3 == 0
    X = rng.normal(size=(1500, 3))
    X[:, 1] += np.where(y, X[:, 0], 0.5 - X[:, 0])
    return X, y


@pytest.mark.parametrize(
    ("truncation", "peer"), [(0, GaussianNB()), (None, QuadraticDiscriminantAnalysis())]
)
def test_gaussian_settings_give_the_classical_classifiers(two_normals, truncation, peer):
    X, y = two_normals
    options = {"families": "gaussian", "margins": stats.norm, "tree_weights": None}
    model = VineBayesClassifier(truncation=truncation, **options).fit(X, y)
    assert_allclose(model.predict_proba(X), peer.fit(X, y).predict_proba(X), atol=0.01)


def test_the_textbook_rule_is_prior_times_density(two_normals):
    X, y = two_normals
    model = VineBayesClassifier(priors=[0.1, 0.9], tree_weights=None).fit(X, y)
    densities = np.column_stack([density.score_samples(X) for density in model.densities_])
    assert_allclose(model.predict_joint_log_proba(X), densities + np.log([0.1, 0.9]))
    assert model.densities_[0].sample(2).shape == (2, 3)


def test_vogelaeres_hard_problem():
    X, y = make_vogelaere_classification(10, 2000, random_state=0)
    naive, vine = (
        roc_auc_score(y[1000:], model.fit(X[:1000], y[:1000]).predict_proba(X[1000:])[:, 1])
        for model in (VineBayesClassifier(truncation=0), VineBayesClassifier())
    )
    assert vine > naive + 0.05


def test_tree_weights_correct_overconfidence():
    rng, y = np.random.default_rng(0), np.arange(1100) % 2
    X = rng.standard_t(3, size=(1100, 8)) + rng.normal(size=(1100, 1)) + 0.5 * y[:, None]
    plain, weighted = (
        log_loss(
            y[100:],
            VineBayesClassifier(tree_weights=w).fit(X[:100], y[:100]).predict_proba(X[100:]),
        )
        for w in (None, "auto")
    )
    assert weighted < 0.9 * plain


def test_components_are_fitted_for_each_class():
    X, y = make_moons(600, noise=0.1, random_state=0)
    model = VineBayesClassifier(n_components=3).fit(X[:400], y[:400])
    assert [density.n_components_ for density in model.densities_] == [3, 3]
    assert model.score(X[400:], y[400:]) > 0.97


def test_ordinal_classifier_matches_the_ordered_probit():
    x, noise = np.random.default_rng(0).normal(size=(2, 6000))
    order = ["low", "middle", "high"]
    y = np.array(order)[np.digitize(x + noise, [-1, 0.5])]
    rows = np.array([[-1.5], [0], [1.0]])
    expected = np.diff(stats.norm.cdf([-np.inf, -1, 0.5, np.inf] - rows))[:, [2, 0, 1]]
    listed = VineOrdinalClassifier(classes=order).fit(x[:, None], y)
    assert listed.classes_.tolist() == ["high", "low", "middle"]
    assert_allclose(listed.predict_proba(rows), expected, atol=0.03)
    typed = VineOrdinalClassifier().fit(x[:, None], pd.Series(pd.Categorical(y, order, True)))
    assert_allclose(typed.predict_proba(rows), listed.predict_proba(rows))
    with pytest.raises(ValueError, match="classes must list"):
        VineOrdinalClassifier(classes=order[:2]).fit(x[:, None], y)
