"""Grow several regression trees with random thresholds at once, level by level.

The rows are kept in the order of their nodes. One sparse product then sums the rows beyond a
threshold for every input of every node of a level, in all the trees.

References
----------
Geurts, Ernst and Wehenkel (2006). Extremely randomized trees. Machine Learning 63, 3-42.
"""

from __future__ import annotations

from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._model.functions import Paths
from .._utils.typing import Array

# A node's thresholds are drawn within the range of so many of its rows.
_ROWS_FOR_RANGE = 8
# Gains are raised at random by up to this share, so that chance and not rounding breaks ties.
_JITTER = 1e-3
# Sums in single precision lose a side that has less than this share of its node's weight.
_LEAST_SHARE = 1e-5
# Their error in a mean is within this share of it, and a split must move the means by more.
_ROUNDING = 1e-4


class Shape(NamedTuple):
    """The limits on a tree, by scikit-learn's names."""

    max_depth: int | None
    max_leaf_nodes: int | None
    min_samples_leaf: int
    max_features: float


class Nodes(NamedTuple):
    """The `features` and `numbers` of a `Trees` function, and each node's tree and depth."""

    features: Array
    numbers: Array
    trees: Array
    depths: Array


class _Splits(NamedTuple):
    """Splits in the order of their `nodes`. The children of each in turn follow the roots.

    `middles` lie between the means of the two sides. A split's cost is 1 over the least gain on
    the way to it, so the cheapest are those of a tree that always splits its best leaf.
    """

    nodes: Array
    trees: Array
    features: Array
    thresholds: Array
    middles: Array
    costs: Array


class Grower:
    """Grows trees for several folds on a `table`, which is C-ordered and in single precision.

    `places` says where each (fold, row) lies in the table. `signs` has the shape (fold, input): a
    tree does not fall in an input whose sign is 1, nor rise in one whose sign is -1.
    """

    def __init__(
        self, table: Array, places: Array, signs: Array, shape: Shape, rng: np.random.Generator
    ) -> None:
        self.table, self.places, self.shape, self.rng = table, places, shape, rng
        self.signs = signs.astype(np.float32) if signs.any() else None
        self.lows, self.spans = _ranges(table, places)

    def grow(self, samples: list[Array], y: Array, weights: Array) -> tuple[Nodes, Array]:
        """A least-squares tree for each sample of rows, and its values on all, as (tree, row).

        The samples take the folds in turn. `y` has the shape (fold, row), and `weights` (row,).
        """
        sizes, rows = np.array([len(sample) for sample in samples]), np.concatenate(samples)
        trees, folds = np.arange(len(sizes)).repeat(sizes), np.arange(len(sizes)) % len(y)
        cells = rows + (folds * y.shape[1]).repeat(sizes)
        y, weights = y.take(cells), weights.take(rows)
        levels, limits = self._levels(sizes, self.places.take(cells), y, weights)
        nodes, bounds = self._pruned(levels, limits)
        leaves = Paths(nodes.features, nodes.numbers).leaves(self.table, self.places[folds].T)
        reached = leaves.take(rows * len(sizes) + trees)
        sums, totals = (np.bincount(reached, x, len(bounds)) for x in (weights * y, weights))
        is_leaf = nodes.features < 0
        nodes.numbers[is_leaf] = (sums[is_leaf] / totals[is_leaf]).clip(*bounds[is_leaf].T)
        return nodes, nodes.numbers.take(leaves.T)

    def _levels(
        self, sizes: Array, rows: Array, y: Array, weights: Array
    ) -> tuple[list[_Splits], Array]:
        """The splits of each level, and for each tree the cost from which it has too many."""
        shape, unit, reach = self.shape, weights.max(), np.abs(y).max() or 1
        # What is summed over rows, as (term, row). Equal weights need no sum beside the count.
        terms = np.ones((3 if np.ptp(weights) else 2, len(y)), np.float32)
        terms[0], terms[-1] = weights / unit * y / reach, weights / unit
        nodes = trees = np.arange(n_nodes := len(sizes))
        costs, limits, levels = np.zeros(n_nodes), np.full(n_nodes, np.inf), list[_Splits]()
        for depth in count(1):
            starts, folds = sizes.cumsum() - sizes, trees % len(self.places)
            x = self.table.take(rows, axis=0)
            thresholds = self._thresholds(x, starts, sizes, folds)
            beyond = x > thresholds.repeat(sizes, axis=0)
            right = _sums(terms, starts, beyond)
            totals = np.add.reduceat(terms, starts, axis=1)
            left = totals[:, :, None] - right
            gains = self._gains(left, right, folds, 1 / unit)

            features = gains.argmax(axis=1)
            best = features + np.arange(0, gains.size, gains.shape[1])
            gain = gains.take(best).astype(float)
            # The last term puts a split after its parent, and the better of two children first.
            costs = np.maximum(1 / (gain + 1e-300), costs) + 1e-6 / (gain + 1e-300)
            is_real = gain * totals[-1] > (_ROUNDING * totals[0]) ** 2
            split = np.flatnonzero(is_real & (costs < limits.take(trees)))
            best, trees, costs = best.take(split), trees.take(split), costs.take(split)
            low, high = (side.reshape(len(side), -1).take(best, axis=1) for side in (left, right))
            middles = (low[0] / low[-1] + high[0] / high[-1]) * (reach / 2)
            found = features.take(split), thresholds.take(best), middles
            levels.append(_Splits(nodes.take(split), trees, *found, costs))
            if shape.max_leaf_nodes and 2**depth > shape.max_leaf_nodes:
                limits = _limits(levels, len(limits), shape.max_leaf_nodes - 1)

            counts = np.column_stack([low[1], high[1]]).ravel().astype(np.intp)
            growing = np.flatnonzero(counts >= 2 * shape.min_samples_leaf)
            if depth == shape.max_depth or not len(growing):
                break
            # Each row gets its place among the children that grow. The other rows sort last.
            keys = np.full(2 * len(sizes), len(growing), np.min_scalar_type(len(growing)))
            keys[2 * split.take(growing // 2) + growing % 2] = np.arange(len(growing))
            sides = beyond.take(features.repeat(sizes) + np.arange(0, x.size, x.shape[1]))
            keys = keys.take(np.arange(0, len(keys), 2).repeat(sizes) + sides)
            sizes, nodes, n_nodes = counts.take(growing), n_nodes + growing, n_nodes + len(counts)
            order = keys.argsort(kind="stable")[: sizes.sum()]
            rows, terms = rows.take(order), terms.take(order, axis=1)
            trees, costs = trees.take(growing // 2), costs.take(growing // 2)
        return levels, limits

    def _thresholds(self, x: Array, starts: Array, sizes: Array, folds: Array) -> Array:
        """A threshold for each (node, input), from the rows `x` in the order of their nodes."""
        picks = (self.rng.random((_ROWS_FOR_RANGE, len(sizes))) * sizes).astype(np.intp)
        some = x.take(starts + picks, axis=0)
        lows = some.min(axis=0)
        spans = some.max(axis=0) - lows
        # Where those rows are tied, the input's whole range serves, so a rare level is tried too.
        tied = spans == 0
        lows += tied * (self.lows.take(folds, axis=0) - lows)
        spans += tied * self.spans.take(folds, axis=0)
        return lows + spans * self.rng.random(lows.shape, np.float32)

    def _gains(self, left: Array, right: Array, folds: Array, one_row: float) -> Array:
        """What each (node, input) takes off the squared error; 0 if it may not be split.

        The two sides' sums have the shape (term, node, input). `one_row` is a row's weight.
        """
        allowed = np.minimum(left[1], right[1]) >= self.shape.min_samples_leaf
        total = left[-1] + right[-1]
        if len(left) > 2:
            # A leaf must be worth one row, or rows of almost no weight would get leaves.
            least = np.maximum(_LEAST_SHARE * total, min(one_row, 1) * (1 - _LEAST_SHARE))
            allowed &= np.minimum(left[-1], right[-1]) >= least
        draws = self.rng.random(total.shape, np.float32)
        if self.shape.max_features < 1:
            # A node always tries one input.
            allowed &= draws <= np.maximum(draws.min(axis=1), self.shape.max_features)[:, None]
        steps = right[0] * left[-1] - left[0] * right[-1]
        if self.signs is not None:
            allowed &= steps * self.signs.take(folds, axis=0) >= 0
        spreads = np.abs(left[-1] * right[-1] * total) + 1e-30
        return (allowed * steps) ** 2 / spreads * (1 + _JITTER * draws)

    def _pruned(self, levels: list[_Splits], limits: Array) -> tuple[Nodes, Array]:
        """The nodes within the trees' `limits` of cost, and their values' bounds as (node, end)."""
        splits, n_trees = _Splits(*map(np.concatenate, zip(*levels, strict=True))), len(limits)
        sizes = [n_trees, *(2 * len(level.nodes) for level in levels)]
        is_kept = splits.costs < limits.take(splits.trees)
        features = np.full(sum(sizes), -1, np.min_scalar_type(-self.table.shape[1]))
        numbers = np.zeros(len(features), np.float32)
        features[splits.nodes[is_kept]] = splits.features[is_kept]
        numbers[splits.nodes] = splits.thresholds
        trees = np.append(np.arange(n_trees), splits.trees.repeat(2)).astype(np.int32)
        depths = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        kept = np.flatnonzero(np.append(np.ones(n_trees, bool), is_kept.repeat(2)))
        nodes = Nodes(*(part.take(kept) for part in (features, numbers, trees, depths)))
        return nodes, self._bounds(levels, n_trees, len(features)).take(kept, axis=0)

    def _bounds(self, levels: list[_Splits], n_trees: int, n_nodes: int) -> Array:
        """A constrained split keeps all the values of each side on that side of its middle."""
        bounds, start = np.full((n_nodes, 2), [-np.inf, np.inf]), n_trees
        if self.signs is None:
            return bounds
        for level in levels:
            parents = bounds[level.nodes]
            children = bounds[start : (start := start + 2 * len(parents))].reshape(-1, 2, 2)
            children[:] = parents[:, None]
            middles = level.middles.clip(*parents.T)
            signs = self.signs[level.trees % len(self.signs), level.features]
            for lesser, chosen in enumerate([signs > 0, signs < 0]):
                children[chosen, lesser, 1] = children[chosen, 1 - lesser, 0] = middles[chosen]
        return bounds


def _ranges(table: Array, places: Array) -> tuple[Array, Array]:
    """The least values and the lengths of the ranges, as (fold, input)."""
    lows = np.array([table[rows].min(axis=0) for rows in places])
    return lows, np.array([table[rows].max(axis=0) for rows in places]) - lows


def _sums(terms: Array, starts: Array, marks: Array) -> Array:
    """Each node's sums of the `terms` over the rows with a mark, as (term, node, input)."""
    n_terms, n_rows = terms.shape
    ends = np.full(n_terms * len(starts) + 1, terms.size, np.int32)
    ends[:-1] = (np.arange(0, terms.size, n_rows)[:, None] + starts).ravel()
    rows = np.arange(n_rows, dtype=np.int32)[None].repeat(n_terms, axis=0)
    matrix = csr_array((terms.ravel(), rows.ravel(), ends), shape=(len(ends) - 1, n_rows))
    return (matrix @ marks.astype(np.float32)).reshape(n_terms, len(starts), -1)


def _limits(levels: list[_Splits], n_trees: int, most: int) -> Array:
    """For each tree, the least cost that leaves it at `most` so many cheaper splits."""
    trees = np.concatenate([level.trees for level in levels])
    costs, limits = np.concatenate([level.costs for level in levels]), np.full(n_trees, np.inf)
    for tree in np.flatnonzero(np.bincount(trees) > most):
        limits[tree] = np.partition(costs[trees == tree], most)[most]
    return limits
