"""The grower of trees and their stored form, against scikit-learn's trees."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeds import generator
from sklearn.tree import DecisionTreeRegressor

from skvine import terms
from skvine._model.functions import Paths, Trees
from skvine.terms import _boosting, _random_trees
from skvine.terms._functions import walk
from skvine.terms._random_trees import Grower, Shape


def grown(X, y, shape, samples, weights=None, signs=0):
    """The nodes of a tree for each sample, and their values on all rows."""
    places, signs = np.arange(len(X))[None], signs * np.ones((1, X.shape[1]))
    grower = Grower(X.astype(np.float32), places, signs, shape, generator(1))
    return grower.grow(samples, y[None], np.ones(len(X)) if weights is None else weights)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "shape", [Shape(3, None, 1, 1), Shape(None, None, 40, 1), Shape(9, 8, 2, 1)]
)
def test_on_indicators_the_trees_are_the_greedy_ones(shape, weighted, monkeypatch):
    monkeypatch.setattr(_random_trees, "_JITTER", 0)
    rng = generator(0)
    X = 1.0 * (rng.random((900, 6)) < [0.5, 0.5, 0.4, 0.3, 0.3, 0.1])
    y = X @ 0.3 ** np.arange(6) + X[:, 0] * X[:, 2] / 9 + rng.normal(size=900) / 1000
    weights = rng.uniform(1, 4, 900) if weighted else np.ones(900)
    samples = [np.arange(600), np.arange(200, 900)]
    values = grown(X, y, shape, samples, weights)[1]
    for rows, found in zip(samples, values, strict=True):
        peer = DecisionTreeRegressor(**shape._replace(max_features=None)._asdict())
        assert_allclose(found, peer.fit(X[rows], y[rows], weights[rows]).predict(X), atol=1e-6)


@pytest.mark.parametrize("shape", [Shape(4, None, 7, 1), Shape(None, 20, 3, 0.5)])
def test_each_leaf_has_enough_rows_and_their_mean(shape):
    rng = generator(0)
    X, y, weights = rng.normal(size=(500, 4)), rng.normal(size=500), rng.uniform(1, 9, 500)
    nodes, (values,) = grown(X, y, shape, [np.arange(500)], weights)
    paths = Paths(nodes.features, nodes.numbers)
    leaves = paths.leaves(X.astype(np.float32), np.arange(500)[:, None])[:, 0]
    assert paths.depth == nodes.depths.max() == (shape.max_depth or paths.depth)
    assert len(set(leaves)) == np.sum(nodes.features < 0)
    assert len(set(leaves)) == (shape.max_leaf_nodes or len(set(leaves)))
    for leaf in set(leaves):
        rows = leaves == leaf
        assert rows.sum() >= shape.min_samples_leaf
        assert_allclose(values[rows], np.average(y[rows], weights=weights[rows]), atol=1e-6)


def test_a_constrained_tree_keeps_its_signs_on_noise():
    rng = generator(0)
    X, y = rng.normal(size=(400, 3)), rng.normal(size=400)
    nodes = grown(X, y, Shape(8, 60, 2, 1), 5 * [np.arange(400)], signs=np.array([1, -1, 0]))[0]
    trees = Trees(np.arange(3), 0.0, nodes.features, nodes.numbers)
    for move in [0.3, 0, 0], [0, -0.3, 0]:
        changes = trees.evaluate(X + move) - trees.evaluate(X)
        assert changes.min() >= 0 < changes.max()


def test_rows_of_almost_no_weight_get_no_leaf():
    X, weights = np.arange(100.0)[:, None], np.repeat([1, 1e-12], 50)
    values = grown(X, 1e3 * (X[:, 0] >= 50), Shape(6, None, 2, 1), [np.arange(100)], weights)[1]
    assert np.abs(values).max() < 1e-6


@pytest.mark.parametrize("together", [1, 10**7])
@pytest.mark.parametrize("n_inputs", [3, 120])
def test_the_stored_trees_give_the_held_out_predictions(n_inputs, together, monkeypatch):
    monkeypatch.setattr(_boosting, "_MOST_TOGETHER", together)
    X, calls = generator(0).normal(size=(150, n_inputs)), []

    def fit_trees(growth, rows):
        calls.append((rows, *_boosting.fit_trees(growth, rows)))
        return calls[-1][1:]

    monkeypatch.setattr(terms._terms, "fit_trees", fit_trees)
    terms.Trees(14).fit(X, X[:, 0] + np.abs(X[:, 1]))
    rows, function, held_out = calls[0]
    for out, trees in zip(rows.held_out(5), function.parts, strict=True):
        assert 7 < trees.n_trees <= 14
        assert_allclose(trees.evaluate(rows.table[out])[:, 0], held_out[out], atol=1e-12)


def test_linked_nodes_predict_as_their_tree():
    rng = generator(0)
    X, y = rng.normal(size=(300, 3)), rng.normal(size=200)
    peer = DecisionTreeRegressor(min_samples_leaf=3).fit(X[:200], y)
    tree, own = peer.tree_, np.arange(peer.tree_.node_count)[:, None]
    children = np.column_stack([tree.children_left, tree.children_right])
    links = tree.feature.clip(0), tree.threshold, np.where(children < 0, own, children)
    trees = Trees.from_links(np.arange(3), 0.0, own[0], *links, tree.value.ravel())
    assert_array_equal(trees.evaluate(X)[:, 0], peer.predict(X))


@pytest.mark.parametrize("features", [[0], [0, -1], [-1, 0, -1], [1, -1, -1], [0, -2, -1]])
def test_nodes_that_are_no_trees_are_refused(features):
    with pytest.raises(ValueError, match="do not fit together"):
        Trees(np.arange(1), 0.0, np.array(features), np.zeros(len(features)))


def test_links_that_form_a_circle_are_refused():
    children, zeros = np.array([[1, 1], [0, 0]]), np.zeros(2, int)
    with pytest.raises(ValueError, match="do not fit together"):
        Trees.from_links(np.arange(1), 0.0, zeros[:1], zeros, zeros, children, 1.0 * zeros)


def test_a_node_is_stored_in_five_bytes_even_after_a_prediction():
    X = generator(0).normal(size=(600, 3))
    model = terms.Trees(20, max_depth=9).fit(X, np.sin(2 * X).sum(axis=1))
    model.predict(X)
    trees = next(part for part in walk(model._function_) if isinstance(part, Trees))
    assert len(pickle.dumps(trees)) < 5 * len(trees.features) + 600


def test_a_draw_of_most_rows_takes_none_twice_and_reaches_all():
    folds = SimpleNamespace(growth=_boosting.Growth(1, 0.1, 2, None, 1, 1.0), rng=generator(0))
    draws = [_boosting._Folds._drawn(folds, np.arange(1600)) for _ in range(30)]
    assert {(len(rows), len(set(rows))) for rows in draws} == {(1360, 1360)}
    assert len(np.unique(draws)) == 1600
