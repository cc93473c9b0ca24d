"""Dissmann's algorithm."""

from collections.abc import Iterator

import numpy as np

from .._stored import stored
from .._vine.data import VineData
from .._vine.edge_weights import Weight, check_weight
from .._vine.spanning import spanning_trees
from .._vine.structure import Edge
from ._gaussian import PartialVine
from ._search import CorrelationSearch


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

    Notes
    -----
    The "nonmonotone" weight is our own.

    References
    ----------
    * Dissmann, Brechmann, Czado and Kurowicka (2013). Selecting and estimating regular vine copulae
      and application to financial returns. Computational Statistics & Data Analysis 59.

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
        return spanning_trees(data, self.weight)

    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        return start.completed(n_trees)

    def _check(self) -> None:
        check_weight("weight", self.weight)
