"""Dissmann's algorithm."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._stored import stored
from .._vine.data import VineData
from .._vine.structure import Edge
from ._gaussian import PartialVine
from ._search import CorrelationSearch
from ._spanning import maximum_spanning_tree
from ._weights import Weight, check_weight, weight_matrix


@stored("dissmann")
class Dissmann(CorrelationSearch):
    """Take a maximum spanning tree, fit it, and repeat on the conditional variables.

    Parameters
    ----------
    weight : str or callable, default="tau"
        The weight of an edge: absolute Kendall's "tau" or Spearman's "rho"; the "partial"
        correlation of normal scores; "polyserial" (or polychoric) correlation; "nonmonotone",
        the squared cross-moments of polynomials up to degree 4; the "aic" of the selected pair
        copula; or a function `(u, v, sample_weight) -> float` of two columns on the unit scale.
        `search` has only a correlation matrix, and always takes partial correlations.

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
        for _ in range(data.n_columns - 1):
            cliques = defaultdict(list)
            for node in data._frontier.values():
                cliques[node.given].append(node)
            tree = []
            for given, nodes in cliques.items():
                pairs = [(0, 1)][: len(nodes) - 1]
                if len(nodes) > 2:
                    pairs = maximum_spanning_tree(weight_matrix(self.weight, data, nodes))
                tree += [Edge(sorted((nodes[i].column, nodes[j].column)), given) for i, j in pairs]
            yield tree

    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        return start.completed(n_trees)

    def _check(self) -> None:
        check_weight("weight", self.weight)
