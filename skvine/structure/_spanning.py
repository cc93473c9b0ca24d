"""Maximum spanning trees.

The edges allowed in a vine's next tree form cliques, one for each node of the last, and two
cliques share at most one vertex. So a spanning tree is any spanning tree of each clique.
"""

import numpy as np

from .._typing import Array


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
