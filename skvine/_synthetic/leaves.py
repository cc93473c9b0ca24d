"""A small decision tree whose leaves hold distributions, kept as plain arrays.

Drawing a value from the leaf of a tree on the other columns follows Reiter (2005), Using CART to
generate partially synthetic public use microdata, Journal of Official Statistics 21.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from .._core.chance import chance_gain
from .._stored import stored
from .._utils.typing import Array

_MOST_LEAVES = 64
# A useless column's best split gains about 3.5 in log-likelihood, as the best of so many would.
_SPLITS_A_COLUMN = 12
# Rows that a leaf needs to show the shape of a distribution.
_LEAF_ROWS = 30
# Leaves keep their quantiles at normal scores that are evenly spaced up to this one.
_LAST_SCORE, _N_QUANTILES = 3.5, 57


@stored("leaves")
@dataclass(frozen=True, eq=False)
class Leaves:
    """A leaf is its own child on both sides. A missing value counts as lower than any value."""

    features: Array
    thresholds: Array
    children: Array  # (node, side)
    values: Array  # (node, 1) for a probability, or (node, quantile)

    def __post_init__(self) -> None:
        size = len(self.values)
        if not (
            self.features.shape == self.thresholds.shape == (size,) != (0,)
            and self.children.shape == (size, 2)
            and self.values.ndim == 2
            and self.values.size
            and np.isfinite(self.values).all()
            and self.features.dtype.kind == self.children.dtype.kind == "i"
            and self.features.min() >= 0
            and np.all((np.arange(size)[:, None] <= self.children) & (self.children < size))
        ):
            raise ValueError("The arrays of a tree do not fit together.")

    @classmethod
    def constant(cls, value: float) -> Leaves:
        """One leaf with one value."""
        return cls(np.zeros(1, int), np.zeros(1), np.zeros((1, 2), int), np.array([[value]]))

    @classmethod
    def of_events(cls, matrix: Array, events: Array) -> Leaves:
        """The probability of an event in each leaf."""
        tree = DecisionTreeClassifier(criterion="entropy", **_settings(matrix, 1 / np.log(2)))
        splits, leaves = _grow(tree, matrix, events)
        hits, sizes = (np.bincount(leaves, w, len(splits[0])) for w in (events, None))
        return cls(*splits, (hits / sizes.clip(1))[:, None])

    @classmethod
    def of_values(cls, matrix: Array, y: Array) -> Leaves:
        """The quantiles of `y` in leaves that differ in its level or its spread."""
        ranks = rankdata(y) - (len(y) + 1) / 2
        targets = np.column_stack([ranks, np.abs(ranks)])
        tree = DecisionTreeRegressor(min_samples_leaf=_LEAF_ROWS, **_settings(matrix, 1.0))
        splits, leaves = _grow(tree, matrix, targets / targets.std(axis=0).clip(1e-9))
        values = np.zeros((len(splits[0]), _N_QUANTILES))
        levels = ndtr(np.linspace(-_LAST_SCORE, _LAST_SCORE, _N_QUANTILES))
        for leaf in np.unique(leaves):
            values[leaf] = np.quantile(y[leaves == leaf], levels, method="hazen")
        return cls(*splits, values)

    def at(self, matrix: Array, scores: Array | float = 0.0) -> Array:
        """Each row's probability, or its quantile at a normal score."""
        rows, nodes = np.arange(len(matrix)), np.zeros(len(matrix), dtype=int)
        while True:
            right = matrix[rows, self.features[nodes]] > self.thresholds[nodes]
            nodes, before = self.children[nodes, right.astype(int)], nodes
            if np.array_equal(nodes, before):
                break
        last = self.values.shape[1] - 1
        place = (np.clip(scores / _LAST_SCORE, -1, 1) + 1) / 2 * last
        low, high = (self.values[nodes, end(place).astype(int)] for end in (np.floor, np.ceil))
        return low + (high - low) * (place % 1)


def _settings(matrix: Array, unit: float) -> dict[str, float]:
    """Split only for more than chance gives. `unit` is the impurity of 1 in log-likelihood."""
    gain = 1 + chance_gain(_SPLITS_A_COLUMN * matrix.shape[1])
    least = unit * gain / len(matrix)
    return {"max_leaf_nodes": _MOST_LEAVES, "min_impurity_decrease": least, "random_state": 0}


def _grow(
    model: DecisionTreeClassifier | DecisionTreeRegressor, matrix: Array, targets: Array
) -> tuple[tuple[Array, Array, Array], Array]:
    """The splits, and each row's leaf. It sees ranks, as single precision would merge dates."""
    columns = [np.unique(np.where(np.isnan(x), -np.inf, x), return_inverse=True) for x in matrix.T]
    ranks = np.column_stack([codes for _, codes in columns])
    tree = model.fit(ranks, targets).tree_
    thresholds = np.zeros(tree.node_count)
    for node in np.flatnonzero(tree.feature >= 0):
        below = int(tree.threshold[node])
        thresholds[node] = columns[tree.feature[node]][0][below : below + 2].mean()
    sides = np.column_stack([tree.children_left, tree.children_right])
    children = np.where(sides < 0, np.arange(len(sides))[:, None], sides)
    return (tree.feature.clip(0), thresholds, children), model.apply(ranks)
