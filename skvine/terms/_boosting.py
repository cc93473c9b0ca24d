"""Gradient boosting of trees with random thresholds, kept as plain arrays.

Such trees need no sorting, and their sum is smoother than that of the best splits. scikit-learn
grows them. Holding them as arrays lets `save` write them, and lets a stored model outlive the
version of scikit-learn that fitted it.

References
----------
Friedman (2001). Greedy function approximation: a gradient boosting machine. Annals of Statistics
29, 1189-1232.
Geurts, Ernst and Wehenkel (2006). Extremely randomized trees. Machine Learning 63, 3-42.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.tree import ExtraTreeRegressor

from .._model.compositions import POSITIONS, Sum
from .._model.functions import Trees
from .._utils.typing import Array
from ._design import N_REFITS, Design

# Trees for many rows grow no deeper than this.
_DEEPEST = 16
# The default shapes serve up to about this many rows, and are doubled for more, at most twice.
_ROWS_A_SHAPE, _MOST_DOUBLINGS = 10_000, 2
# Boosting stops after this many rounds that lower the held-out loss by less than this share.
_PATIENCE, _LEAST_GAIN = 20, 1e-3
# Residuals are cut at this many median absolute errors, 2.7 standard deviations of a normal one,
# but no closer than the mean absolute error, or a skewed target's tail would never be reached.
_CUT = 4.0
# Each tree sees a new draw of at most this many rows for each leaf, and the loss so many in all.
_ROWS_A_LEAF, _ROWS_SCORED = 120, 10_000
# A split tries every input, so each fold keeps only this many: those that go most with the target.
_MOST_INPUTS = 100


class Growth(NamedTuple):
    """The most trees, their learning rate, and the shape of each by scikit-learn's names."""

    n_trees: int
    rate: float
    max_depth: int | None
    max_leaf_nodes: int | None
    min_samples_leaf: int
    max_features: float

    def for_rows(self, n_rows: int) -> Growth:
        """Many rows bear fewer and larger trees, at a higher rate, whose time is half as much."""
        times = int(np.clip(round(np.log2(n_rows / _ROWS_A_SHAPE)), 0, _MOST_DOUBLINGS))
        return self._replace(
            n_trees=max(self.n_trees // 2**times, 1),
            rate=self.rate * 2 ** (times / 2),
            max_depth=self.max_depth and max(min(self.max_depth + times, _DEEPEST), self.max_depth),
            max_leaf_nodes=self.max_leaf_nodes and self.max_leaf_nodes * 2**times,
        )


def fit_trees(growth: Growth, rows: Design) -> tuple[Sum, Array]:
    """The mean of the folds' trees, and its held-out predictions.

    All folds are boosted in step, for as long as their held-out loss falls.
    """
    # A split reads one input at a time, and is a fifth quicker if its values adjoin.
    positions, rng = np.asfortranarray(rows.positions, np.float32), np.random.RandomState(rows.seed)
    folds = [_Fold(rows, positions, out) for out in rows.held_out(N_REFITS)]
    scored, held_out = rows.sample.evenly(_ROWS_SCORED), np.empty(len(rows))
    losses, best, kept, cut = list[float](), 0, held_out, np.inf
    with config_context(skip_parameter_validation=True):
        for step in range(growth.n_trees):
            for fold in folds:
                fold.grow(growth, cut, rng)
                held_out[fold.out] = fold.fitted[fold.out]
            errors = rows.y - held_out
            losses.append(float(rows.loss(errors)))
            if not step or losses[step] < losses[best]:
                best, kept = step, held_out.copy()
            if step >= _PATIENCE and losses[best] >= (1 - _LEAST_GAIN) * min(losses[:-_PATIENCE]):
                break
            if rows.robust:
                cut = max(_CUT * float(np.median(np.abs(errors[scored]))), losses[step])
    sums = [fold.first_trees(best + 1, growth.rate) for fold in folds]
    return Sum.of(sums, 1 / len(sums)), kept


class _Fold:
    """The trees that are grown without the rows marked `out`, and their sum on all rows."""

    def __init__(self, rows: Design, positions: Array, out: Array) -> None:
        self.rows, self.out, self.seen = rows, np.flatnonzero(out), np.flatnonzero(~out)
        self.start = float(np.average(rows.y, weights=rows.shares * ~out))
        self.inputs, self.positions = np.arange(rows.n_inputs), positions
        if rows.n_inputs > _MOST_INPUTS:
            self.inputs = _strongest(positions, rows.y - self.start, rows.shares * ~out)
            self.positions = np.asfortranarray(positions[:, self.inputs])
        self.fitted = np.full(len(rows), self.start)
        # Checking weights takes scikit-learn longer than growing a small tree.
        self.weights = rows.sample.weights if np.ptp(rows.sample.weights) else None
        self.signs = rows.all_signs[self.inputs] if rows.constrained else None
        self.trees: list[ExtraTreeRegressor] = []

    def first_trees(self, count: int, rate: float) -> Trees:
        """The sum of the first `count` trees, as plain arrays."""
        trees = [tree.tree_ for tree in self.trees[:count]]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = [
            root + np.where(sides < 0, np.arange(len(sides))[:, None], sides)
            for root, tree in zip(roots, trees, strict=True)
            for sides in [np.column_stack([tree.children_left, tree.children_right])]
        ]
        features = np.concatenate([tree.feature for tree in trees])
        leaves = rate * np.concatenate([tree.value[:, 0, 0] for tree in trees])
        # The zeros keep a stored model short.
        return Trees(
            columns=self.rows.columns(POSITIONS)[self.inputs],
            baseline=self.start,
            roots=roots,
            features=np.maximum(features, 0),
            thresholds=np.where(features < 0, 0, np.concatenate([t.threshold for t in trees])),
            children=np.vstack(children),
            values=np.where(features < 0, leaves, 0),
            depth=max(int(tree.max_depth) for tree in trees),
        )

    def grow(self, growth: Growth, cut: float, rng: np.random.RandomState) -> None:
        """Add a tree for the residuals."""
        seen, most = (
            self.seen,
            _ROWS_A_LEAF * (growth.max_leaf_nodes or 2 ** (growth.max_depth or _DEEPEST)),
        )
        if len(seen) > most:
            # One row from each of so many even stretches.
            seen = seen[
                ((np.arange(most) + rng.random_sample(most)) * len(seen) / most).astype(int)
            ]
        tree = ExtraTreeRegressor(
            max_depth=growth.max_depth,
            max_leaf_nodes=growth.max_leaf_nodes,
            min_samples_leaf=growth.min_samples_leaf,
            max_features=growth.max_features,
            random_state=rng,
            monotonic_cst=self.signs,
        )
        residuals = (self.rows.y[seen] - self.fitted[seen]).clip(-cut, cut)
        weights = None if self.weights is None else self.weights[seen]
        if weights is not None:
            # A leaf must be worth one row, or rows of almost no weight would get leaves.
            tree.min_weight_fraction_leaf = min(1 / weights.sum(), 0.5)
        tree.fit(self.positions.T.take(seen, axis=1).T, residuals, weights, check_input=False)
        self.fitted += growth.rate * tree.tree_.predict(self.positions)[:, 0]
        self.trees.append(tree)


def _strongest(positions: Array, y: Array, weights: Array) -> Array:
    """The inputs whose position, or its size, is most correlated with the centred `y`."""
    shares, strengths = weights / weights.sum(), np.zeros(positions.shape[1])
    for x in positions, np.abs(positions):
        strengths += (shares * y @ x) ** 2 / (shares @ x**2 - (shares @ x) ** 2 + 1e-6)
    return np.sort(np.argsort(-strengths, kind="stable")[:_MOST_INPUTS])
