"""Effects for ranges of the features, where a few thresholds tell the class and no line can.

The ranges are the leaves of one small tree, pruned to the splits that gain more than chance.
"""

from __future__ import annotations

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from .._core.chance import chance_gain
from .._core.stacking import charges, stack
from .._model.compositions import Sum
from .._model.functions import Trees
from .._utils.typing import Array
from ._classes import ClassDesign, ClassScores

# Rules on a few columns need no more. Twice as many gain nothing on the corpus.
_MOST_LEAVES = 16
# The classes' shares are worth so many rows in each leaf.
_PRIOR_ROWS = 0.5
# The held-out log-likelihood that the ranges must gain for a whole share, and the least share.
_CHARGE, _LEAST_SHARE = 6.0, 0.01


def with_ranges(line: ClassScores, design: ClassDesign) -> ClassScores:
    """The log odds of a `line`, averaged with those of the ranges as far as held-out rows gain."""
    held = design.held
    if not (design.features.columns and held.masks):
        return line
    ranges = design.held_out_scores([_fit_ranges(design, ~out) for out in held.masks])
    # With the classes' shares as a candidate, the ranges earn nothing for damping the line.
    scores = np.stack([line.held_out, ranges, 0 * ranges], axis=3)

    def log_loss(shares: Array) -> tuple[float, Array]:
        loss, excess = held.log_loss(scores @ shares)
        return loss, np.tensordot(excess, scores, 3)

    shares = stack(log_loss, charges(np.array([0, _CHARGE, 0])), 3, _LEAST_SHARE)
    # The ranges keep their share only as far as their gain is more than chance.
    without = np.array([shares[0] + shares[1], 0, shares[2]])
    gain, chance = log_loss(without)[0] - log_loss(shares)[0], chance_gain(1)
    if gain <= chance:
        return line
    shares += (without - shares) * chance / gain
    parts = line.function, _fit_ranges(design, np.ones(len(held.labels), dtype=bool))
    function = Sum(parts, np.outer(shares[:2], np.ones(len(held.shares))), 0 * held.shares)
    return ClassScores(function, scores @ shares, is_log_odds=True)


def _fit_ranges(design: ClassDesign, rows: Array) -> Sum:
    """Log odds over those of the training shares, in each leaf of a tree on the marked rows."""
    held, size = design.held, len(design.features.columns)
    # The normal scores, which have no unit, and the flags of missing values.
    columns, weights = np.arange(size, 3 * size), held.sample.weights[rows]
    table = design.filled_table[rows, size : 3 * size]
    grower = DecisionTreeClassifier(
        criterion="entropy",
        max_leaf_nodes=_MOST_LEAVES,
        # Among n rows, a feature's thresholds are about as many chances as log n separate tests.
        ccp_alpha=chance_gain(size * np.log1p(len(table))) / weights.sum() / np.log(2),
        random_state=0,
    )
    tree = grower.fit(table, held.labels[rows], weights).tree_
    counts = np.zeros((tree.node_count, len(held.shares)))
    np.add.at(counts, (grower.apply(table), held.labels[rows]), weights)
    logs = np.log(counts / held.shares + _PRIOR_ROWS)
    children = np.column_stack([tree.children_left, tree.children_right])
    children = np.where(children < 0, np.arange(tree.node_count)[:, None], children)
    nodes = np.zeros(1, int), tree.feature.clip(0), tree.threshold.copy(), children
    parts = tuple(Trees.from_links(columns, 0.0, *nodes, x - logs.mean(axis=1)) for x in logs.T)
    return Sum(parts, np.eye(len(parts)), np.zeros(len(parts)))
