"""Dissmann's algorithm."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from .._stored import stored
from .._vine.data import VineData
from .._vine.structure import Edge, VineStructure
from .._vine.trees import candidate_edges, maximum_spanning_tree
from ._base import StructureLearner
from ._weights import Weight, check_weight, pair_weights


@stored("dissmann")
class Dissmann(StructureLearner):
    """Take a maximum spanning tree, fit it, and repeat on the conditional variables.

    Parameters
    ----------
    weight : str or callable, default="tau"
        The weight of an edge: absolute Kendall's "tau" or Spearman's "rho"; the "partial"
        correlation of normal scores; "polyserial" (or polychoric) correlation; "nonmonotone",
        the squared cross-moments of polynomials up to degree 4; the "aic" of the selected pair
        copula; or a function `(u, v, sample_weight) -> float` of two columns on the unit scale.

    Examples
    --------
    >>> from skvine.structure import Dissmann
    >>> corr = [[1, 0.8, 0.5], [0.8, 1, 0.6], [0.5, 0.6, 1]]
    >>> [str(edge) for edge in Dissmann().search(corr, 1).trees[0]]
    ['0,1', '1,2']
    """

    def __init__(self, weight: Weight = "tau") -> None:
        self.weight = weight

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        """Yield one maximum spanning tree after another. See `StructureLearner.learn`."""
        tree = None
        for n_nodes in range(data.n_columns, 1, -1):
            first, second, edges = zip(*candidate_edges(data.n_columns, tree), strict=True)
            if len(edges) >= n_nodes:
                weights = pair_weights(self.weight, data, [data._nodes_of(e) for e in edges])
                chosen = maximum_spanning_tree(n_nodes, np.array(first), np.array(second), weights)
                edges = tuple(edges[index] for index in chosen)
            tree = list(edges)
            yield tree

    def _check(self) -> None:
        check_weight("weight", self.weight)
