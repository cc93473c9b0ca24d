"""Brechmann and Joe's search among the neighbours of maximum spanning trees."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from .._stored import stored
from .._utils.checks import check_integer
from .._utils.typing import Array
from ._gaussian import PartialVine, gain
from ._search import CorrelationSearch


@stored("neighbor_search")
class NeighborSearch(CorrelationSearch):
    """Try, in each tree, the spanning trees that differ from the maximum one in a single edge.

    Each is judged by its greedy continuation, so the result is never worse than the greedy vine.

    Parameters
    ----------
    n_neighbors : int, default=20
        How many neighbours of each tree are tried: those that lose least in that tree.
    n_kept : int, default=5
        How many of the best vines go on to the next tree.

    Notes
    -----
    Judging a tree by its greedy continuation is our own variant.

    References
    ----------
    * Brechmann and Joe (2015). Truncation of vine copulas using fit indices. Journal of
      Multivariate Analysis 138.

    Examples
    --------
    >>> from skvine.structure import NeighborSearch, random_correlation
    >>> NeighborSearch().search(random_correlation(6, random_state=0), truncation=2).truncation
    2
    """

    def __init__(self, n_neighbors: int = 20, n_kept: int = 5) -> None:
        self.n_neighbors = n_neighbors
        self.n_kept = n_kept

    def _check(self) -> None:
        check_integer("n_neighbors", self.n_neighbors, 0)
        check_integer("n_kept", self.n_kept, 1)

    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        kept = [start]
        for _ in range(n_trees - 1):
            vines = [v.extend(t) for v in kept for t in islice(_trees(v), self.n_neighbors + 1)]
            vines.sort(key=lambda vine: -vine.completed(n_trees).objective)
            kept = vines[: self.n_kept]
        return kept[0].completed(n_trees)


def _trees(vine: PartialVine) -> Iterator[Array]:
    """The maximum spanning tree, then the best one without each of its edges, best first."""
    best = vine.greedy_tree()
    yield best
    pairs, gains = vine.candidates
    ends, own = vine.owner[pairs], gain(vine.partials(best))
    swaps = []
    for place, edge in enumerate(best.T):
        parts = DisjointSet(range(vine.n_vertices))
        for a, b in np.delete(vine.owner[best], place, axis=1).T.tolist():
            parts.merge(a, b)
        side = np.array([parts[vertex] for vertex in range(vine.n_vertices)])[ends]
        others = (side[0] != side[1]) & (pairs != np.sort(edge)[:, None]).any(axis=0)
        if others.any():
            swaps.append((own[place] - gains[others.argmax()], place, others.argmax()))
    for _, place, substitute in sorted(swaps):
        tree = best.copy()
        tree[:, place] = pairs[:, substitute]
        if vine.allows(tree):
            yield tree
