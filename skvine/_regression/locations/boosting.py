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

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.tree import ExtraTreeRegressor

from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from .inputs import Encoded
from .rows import N_REFITS, Rows

_DEEPEST = 16
# The shapes below serve up to about this many rows, and are doubled for more, at most twice.
_ROWS_A_SHAPE, _MOST_DOUBLINGS = 10_000, 2
# Boosting stops after this many rounds that lower the held-out loss by less than this share.
_PATIENCE, _LEAST_GAIN = 20, 1e-3
# Residuals are cut at this many median absolute errors, 2.7 standard deviations of a normal one,
# but no closer than the mean absolute error, or a skewed target's tail would never be reached.
_CUT = 4.0
# Each tree sees its own draw of at most this many rows for each leaf, and the loss so many in all.
_ROWS_A_LEAF, _ROWS_JUDGED = 120, 10_000
# A split tries every input, so each fold keeps only this many: those that go most with the target.
_MOST_INPUTS = 100


class Growth(NamedTuple):
    """The most trees, their learning rate, and the shape of each by scikit-learn's names."""

    n_trees: int
    rate: float
    max_depth: int
    max_leaf_nodes: int | None
    min_samples_leaf: int
    max_features: float

    def for_rows(self, n_rows: int) -> Growth:
        """Many rows bear fewer and larger trees, at a higher rate, whose time is half as much."""
        times = int(np.clip(round(np.log2(n_rows / _ROWS_A_SHAPE)), 0, _MOST_DOUBLINGS))
        return self._replace(
            n_trees=self.n_trees // 2**times,
            rate=self.rate * 2 ** (times / 2),
            max_depth=min(self.max_depth + times, _DEEPEST),
            max_leaf_nodes=self.max_leaf_nodes and self.max_leaf_nodes * 2**times,
        )


# Neither serves every table: on the benchmark the first is up to 20% better, the second up to 8%.
SHALLOW = Growth(300, 0.12, 5, None, 2, 1.0)
DEEP = Growth(120, 0.12, _DEEPEST, 400, 3, 0.7)


@stored("boosted_trees")
@dataclass(frozen=True, eq=False)
class BoostedTrees:
    """All the trees' nodes in a row. A leaf is its own child on both sides."""

    baseline: float
    roots: Array
    features: Array
    thresholds: Array
    children: Array  # (node, side)
    values: Array
    depth: int

    def __post_init__(self) -> None:
        size = len(self.values)
        indices = (self.roots, self.features, self.children)
        if not (
            self.values.shape == self.features.shape == self.thresholds.shape == (size,)
            and self.children.shape == (size, 2)
            and self.roots.ndim == 1
            and all(a.dtype.kind == "i" and a.size and a.min() >= 0 for a in indices)
            and max(self.roots.max(), self.children.max()) < size
            and np.isfinite(self.values).all()
            and np.isfinite(self.baseline)
            and 0 <= self.depth <= _DEEPEST
        ):
            raise ValueError("The arrays of the boosted trees do not fit together.")

    @classmethod
    def of(
        cls, baseline: float, grown: Sequence[ExtraTreeRegressor], rate: float, inputs: Array
    ) -> BoostedTrees:
        """The sum of scikit-learn's trees, whose features were the given `inputs`."""
        trees = [tree.tree_ for tree in grown]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = np.vstack(
            [
                root + np.where(sides < 0, np.arange(len(sides))[:, None], sides)
                for root, tree in zip(roots, trees, strict=True)
                for sides in [np.column_stack([tree.children_left, tree.children_right])]
            ]
        )
        features = np.concatenate([tree.feature for tree in trees])
        # The zeros keep a stored model short.
        return cls(
            baseline,
            roots,
            inputs[np.maximum(features, 0)],
            np.where(features < 0, 0, np.concatenate([tree.threshold for tree in trees])),
            children,
            np.where(features < 0, rate * np.concatenate([t.value[:, 0, 0] for t in trees]), 0),
            max(int(tree.max_depth) for tree in trees),
        )

    def predict(self, matrix: Array) -> Array:
        """The sum of the leaves that each row reaches."""
        width = 100 * len(self.roots)
        sums = in_chunks(lambda rows: self._leaves(matrix[rows]).sum(axis=1), len(matrix), width)
        return self.baseline + sums

    def _leaves(self, matrix: Array) -> Array:
        block = np.ascontiguousarray(matrix, dtype=np.float32)
        starts = np.arange(0, block.size, block.shape[1])[:, None]
        nodes = np.broadcast_to(self.roots, (len(block), len(self.roots)))
        for _ in range(self.depth):
            right = block.take(starts + self.features.take(nodes)) > self.thresholds.take(nodes)
            nodes = self.children.take(2 * nodes + right)
        return self.values.take(nodes)


@stored("tree_location")
@dataclass(frozen=True, eq=False)
class Trees:
    """The trees of each fold, on the inputs' places."""

    folds: tuple[BoostedTrees, ...]

    def __post_init__(self) -> None:
        if not self.folds:
            raise ValueError("A location of trees needs at least one fold.")

    def takes(self, n_inputs: int) -> bool:
        """Whether the model is of so many inputs."""
        return all(fold.features.max() < n_inputs for fold in self.folds)

    def predict(self, x: Encoded) -> Array:
        """The folds' mean prediction."""
        places = x.places
        return np.mean([fold.predict(places) for fold in self.folds], axis=0)


def fit_trees(growth: Growth, rows: Rows, seed: int) -> tuple[Trees, Array]:
    """Boost all folds in step, for as long as their held-out loss falls."""
    growth = growth.for_rows(len(rows))
    # A split reads one input at a time, and is a fifth quicker if its values adjoin.
    places, rng = np.asfortranarray(rows.x.places, np.float32), np.random.RandomState(seed)
    folds = [_Fold(rows, places, out) for out in rows.held_out(N_REFITS)]
    judged, held_out = rows.sample.evenly(_ROWS_JUDGED), np.empty(len(rows))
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
                cut = max(_CUT * float(np.median(np.abs(errors[judged]))), losses[step])
    sums = (
        BoostedTrees.of(fold.start, fold.trees[: best + 1], growth.rate, fold.inputs)
        for fold in folds
    )
    return Trees(tuple(sums)), kept


class _Fold:
    """The trees that are grown without the rows marked `out`, and their sum on all rows."""

    def __init__(self, rows: Rows, places: Array, out: Array) -> None:
        self.rows, self.out, self.seen = rows, np.flatnonzero(out), np.flatnonzero(~out)
        self.start = float(np.average(rows.y, weights=rows.shares * ~out))
        self.inputs, self.places = np.arange(rows.n_inputs), places
        if rows.n_inputs > _MOST_INPUTS:
            self.inputs = _strongest(places, rows.y - self.start, rows.shares * ~out)
            self.places = np.asfortranarray(places[:, self.inputs])
        self.fitted = np.full(len(rows), self.start)
        # Checking weights takes scikit-learn longer than growing a small tree.
        self.weights = rows.sample.weights if np.ptp(rows.sample.weights) else None
        self.trees: list[ExtraTreeRegressor] = []

    def grow(self, growth: Growth, cut: float, rng: np.random.RandomState) -> None:
        """Add a tree for the residuals."""
        seen, most = self.seen, _ROWS_A_LEAF * (growth.max_leaf_nodes or 2**growth.max_depth)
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
        )
        residuals = (self.rows.y[seen] - self.fitted[seen]).clip(-cut, cut)
        weights = None if self.weights is None else self.weights[seen]
        if weights is not None:
            # A leaf must be worth one row, or rows of almost no weight would get their own.
            tree.min_weight_fraction_leaf = min(1 / weights.sum(), 0.5)
        tree.fit(self.places.T.take(seen, axis=1).T, residuals, weights, check_input=False)
        self.fitted += growth.rate * tree.tree_.predict(self.places)[:, 0]
        self.trees.append(tree)


def _strongest(places: Array, y: Array, weights: Array) -> Array:
    """The inputs whose place, or its size, is most correlated with the centred `y`."""
    shares, strengths = weights / weights.sum(), np.zeros(places.shape[1])
    for x in places, np.abs(places):
        strengths += (shares * y @ x) ** 2 / (shares @ x**2 - (shares @ x) ** 2 + 1e-6)
    return np.sort(np.argsort(-strengths, kind="stable")[:_MOST_INPUTS])
