"""The training data as a structure learner sees it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._core.cells import Cells
from .._core.measures import correlation_matrix, mean_scores
from .._pair.edge import fit_edge
from .._pair.selection import PairSelector
from .._utils.parallel import run_all
from .._utils.typing import Array
from .graph import Link, Node
from .structure import Edge


class VineData:
    """What `StructureLearner.learn` is given. Estimators build it; users only read it.

    Attributes
    ----------
    n_columns : int
        Number of columns. In regression these are the predictors.
    n_rows : float
        The total weight of the rows.
    weights : ndarray
        The weight of each distinct row.
    truncation : int or None
        The number of trees wanted, where it is fixed in advance.
    rng : numpy.random.Generator
        The source of all randomness, seeded by the estimator.
    """

    def __init__(
        self,
        columns: Sequence[Cells],
        weights: Array,
        selector: PairSelector,
        truncation: int | None,
        rng: np.random.Generator,
        n_jobs: int | None = None,
        regression: bool = False,
    ) -> None:
        self.n_columns, self.n_rows = len(columns), float(weights.sum())
        self.weights, self.truncation, self.rng = weights, truncation, rng
        self._selector, self._n_jobs = selector, n_jobs
        self._among_columns = selector.for_predictors if regression else selector
        self._margins = [Node.of_margin(*pair) for pair in enumerate(columns)]
        self._links: dict[tuple[Node, Node], Link] = {}
        self._searches: dict[object, Any] = {}
        self._restart()

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix of the columns' normal scores."""
        return correlation_matrix([mean_scores(node.cells) for node in self._margins], self.weights)

    def scores(self, edge: Edge) -> tuple[Array, Array]:
        """Normal scores of an edge's two columns, each given its conditioning columns.

        Parameters
        ----------
        edge : Edge
            An edge allowed in the next tree, after those that the learner has yielded.

        Returns
        -------
        tuple of two ndarrays
            One score a row. A discrete value has the mean of its interval, a missing one 0.
        """
        first, second = self._nodes_of(edge)
        return mean_scores(first.cells), mean_scores(second.cells)

    def _restart(self) -> None:
        """Go back to before the first tree. Fitted pairs are remembered."""
        self._frontier = {(node.column, node.given): node for node in self._margins}
        self._last_tree: list[Link] = []

    def _nodes_of(self, edge: Edge) -> tuple[Node, Node]:
        given = frozenset(edge.conditioning)
        try:
            first, second = (self._frontier[column, given] for column in edge.conditioned)
        except KeyError:
            raise ValueError(
                f"structure: the edge {edge} cannot follow the trees before it. Its columns must "
                f"be below {self.n_columns}, and it must join two edges that share a node."
            ) from None
        return first, second

    def _context(self, node: Node) -> list[Cells]:
        return [self._margins[column].cells for column in sorted(node.given)]

    def _rules(self, first: Node) -> PairSelector:
        """A response is always the first node of its pairs, and comes after the columns."""
        return self._selector if first.column == self.n_columns else self._among_columns

    def _forget(self, column: int) -> None:
        """Drop the fitted pairs of a response that will not be seen again."""
        self._links = {pair: link for pair, link in self._links.items() if pair[0].column != column}

    def _join(self, pairs: Sequence[tuple[Node, Node]]) -> list[Link]:
        """Fit a copula to each pair of nodes, unless that was done before."""
        new = [pair for pair in pairs if pair not in self._links]
        tasks = [(self._rules(a), a.cells, b.cells, self.weights, self._context(a)) for a, b in new]
        for pair, task, fit in zip(new, tasks, run_all(fit_edge, tasks, self._n_jobs), strict=True):
            self._links[pair] = Link(*pair, task[-1], *fit)
        return [self._links[pair] for pair in pairs]

    def _add_tree(self, edges: Iterable[Edge]) -> list[Link]:
        """Fit the next tree."""
        links = self._join([self._nodes_of(edge) for edge in edges])
        for link in self._last_tree:
            link.first.release()
            link.second.release()
        nodes = (n for link in links for n in (link.first_given_second, link.second_given_first))
        self._frontier = {(node.column, node.given): node for node in nodes}
        self._last_tree = links
        return links
