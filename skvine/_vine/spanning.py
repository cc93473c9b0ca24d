"""Maximum spanning trees.

The edges allowed in a vine's next tree form cliques, one for each node of the last, and two
cliques share at most one vertex. So a spanning tree is any spanning tree of each clique.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._utils.typing import Array
from .data import VineData, companions, next_nodes
from .edge_weights import Weight, weight_matrix
from .learner import StructureLearner
from .structure import Edge


class TauSpanningTrees(StructureLearner):
    """What `Dissmann()` learns, for the layers under the public learners."""

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        return spanning_trees(data, "tau")


def spanning_trees(data: VineData, weight: Weight) -> Iterator[list[Edge]]:
    """Dissmann's algorithm: one maximum spanning tree after another.

    Where other rows are given the same trees, an edge's weight is its mean over all the samples.
    """
    samples = [data, *companions(data)]
    sizes = [sample.n_rows for sample in samples]
    for _ in range(data.n_columns - 1):
        cliques = defaultdict(list)
        for nodes in zip(*map(next_nodes, samples), strict=True):
            cliques[nodes[0].given].append(nodes)
        tree = []
        for given, clique in cliques.items():
            pairs, columns = [(0, 1)][: len(clique) - 1], [nodes[0].column for nodes in clique]
            if len(clique) > 2:
                by_sample = zip(samples, zip(*clique, strict=True), strict=True)
                weights = [weight_matrix(weight, sample, nodes) for sample, nodes in by_sample]
                pairs = maximum_spanning_tree(
                    np.average(weights, 0, sizes) if len(samples) > 1 else weights[0]
                )
            tree += [Edge(sorted((columns[i], columns[j])), given) for i, j in pairs]
        yield tree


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
