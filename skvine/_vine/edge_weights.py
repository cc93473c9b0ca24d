"""How strongly pairs of conditional variables depend on each other."""

from collections.abc import Callable, Sequence
from itertools import combinations, compress

import numpy as np
from scipy.spatial.distance import squareform

from .._core.intervals import Intervals
from .._core.measures import (
    correlation_matrix,
    kendall_tau,
    legendre_basis,
    mean_scores,
    mid_ranks,
    tau_matrix,
)
from .._pair.baseline import Pair
from .._pair.selection import PairSelector
from .._utils.checks import check_option
from .._utils.typing import Array
from .builder import VineBuilder
from .data import VineData
from .graph import Node

Weight = str | Callable[[Array, Array, Array], float]
Pairs = Sequence[tuple[Node, Node]]

# Past this many pairs, tau is computed for the strongest and inferred for the rest.
_EXACT_TAUS = 3000
# Comparing all pairs of rows is quicker than a sort for each pair of columns, up to about here.
_MOST_COMPARISONS = 25_000_000
# The share of the largest weight by which a tie is broken: far more than rounding error.
_TIE = 1e-7


def check_weight(name: str, weight: Weight, options: Sequence[str] = ()) -> None:
    """Require a callable, the name of a weight, or one of the further `options`."""
    if not callable(weight):
        check_option(name, weight, [*WEIGHTS, *options])


def pair_weights(weight: Weight, builder: VineBuilder, pairs: Pairs) -> Array:
    """The weight of each pair; more is stronger."""
    if not callable(weight):
        return WEIGHTS[weight](builder, pairs)
    weights = builder.weights.copy()  # which the user's function may write to
    values = [weight(a.intervals.midpoint, b.intervals.midpoint, weights) for a, b in pairs]
    if not all(np.ndim(value) == 0 and np.isfinite(value) for value in values):
        raise ValueError("A callable weight or screen must return one finite number a pair.")
    return np.array(values, dtype=float)


def weight_matrix(weight: Weight, data: VineData, nodes: Sequence[Node]) -> Array:
    """The weights of all pairs of nodes, with zeros on the diagonal.

    Ranks often give equal weights. The correlation of the scores then decides, and not the columns'
    positions.
    """
    builder = data._builder
    weights = pair_weights(weight, builder, list(combinations(nodes, 2)))
    scale = _TIE * np.abs(weights).max(initial=0)
    matrix = squareform(weights)
    if (np.diff(np.sort(weights)) < 1e-3 * scale).any():
        scores = [mean_scores(node.intervals) for node in nodes]
        matrix += scale * np.abs(correlation_matrix(scores, builder.weights) - np.eye(len(nodes)))
    return matrix


def excess_moments(cross: Array, n_rows: float) -> Array:
    """Squared cross-moments over the last two axes, less what chance alone would give."""
    return (cross * cross).sum(axis=(-2, -1)) - (np.abs(cross) > 1e-6).sum(axis=(-2, -1)) / n_rows


def _tau(builder: VineBuilder, pairs: Pairs) -> Array:
    # A column with no value must not change how the others' taus are found.
    places = {node for node in _nodes(pairs) if not node.intervals.missing.all()}
    known = [a in places and b in places for a, b in pairs]
    taus = np.zeros(len(pairs))
    if any(known):
        taus[known] = _known_taus(builder, list(compress(pairs, known)))
    return taus


def _known_taus(builder: VineBuilder, pairs: Pairs) -> Array:
    places = _nodes(pairs)
    comparisons = (len(builder.weights) * (len(places) + 2)) ** 2 / 2
    few = comparisons <= _MOST_COMPARISONS * min(len(pairs), _EXACT_TAUS)
    if few and not any(node.intervals.missing.any() for node in places):
        matrix = np.abs(tau_matrix([node.intervals.centre for node in places], builder.weights))
        return np.array([matrix[places[a], places[b]] for a, b in pairs])
    taus, exact = np.empty(len(pairs)), np.arange(len(pairs))
    if len(pairs) > _EXACT_TAUS:
        taus = 2 / np.pi * np.arcsin(_correlations(builder, pairs, mean_scores))
        exact = np.argsort(-taus)[:_EXACT_TAUS]
    for index in exact.tolist():
        taus[index] = abs(
            kendall_tau(pairs[index][0].intervals, pairs[index][1].intervals, builder.weights)
        )
    return taus


def _rho(builder: VineBuilder, pairs: Pairs) -> Array:
    return _correlations(
        builder, pairs, lambda intervals: mid_ranks(intervals.centre, builder.weights)
    )


def _partial(builder: VineBuilder, pairs: Pairs) -> Array:
    """-log(1 - rho^2) of the partial correlation, which is what a Gaussian edge would gain."""
    size = len(pairs[0][0].given) + 2 if pairs else 2
    columns = np.array([[a.column, b.column, *a.given] for a, b in pairs], int).reshape(-1, size)
    blocks = builder.correlation[columns[:, :, None], columns[:, None]] + 1e-9 * np.eye(size)
    precision = np.linalg.inv(blocks)
    weights = precision[:, 0, 1] ** 2 / (precision[:, 0, 0] * precision[:, 1, 1])
    return -np.log1p(-np.minimum(weights, 1 - 1e-12))


def _polyserial(builder: VineBuilder, pairs: Pairs) -> Array:
    """The correlation of a Gaussian copula on intervals: polyserial, polychoric or plain."""
    fits = PairSelector(("gaussian",)).baselines(
        [Pair(a.intervals, b.intervals, builder.weights) for a, b in pairs]
    )
    return np.array([np.abs(baseline.fit.params).sum() for baseline in fits if baseline])


def _nonmonotone(builder: VineBuilder, pairs: Pairs) -> Array:
    bases = {node: legendre_basis(node.intervals, builder.weights) for node in _nodes(pairs)}
    return excess_moments(np.array([bases[a] @ bases[b].T for a, b in pairs]), builder.n_rows)


def _aic(builder: VineBuilder, pairs: Pairs) -> Array:
    return np.array([link.gain() for link in builder.join(pairs)])


def _nodes(pairs: Pairs) -> dict[Node, int]:
    distinct = dict.fromkeys(node for pair in pairs for node in pair)
    return {node: place for place, node in enumerate(distinct)}


def _correlations(
    builder: VineBuilder, pairs: Pairs, values: Callable[[Intervals], Array]
) -> Array:
    places = _nodes(pairs)
    matrix = correlation_matrix([values(node.intervals) for node in places], builder.weights)
    return np.abs([matrix[places[a], places[b]] for a, b in pairs])


WEIGHTS = {
    "tau": _tau,
    "rho": _rho,
    "partial": _partial,
    "polyserial": _polyserial,
    "nonmonotone": _nonmonotone,
    "aic": _aic,
}
