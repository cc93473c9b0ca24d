"""The automatic location model: gradient-boosted trees, kept as plain arrays.

scikit-learn grows the trees. Holding them as arrays lets `save` write them, and lets a stored
model outlive the version of scikit-learn that fitted it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import GradientBoostingRegressor

from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array

# Prediction descends this many levels, so it is part of the stored format.
_DEPTH = 6
_SETTINGS = {"learning_rate": 0.05, "max_leaf_nodes": 24, "min_samples_leaf": 3}
_MAX_TREES = 400
_ROWS_A_TREE = 5000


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
        ):
            raise ValueError("The arrays of the boosted trees do not fit together.")

    @classmethod
    def grow(cls, matrix: Array, y: Array, weights: Array, seed: int) -> BoostedTrees:
        """Grow all the trees; `first` then keeps as many as serve held-out rows."""
        centre = np.average(y, weights=weights)
        scale = np.abs(y - centre).max() or 1.0
        if len(y) < 4:
            matrix, y, weights = (np.repeat(a, 4, axis=0) for a in (matrix, y, weights))
        model = GradientBoostingRegressor(
            n_estimators=_MAX_TREES,
            subsample=min(0.6, _ROWS_A_TREE / len(y)),
            max_features=0.5,
            max_depth=_DEPTH,
            init="zero",
            random_state=seed,
            **_SETTINGS,
        ).fit(matrix, (y - centre) / scale, sample_weight=weights)
        trees = [stage.tree_ for stage in model.estimators_[:, 0]]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = np.vstack(
            [
                root + np.where(sides < 0, np.arange(len(sides))[:, None], sides)
                for root, tree in zip(roots, trees, strict=True)
                for sides in [np.column_stack([tree.children_left, tree.children_right])]
            ]
        )
        return cls(
            float(centre),
            roots,
            np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
            np.concatenate([tree.threshold for tree in trees]),
            children,
            np.concatenate([tree.value[:, 0, 0] for tree in trees]) * scale * model.learning_rate,
        )

    def first(self, n_trees: int) -> BoostedTrees:
        """The model of the first trees."""
        nodes = slice(self.roots[n_trees] if n_trees < len(self.roots) else None)
        arrays = self.features, self.thresholds, self.children, self.values
        return BoostedTrees(self.baseline, self.roots[:n_trees], *(a[nodes] for a in arrays))

    def predict(self, matrix: Array) -> Array:
        """The sum of the leaves that each row reaches."""
        width = 100 * len(self.roots)
        sums = in_chunks(lambda rows: self._leaves(matrix[rows]).sum(axis=1), len(matrix), width)
        return self.baseline + sums

    def losses(self, matrix: Array, y: Array, weights: Array) -> Array:
        """The absolute error after each tree, on some of the rows if they are many."""
        rows = slice(None, None, -(-len(y) // _ROWS_A_TREE))
        errors = self._leaves(matrix[rows]).cumsum(axis=1) + (self.baseline - y[rows])[:, None]
        return weights[rows] @ np.abs(errors)

    def _leaves(self, matrix: Array) -> Array:
        block = np.ascontiguousarray(matrix, dtype=np.float32)
        starts = np.arange(0, block.size, block.shape[1])[:, None]
        nodes = self.roots
        for _ in range(_DEPTH):
            right = block.take(starts + self.features.take(nodes)) > self.thresholds.take(nodes)
            nodes = self.children.take(2 * nodes + right)
        return self.values.take(nodes)
