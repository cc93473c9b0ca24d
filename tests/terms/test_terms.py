"""The terms as regressors of their own, and as parts of the estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator
from sklearn import clone
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import GammaRegressor, LogisticRegression, Ridge
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import skvine
from skvine import VineBayesClassifier, VineCopulaRegressor, VineSurvivalAnalysis
from skvine.terms import Additive, Kernel, Linear, Stack, Trees

QUICK = {"families": "gaussian", "truncation": 0}


def table(n=400, seed=0):
    """A line, a level's effect and an interaction."""
    rng = generator(seed)
    X = pd.DataFrame(rng.normal(size=(n, 3)), columns=list("abc"))
    X["colour"] = rng.choice(["red", "green", "blue"], n)
    return X, 2 * X.a + (X.colour == "red") + X.b * X.c + 0.3 * rng.normal(size=n)


class Products(RegressorMixin, BaseEstimator):
    """A term from outside the package: ridge regression on one column and one product."""

    def __init__(self, alpha=1.0):
        self.alpha = alpha

    def fit(self, X, y, sample_weight=None):
        self.ridge_ = Ridge(self.alpha).fit(np.c_[X["a"], X["b"] * X["c"]], y, sample_weight)
        return self

    def predict(self, X):
        return self.ridge_.predict(np.c_[X["a"], X["b"] * X["c"]])


@pytest.mark.filterwarnings("ignore")
@parametrize_with_checks([Linear(), Stack([("additive", Additive(2)), ("trees", Trees(10))])])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_given_penalty_is_that_of_scikit_learns_ridge():
    X, y = table()
    X = X.drop(columns="colour")
    ours, theirs = Linear(50.0, robust=False), make_pipeline(StandardScaler(), Ridge(50.0))
    assert_allclose(ours.fit(X, y).predict(3 * X), theirs.fit(X, y).predict(3 * X), atol=1e-8)


def test_the_slopes_are_those_that_predict():
    X, y = table(3000)
    model = Linear().fit(X, y)
    slopes, row = model.slopes_, X[:1].assign(colour="blue")
    assert list(slopes)[:3] == ["a", "b", "c"]
    assert slopes["a"] == pytest.approx(2, abs=0.1)
    moved = model.predict(row.assign(a=row.a + 10, colour="red")) - model.predict(row)
    assert_allclose(moved, 10 * slopes["a"] + slopes["colour=red"] - slopes["colour=blue"])


@pytest.mark.parametrize(
    ("term", "weaker"),
    [
        (Trees(), {"max_depth": 1}),
        (Trees(), {"n_estimators": 3}),
        (Trees(), {"learning_rate": 0.001}),
        (Trees(), {"min_samples_leaf": 100}),
        (Trees(), {"max_leaf_nodes": 2}),
        (Kernel(), {"n_centers": 4}),
        (Kernel(), {"alpha": 1e3}),
        (Additive(), {"alpha": 1e4}),
    ],
)
def test_each_parameter_acts(term, weaker):
    (X, y), new = table(), table(seed=1)
    default, other = (
        clone(term).set_params(**given).fit(X, y).score(*new) for given in ({}, weaker)
    )
    assert default > other + 0.03


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Trees(max_depth=0), "max_depth must be"),
        (Trees(learning_rate=2), "learning_rate must be"),
        (Kernel(length_scale=0), "length_scale must be"),
        (Linear(-1), "alpha must be"),
        (Stack([]), "terms must be a list"),
        (Stack([Linear()]), "terms must be a list"),
        (Stack([("a", Linear()), ("a", Trees())]), "distinct names"),
        (Stack([("a", Linear)]), "'a' must be a regressor object"),
        (Stack([("a", Additive(0))]), "n_waves must be"),
    ],
)
def test_bad_parameters_are_named_wherever_the_term_is(term, message):
    X, y = table(40)
    for model in term, VineCopulaRegressor(location=term), VineBayesClassifier(discriminant=term):
        with pytest.raises(ValueError, match=message):
            model.fit(X, y > 0)


def test_a_stack_is_the_weighted_mean_of_its_terms_at_any_depth():
    X, y = table()
    inner = Stack([("trees", Trees(15)), ("outside", Products())])
    model = Stack([("linear", Linear()), ("inner", inner)]).fit(X, y)
    far = X.assign(a=5 * X.a)
    for stack in model, model.terms_["inner"]:
        parts = [stack.weights_[name] * term.predict(far) for name, term in stack.terms_.items()]
        assert_allclose(stack.predict(far), sum(parts), atol=1e-9)
    assert model.terms_["inner"].weights_["outside"] > 0.5
    assert isinstance(model.terms_["inner"].terms_["outside"], Products)
    assert not hasattr(inner, "n_features_in_")


def test_a_stack_keeps_to_its_first_term_where_that_is_right():
    X = generator(0).normal(size=(2000, 3))
    y = X @ [1, 2, 3] + generator(1).normal(size=2000)
    assert Stack([("linear", Linear()), ("trees", Trees())]).fit(X, y).weights_["linear"] > 0.8


def test_a_stack_nests_its_parameters_as_a_pipeline_does():
    stack = Stack([("linear", Linear()), ("trees", Trees())])
    model = VineCopulaRegressor(location=stack, **QUICK)
    search = GridSearchCV(model, {"location__trees__max_depth": [1, 5]}, cv=2, error_score="raise")
    assert search.fit(*table(600)).best_params_ == {"location__trees__max_depth": 5}
    assert search.best_estimator_.location_.terms_["trees"].max_depth == 5
    swapped = clone(stack).set_params(trees=Kernel(), trees__n_centers=9)
    assert swapped.get_params()["trees__n_centers"] == 9
    with pytest.raises(ValueError, match="tres"):
        stack.set_params(tres__max_depth=2)


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("linear", Linear()),
        ("smooth", Stack([("linear", Linear()), ("additive", Additive()), ("kernel", Kernel())])),
    ],
)
def test_a_string_is_short_for_its_term(name, term):
    X, y = table(150)
    named, spelt = (VineCopulaRegressor(location=given).fit(X, y) for given in (name, term))
    assert_array_equal(named.predict(X), spelt.predict(X))
    assert repr(named.location_) == repr(term)


@pytest.mark.parametrize("location", ["auto", Products()], ids=str)
def test_the_fitted_location_is_what_predicts(location):
    X, y = table()
    model = VineCopulaRegressor(location=location, **QUICK).fit(X, y)
    gaps = model.predict_quantiles(X, 0.5)[:, 0] - model.location_.predict(X)
    assert gaps.std() < 0.03 * y.std()
    assert VineCopulaRegressor().fit(X, y).location_ is None


@pytest.mark.parametrize("stacked", [False, True])
def test_a_term_from_outside_serves_every_kind_of_target(stacked):
    (X, y), (new, truth) = table(600), table(600, seed=1)
    term = Stack([("linear", Linear()), ("products", Products())]) if stacked else Products()

    def scores(term):
        times = np.rec.fromarrays([y < 1, np.exp(y.clip(upper=1))])
        survival = VineSurvivalAnalysis(location=term, **QUICK).fit(X, times)
        classifier = VineBayesClassifier(discriminant=term, **QUICK).fit(X, y > 0)
        return np.array(
            [
                VineCopulaRegressor(location=term, **QUICK).fit(X, y).score(new, truth),
                survival.score(new, np.rec.fromarrays([truth < 9, np.exp(truth)])),
                -log_loss(truth > 0, classifier.predict_proba(new)),
            ]
        )

    assert np.all(scores(term) > scores(Linear()) + 0.02)


def test_a_term_that_needs_a_positive_target_gets_the_target_itself_in_a_stack():
    X, y = table()
    stack = Stack([("trees", Trees(20)), ("gamma", GammaRegressor(alpha=0))])
    assert stack.fit(X, np.exp(y / 3)).score(X, np.exp(y / 3)) > 0.3


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_classifiers_discriminant_can_be_read(n_classes, tmp_path):
    X, y = table()
    labels = pd.qcut(y, n_classes, labels=False)
    model = VineBayesClassifier(discriminant="auto", **QUICK).fit(X, labels)
    stack = model.discriminant_
    assert stack.weights_ == model.discriminant_weights_
    parts = [stack.weights_[name] * term.predict(X) for name, term in stack.terms_.items()]
    assert_allclose(stack.predict(X), sum(parts), atol=1e-9)
    assert np.mean(stack.predict(X).argmax(axis=1) == model.predict(X)) > 0.85
    skvine.save(stack, tmp_path / "term")
    assert_array_equal(skvine.load(tmp_path / "term").predict(X), stack.predict(X))
    assert VineBayesClassifier(discriminant=None, **QUICK).fit(X, labels).discriminant_ is None


def test_a_classifier_is_no_discriminant():
    X, y = table(40)
    with pytest.raises(ValueError, match="discriminant takes regressors"):
        VineBayesClassifier(discriminant=LogisticRegression()).fit(X, y > 0)
