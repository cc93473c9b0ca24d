"""Gradient boosting of trees with random thresholds.

Such trees need no sorting of the inputs, and their sum is smoother than that of the best splits.

References
----------
Friedman (2001). Greedy function approximation: a gradient boosting machine. Annals of Statistics
29, 1189-1232.
Geurts, Ernst and Wehenkel (2006). Extremely randomized trees. Machine Learning 63, 3-42.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.compositions import POSITIONS, Sum
from .._model.functions import Trees
from .._utils.typing import Array
from ._design import N_REFITS, Design
from ._random_trees import Grower, Nodes, Shape

# Trees for many rows grow no deeper than this.
_DEEPEST = 16
# The default shapes serve up to about this many rows, and are doubled for more, at most twice.
_ROWS_A_SHAPE, _MOST_DOUBLINGS = 10_000, 2
# Boosting stops after this many rounds that lower the held-out loss by less than this share.
_PATIENCE, _LEAST_GAIN = 12, 1e-3
# It also stops once the errors are down to this share of the first ones.
_EXACT = 1e-5
# Residuals are cut at this many median absolute errors, 2.7 standard deviations of a normal one,
# but no closer than the mean absolute error, or a skewed target's tail would never be reached.
_CUT = 4.0
# Each tree sees a new draw of at most this many rows times the square root of its leaves.
_ROWS_DRAWN = 680
# The cut is found from at most this many rows.
_ROWS_SCORED = 10_000
# A split tries every input, so each fold keeps only this many: those that go most with the target.
_MOST_INPUTS = 100
# Folds grow their trees together, to share NumPy's overhead, while they hold so many numbers.
_MOST_TOGETHER = 400_000
# Within that size, several trees of a fold fit the same residuals, up to this rate in all.
_MOST_RATE = 0.5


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
    positions, rng = rows.positions.astype(np.float32, order="C"), np.random.default_rng(rows.seed)
    masks = rows.held_out(N_REFITS)
    size = max(_MOST_TOGETHER // (len(rows) * min(rows.n_inputs, _MOST_INPUTS)), 1)
    groups = [
        _Folds(growth, rows, positions, masks[start : start + size], rng)
        for start in range(0, len(masks), size)
    ]
    scored, held_out = rows.sample.evenly(_ROWS_SCORED), np.empty(len(rows))
    losses, best, kept, cut = list[float](), 0, held_out, np.inf
    for step in range(growth.n_trees):
        for folds in groups:
            folds.step(cut)
            held_out[folds.out[1]] = folds.fitted[folds.out]
        errors = rows.y - held_out
        losses.append(float(rows.loss(errors)))
        if not step or losses[step] < losses[best]:
            best, kept = step, held_out.copy()
        if step >= _PATIENCE and losses[best] >= (1 - _LEAST_GAIN) * min(losses[:-_PATIENCE]):
            break
        if losses[step] <= rows.losses(np.array(_EXACT)) * losses[0]:
            break
        if rows.robust and not all(folds.ahead for folds in groups):
            cut = max(_CUT * float(np.median(np.abs(errors[scored]))), losses[step])
    sums = [trees for folds in groups for trees in folds.first_trees(best + 1)]
    return Sum.of(sums, 1 / len(sums)), kept


class _Folds:
    """For each of the `masks`, the trees that are grown without its rows.

    `fitted` has their sums on all rows, as (fold, row).
    """

    def __init__(
        self,
        growth: Growth,
        rows: Design,
        positions: Array,
        masks: list[Array],
        rng: np.random.Generator,
    ) -> None:
        self.growth, self.rows, self.rng = growth, rows, rng
        self.out, self.seen = np.nonzero(masks), [np.flatnonzero(~out) for out in masks]
        shares = [rows.shares * ~out for out in masks]
        self.starts = [float(np.average(rows.y, weights=share)) for share in shares]
        self.fitted = np.outer(self.starts, np.ones(len(rows)))
        self.inputs = np.tile(np.arange(rows.n_inputs), (len(masks), 1))
        places = np.tile(np.arange(len(rows)), (len(masks), 1))
        if rows.n_inputs > _MOST_INPUTS:
            pairs = zip(self.starts, shares, strict=True)
            self.inputs = np.array([_strongest(positions, rows.y - y, w) for y, w in pairs])
            positions = np.vstack([positions.take(inputs, axis=1) for inputs in self.inputs])
            places = np.arange(len(positions)).reshape(len(masks), -1)
        signs = rows.all_signs[self.inputs]
        self.grower = Grower(positions, places, signs, Shape(*growth[2:]), rng)
        room = _MOST_TOGETHER / (places.size * positions.shape[1])
        self.most_at_once = max(int(min(room, _MOST_RATE / growth.rate)), 1)
        # The trees so far, numbered by step and then by fold, and the steps not yet taken.
        self.batches, self.n_grown, self.ahead = list[Nodes](), 0, list[Array]()

    def step(self, cut: float) -> None:
        """Add a tree to each fold, for its residuals held within the `cut`."""
        if not self.ahead:
            # The first trees change the residuals most, so they come fewer at a time.
            n_steps = min(len(self.batches) + 1, self.most_at_once)
            samples = [self._drawn(seen) for seen in n_steps * self.seen]
            residuals = self.growth.rate * (self.rows.y - self.fitted).clip(-cut, cut)
            nodes, values = self.grower.grow(samples, residuals, self.rows.sample.weights)
            self.batches.append(nodes._replace(trees=nodes.trees + self.n_grown))
            self.n_grown += len(samples)
            self.ahead = list(values.reshape(n_steps, *self.fitted.shape))
        self.fitted += self.ahead.pop(0)

    def first_trees(self, count: int) -> list[Trees]:
        """Each fold's sum of its first `count` trees."""
        nodes = Nodes(*map(np.concatenate, zip(*self.batches, strict=True)))
        order, columns = nodes.depths.argsort(kind="stable"), self.rows.columns(POSITIONS)
        steps, folds = np.divmod(nodes.trees[order], len(self.seen))
        return [
            Trees(columns[inputs], start, nodes.features[chosen], nodes.numbers[chosen])
            for fold, (inputs, start) in enumerate(zip(self.inputs, self.starts, strict=True))
            for chosen in [order[(folds == fold) & (steps < count)]]
        ]

    def _drawn(self, seen: Array) -> Array:
        """The rows for one tree: if there are many, one from each of some even stretches."""
        growth = self.growth
        n_leaves = growth.max_leaf_nodes or 2 ** min(growth.max_depth or _DEEPEST, 2 * _DEEPEST)
        most = round(_ROWS_DRAWN * n_leaves**0.5)
        if len(seen) <= most:
            return seen
        # The stretches start at a random place, and have whole rows, so none is drawn twice.
        ends = ((np.arange(most + 1) + self.rng.random()) * (len(seen) / most)).astype(int)
        places = ends[:-1] + (self.rng.random(most) * np.diff(ends)).astype(int)
        return seen.take(places, mode="wrap")


def _strongest(positions: Array, y: Array, weights: Array) -> Array:
    """The inputs whose position, or its size, is most correlated with the centred `y`."""
    shares, strengths = weights / weights.sum(), np.zeros(positions.shape[1])
    for x in positions, np.abs(positions):
        strengths += (shares * y @ x) ** 2 / (shares @ x**2 - (shares @ x) ** 2 + 1e-6)
    return np.sort(np.argsort(-strengths, kind="stable")[:_MOST_INPUTS])
