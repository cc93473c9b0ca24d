"""Maximum spanning trees.

The edges allowed in a vine's next tree form cliques, one for each node of the last, and two
cliques share at most one vertex. So a spanning tree is any spanning tree of each clique.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from .._utils.typing import Array
from .data import VineData, companions, next_nodes
from .edge_weights import Weight, weight_matrix
from .structure import Edge


def spanning_trees(data: VineData, weight: Weight) -> Iterator[list[Edge]]:
    """Dissmann's algorithm: one maximum spanning tree after another."""
    return (next_tree(data, weight) for _ in range(data.n_columns - 1))


def next_tree(data: VineData, weight: Weight, preferred: Collection[Edge] = ()) -> list[Edge]:
    """The maximum spanning tree that lets the vine start from `data.conditioning`.

    It has as many `preferred` edges as it can. Where other rows are given the same trees, an
    edge's weight is its mean over all the samples.
    """
    samples = [data, *companions(data)]
    sizes, early = [sample.n_rows for sample in samples], set(data.conditioning)
    liked = {edge.columns for edge in preferred}
    cliques = defaultdict(list)
    for nodes in zip(*map(next_nodes, samples), strict=True):
        cliques[nodes[0].given].append(nodes)
    tree = []
    for given, clique in cliques.items():
        pairs, columns = [(0, 1)][: len(clique) - 1], [nodes[0].column for nodes in clique]
        if len(clique) > 2:
            by_sample = zip(samples, zip(*clique, strict=True), strict=True)
            matrices = [weight_matrix(weight, sample, nodes) for sample, nodes in by_sample]
            weights = np.average(matrices, 0, sizes) if len(samples) > 1 else matrices[0]
            if liked:
                marks = [[given | {a, b} in liked for a in columns] for b in columns]
                weights = favouring(weights, np.array(marks))
            if early:
                inside = np.array([given | {column} <= early for column in columns])
                weights = favouring(weights, np.outer(inside, inside))
            pairs = maximum_spanning_tree(weights)
        tree += [Edge(sorted((columns[i], columns[j])), given) for i, j in pairs]
    return tree


def starting_trees(
    data: VineData, trees: Iterable[list[Edge]], known: bool
) -> Iterator[list[Edge]]:
    """A learner's `trees`, mended from the first that does not start from `data.conditioning`.

    Mended trees keep what they can of the learner's. A generator counts on its own last tree, so
    later ones are read only if they were `known` in advance.
    """
    early, trees, is_mended = set(data.conditioning), iter(trees), False
    for level in range(1, data.n_columns):
        if (tree := next(trees, None) if known or not is_mended else []) is None:
            return
        is_mended |= sum(edge.columns <= early for edge in tree) < len(early) - level
        yield next_tree(data, "tau", tree) if is_mended else tree


def favouring(weights: Array, marked: Array) -> Array:
    """The weights, with the `marked` ones raised above all others."""
    return weights + marked * (2 * np.ptp(weights) + 1)


def maximum_spanning_tree(weights: Array) -> list[tuple[int, int]]:
    """Prim's algorithm on a clique. Most are tiny, and SciPy's set-up would cost more."""
    best, nearest = weights[0].astype(float), np.zeros(len(weights), dtype=np.intp)
    outside = np.arange(len(weights)) > 0
    edges = []
    for _ in range(len(weights) - 1):
        vertex = int(np.where(outside, best, -np.inf).argmax())
        edges.append((min(vertex, int(nearest[vertex])), max(vertex, int(nearest[vertex]))))
        outside[vertex] = False
        closer = weights[vertex] > best
        best[closer], nearest[closer] = weights[vertex, closer], vertex
    return edges
