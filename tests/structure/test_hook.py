"""Learners that see the response, written with public names only."""

import pickle
import re
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator

from skvine import (
    VineCopulaRegressor,
    VineDensity,
    VineOrdinalClassifier,
    VineQuantileRegressor,
    censored,
)
from skvine._vine.learner import selects_predictors
from skvine.structure import CVineGreedy, Dissmann, DVineGreedy, StructureLearner

ONE_VINE = {"n_stages": 1, "n_estimators": 1, "families": ["independence", "gaussian"]}


def manuals_learner():
    page = (Path(__file__).parents[2] / "docs" / "structure.md").read_text("utf-8")
    (code,) = re.findall(r"^class ForwardAIC.*?\n\n\n", page, re.DOTALL | re.MULTILINE)
    names = {"__name__": __name__, "StructureLearner": StructureLearner}
    exec(code, names)
    return names["ForwardAIC"]


ForwardAIC = manuals_learner()


class Calls(StructureLearner):
    """A learner whose hook is a given function."""

    def __init__(self, function):
        self.function = function

    def select_predictors(self, vine):
        return self.function(vine)


@pytest.fixture(scope="module")
def table():
    rng = generator(0)
    X = rng.normal(size=(300, 4)) + rng.normal(size=(300, 1))
    return X, X[:, 0] - X[:, 2] + 0.5 * rng.normal(size=300)


def fit(learner, table, **options):
    return VineCopulaRegressor(learner, **ONE_VINE | options).fit(*table)


@pytest.fixture(scope="module")
def empty(table):
    seen = []
    fit(Calls(lambda vine: seen.append(vine) or ()), table)
    return seen[0]


def test_the_manuals_learner_equals_the_greedy_d_vine(table):
    outside = fit(ForwardAIC(2), table)
    built_in = fit(DVineGreedy(n_candidates=2, score="aic"), table)
    assert_array_equal(outside.predict(table[0]), built_in.predict(table[0]))
    assert len(outside.selection_path_) >= 2
    for step, expected in zip(outside.selection_path_, built_in.selection_path_, strict=True):
        assert step["candidates"] == pytest.approx(expected["candidates"])
    copy = pickle.loads(pickle.dumps(outside))
    assert_array_equal(copy.predict(table[0]), outside.predict(table[0]))


@pytest.mark.parametrize("kind", ["mean", "quantile", "ordinal", "censored", "missing"])
def test_an_outside_learner_serves_every_regression(kind, table):
    X, y = table
    target, cls = y, VineQuantileRegressor if kind == "quantile" else VineCopulaRegressor
    if kind == "ordinal":
        target, cls = np.digitize(y, [-1, 0, 1]), VineOrdinalClassifier
    if kind == "censored":
        target = censored(np.minimum(y, 1), np.where(y <= 1, y, np.inf))
    if kind == "missing":
        X = np.where(generator(1).random(X.shape) < 0.05, np.nan, X)
    model = cls(ForwardAIC(), n_stages=1).fit(X, target)
    assert {0, 2} <= set(model.selected_features_)
    assert np.corrcoef(model.predict(X).reshape(len(X), -1).mean(axis=1), y)[0, 1] > 0.7


@pytest.mark.parametrize("base", [CVineGreedy, DVineGreedy, Dissmann])
def test_an_empty_subclass_equals_its_base(base, table):
    subclass = type("Empty", (base,), {})
    assert selects_predictors(subclass()) == (base is not Dissmann)
    assert_array_equal(*(fit(cls(), table).predict(table[0]) for cls in (base, subclass)))


def test_a_learner_cannot_change_the_data(table):
    def overwriting(u, v, weights):
        u[:], v[:], weights[:] = 0, 0, 0
        return 0.0

    def overwrite(vine):
        for values in vine.weights, vine.residual_scores(), *map(vine.predictor_scores, range(4)):
            values[:] = 0
        vine.screen(vine.unused, overwriting)
        with pytest.raises(FrozenInstanceError):
            vine.order = ()

    def steps(vine):
        overwrite(vine)
        for step in ForwardAIC().select_predictors(vine):
            overwrite(step[0])
            yield step

    changed, plain = (fit(learner, table) for learner in (Calls(steps), ForwardAIC()))
    assert_array_equal(changed.predict(table[0]), plain.predict(table[0]))


@pytest.mark.parametrize("shapes", ["cccc", "dddd", "ccdc", "ddcd"])
def test_gaussian_vines_of_any_shape_give_one_regression(shapes, table):
    def steps(vine, shapes=shapes):
        for column, shape in zip([2, 1, 0, 3], shapes, strict=True):
            (vine,) = vine.extended([column], shape)
            yield vine

    model, d_vine = (
        fit(Calls(function), table, families="gaussian", truncation=None)
        for function in (steps, lambda vine: steps(vine, "dddd"))
    )
    assert list(model.selected_features_) == [2, 1, 0, 3]
    assert not any(step["candidates"] for step in model.selection_path_)
    assert_allclose(model.predict(table[0]), d_vine.predict(table[0]), atol=0.1)


def test_what_a_vine_reports(empty):
    assert (empty.order, empty.unused, empty.loglik, empty.n_params) == ((), (0, 1, 2, 3), 0, 0)
    assert empty.is_continuous
    assert empty.n_rows == empty.weights.sum() == 300
    (vine,) = empty.extended([0])[0].extended([2])
    assert (vine.order, vine.unused) == ((0, 2), (1, 3))
    assert (vine.n_response_params, vine.n_params) == (2, 3)
    assert vine.loglik > 100
    assert vine.pinball_loss(0.5) < 0.5 * empty.pinball_loss([0.5])
    assert abs(np.corrcoef(vine.residual_scores(), vine.predictor_scores(2))[0, 1]) < 0.1
    assert vine.extended([]) == list(vine.screen([])) == []


@pytest.mark.parametrize(
    ("call", "name"),
    [
        *((lambda v, c=c: v.extended(c), "columns") for c in (1, [0], [1, 1], [-1], [4], [1.0])),
        (lambda vine: vine.extended([1], "r"), "shape"),
        (lambda vine: vine.screen([0]), "columns"),
        (lambda vine: vine.screen([1], "best"), "measure"),
        (lambda vine: vine.predictor_scores(-1), "column"),
        *((lambda v, q=q: v.pinball_loss(q), "quantiles") for q in (1.0, [], "a", np.nan)),
    ],
)
def test_a_vine_refuses_bad_arguments(call, name, empty):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call(empty.extended([0])[0])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda vine: None, "yield its vines"),
        (lambda vine: vine.extended([0])[0], "yield its vines"),
        (lambda vine: [0], "yield a ResponseVine"),
        (lambda vine: [vine.extended([0, 1])], "yield a ResponseVine"),
        (lambda vine: [vine], "made from the last one"),
        (lambda vine: vine.extended([0, 2]), "made from the last one"),
        (lambda vine: vine.extended([0])[0].extended([2]), "made from the last one"),
        (lambda vine: [(vine.extended([0])[0], [1.0])], "scores as a dict"),
        (lambda vine: [(vine.extended([0])[0], {9: 1.0})], "scores as a dict"),
        (lambda vine: [(vine.extended([0])[0], {0: "good"})], "scores as a dict"),
    ],
)
def test_a_wrong_step_is_refused_with_the_learners_name(function, message, table):
    with pytest.raises((TypeError, ValueError), match=f"Calls.select_predictors must .*{message}"):
        fit(Calls(function), table, truncation=None)


def test_a_vine_of_another_fit_is_refused(empty, table):
    with pytest.raises(ValueError, match="made from the last one"):
        fit(Calls(lambda vine: empty.extended([0])), table)


def test_a_joint_density_needs_learn(table):
    with pytest.raises(ValueError, match="ForwardAIC defines only select_predictors"):
        VineDensity(ForwardAIC()).fit(table[0])
    with pytest.raises(TypeError, match="abstract"):
        type("Neither", (StructureLearner,), {})()
