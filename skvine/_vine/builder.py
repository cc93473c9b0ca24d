"""Fit a vine's pair copulas, tree by tree, on the training rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._core.intervals import Intervals
from .._core.measures import correlation_matrix, legendre_bases, mean_scores
from .._pair.base import EdgeCopula
from .._pair.baseline import Pair
from .._pair.edge import fit_edges, fit_split, refit_edge
from .._pair.selection import PairSelector
from .._utils.typing import Array
from .graph import Link, Node
from .structure import Edge

# From a pair's two arguments on all the rows, the factor on the rows' weights in that pair's fit.
Efficiency: TypeAlias = Callable[[Intervals, Intervals], float]
# From a pair's two columns, the weights of the rows in that pair's fit.
PairWeights: TypeAlias = Callable[[int, int], Array]


class VineBuilder:
    """The training rows, the pairs fitted to them so far, and the tree that comes next.

    `columns` has a node for each column; in regression, for each predictor. `frontier` has the
    nodes that the next tree may join, by their column and conditioning set. `rule` is the
    truncation as the user gave it, and `truncation` the number of trees, if that fixes one.
    `companions` are builders on other rows, such as a mixture's other clusters, which are given
    every tree that this one is. The vine is to start from the columns `conditioning`. With a
    `template`, each edge keeps the family that it has there.
    """

    def __init__(
        self,
        columns: Sequence[Intervals],
        weights: Array,
        selector: PairSelector,
        rule: int | str | None,
        rng: np.random.Generator,
        n_jobs: int | None = None,
        regression: bool = False,
        efficiency: Efficiency | None = None,
        pair_weights: PairWeights | None = None,
        conditioning: tuple[int, ...] = (),
        template: Mapping[Edge, EdgeCopula] | None = None,
    ) -> None:
        self.conditioning, self._template = conditioning, template
        self.n_columns, self.n_rows = len(columns), float(weights.sum())
        self.weights, self.rule, self.rng = weights, rule, rng
        self.truncation = None if isinstance(rule, str | None) else int(rule)
        self._pair_weights = pair_weights
        self.columns = [Node.of_margin(*pair) for pair in enumerate(columns)]
        self.memo: dict[object, object] = {}
        # Chance gains nothing from a column with no value, so it must not move any choice.
        self.absent = {node.column for node in self.columns if node.intervals.missing.all()}
        self._n_jobs, self._efficiency = n_jobs, efficiency
        self._of_response, self._among_columns = selector.for_response, selector
        if regression:
            self._among_columns = selector.for_predictors(self.n_columns - len(self.absent))
        self._links: dict[tuple[Node, Node], Link] = {}
        self.companions: Sequence[VineBuilder] = ()
        self.restart()

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix of the columns' normal scores."""
        return correlation_matrix(
            [mean_scores(node.intervals) for node in self.columns], self.weights
        )

    @cached_property
    def scores(self) -> Array:
        """The columns' `mean_scores`, as (column, row)."""
        return np.array([mean_scores(node.intervals) for node in self.columns])

    @cached_property
    def bases(self) -> Array:
        """The columns' `legendre_bases`."""
        return legendre_bases([node.intervals for node in self.columns], self.weights)

    def restart(self) -> None:
        """Go back to before the first tree. Fitted pairs are remembered."""
        self.frontier = {(node.column, node.given): node for node in self.columns}
        self.last_tree: list[Link] = []
        for companion in self.companions:
            companion.restart()

    def nodes_of(self, edge: Edge) -> tuple[Node, Node]:
        """The two nodes that an edge of the next tree joins."""
        given = frozenset(edge.conditioning)
        try:
            first, second = (self.frontier[column, given] for column in edge.conditioned)
        except KeyError:
            raise ValueError(
                f"structure: the edge {edge} cannot follow the trees before it. Its columns must "
                f"be below {self.n_columns}, and it must join two edges that share a node."
            ) from None
        return first, second

    def join(self, pairs: Sequence[tuple[Node, Node]], rivals: bool = False) -> list[Link]:
        """Fit a copula to each pair of nodes, unless that was done before.

        If the response's pairs are `rivals`, those that cannot gain the most get no whole search.
        """
        new = [pair for pair in pairs if pair not in self._links]
        of_response = replace(self._of_response, rivals=True) if rivals else self._of_response
        self._fit([pair for pair in new if pair[0].column == self.n_columns], of_response)
        self._fit([pair for pair in new if pair[0].column != self.n_columns], self._among_columns)
        return [self._links[pair] for pair in pairs]

    def join_split(self, first: Node, second: Node, cut: float) -> Link:
        """Fit a copula on each side of a cut in the nodes' first conditioning column."""
        pair = self._pair(first, second)
        return Link(first, second, pair.context, *fit_split(self._selector(first), pair, 0, cut))

    def add_tree(self, edges: Iterable[Edge]) -> list[Link]:
        """Fit the next tree."""
        links = self.join([self.nodes_of(edge) for edge in edges])
        for link in self.last_tree:
            link.first.release()
            link.second.release()
        nodes = (n for link in links for n in (link.first_given_second, link.second_given_first))
        self.frontier = {(node.column, node.given): node for node in nodes}
        self.last_tree = links
        for companion in self.companions:
            companion.add_tree(link.edge for link in links)
        return links

    def response_node(self, intervals: Intervals) -> Node:
        """A response, which comes after the columns and is the first node of all its pairs."""
        return Node.of_margin(self.n_columns, intervals)

    def forget_response(self) -> None:
        """Drop the fitted pairs of a response that will not be seen again."""
        self._links = {p: link for p, link in self._links.items() if p[0].column != self.n_columns}

    def _selector(self, first: Node) -> PairSelector:
        return self._of_response if first.column == self.n_columns else self._among_columns

    def _fit(self, nodes: Sequence[tuple[Node, Node]], selector: PairSelector) -> None:
        if not nodes:
            return
        pairs = [self._pair(*own) for own in nodes]
        if self._template is not None:
            for (first, second), pair in zip(nodes, pairs, strict=True):
                edge = Edge((first.column, second.column), first.given)
                fit = refit_edge(self._template[edge], pair, f"the edge {edge}")
                self._links[first, second] = Link(first, second, pair.context, *fit)
            return
        fits = fit_edges(selector, pairs, self._n_jobs)
        for own, pair, (fit, conditioned) in zip(nodes, pairs, fits, strict=True):
            link = self._links[own] = Link(*own, pair.context, *fit)
            if conditioned:
                link.first_given_second.intervals, link.second_given_first.intervals = conditioned

    def _pair(self, first: Node, second: Node) -> Pair:
        x, y = first.intervals, second.intervals
        weights = self.weights
        if self._pair_weights is not None:
            weights = self._pair_weights(first.column, second.column)
        if self._efficiency is not None:
            weights = weights * self._efficiency(x, y)
        return Pair(x, y, weights, [self.columns[c].intervals for c in sorted(first.given)])
