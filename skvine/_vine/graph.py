"""A vine while it is fitted: conditional variables, and the links that join them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from .._core.intervals import Intervals
from .._pair.base import EdgeCopula, h_function, log_density
from .._utils.typing import Array
from .structure import Edge


@dataclass(eq=False)
class Node:
    """A column given other columns, on the training rows. Its intervals are computed on demand."""

    column: int
    given: frozenset[int] = frozenset()
    source: Link | None = None

    @classmethod
    def of_margin(cls, column: int, intervals: Intervals) -> Node:
        """A column given nothing."""
        node = cls(column)
        node.intervals = intervals
        return node

    @cached_property
    def intervals(self) -> Intervals:
        link = self.source
        assert link is not None
        if self.column == link.second.column:
            return h_function(
                link.copula, 0, link.first.intervals, link.second.intervals, link.context
            )
        return h_function(link.copula, 1, link.second.intervals, link.first.intervals, link.context)

    def release(self) -> None:
        """Free the intervals, unless they could not be computed again."""
        if self.source is not None:
            vars(self).pop("intervals", None)


@dataclass(eq=False)
class Link:
    """A fitted edge between two nodes with the same conditioning columns."""

    first: Node
    second: Node
    context: Sequence[Intervals]
    copula: EdgeCopula
    loglik: float

    @cached_property
    def edge(self) -> Edge:
        """The edge alone."""
        return Edge((self.first.column, self.second.column), tuple(self.first.given))

    @cached_property
    def first_given_second(self) -> Node:
        """The first column, conditioned on the second as well."""
        return Node(self.first.column, self.first.given | {self.second.column}, self)

    @cached_property
    def second_given_first(self) -> Node:
        """The second column, conditioned on the first as well."""
        return Node(self.second.column, self.second.given | {self.first.column}, self)

    def gain(self, cost: float = 1.0) -> float:
        """The log-likelihood less `cost` for each parameter."""
        return self.loglik - cost * self.copula.n_params

    def log_density(self) -> Array:
        """Each row's share of the log-likelihood."""
        return log_density(self.copula, self.first.intervals, self.second.intervals, self.context)


def trees_under(links: Iterable[Link]) -> list[list[Link]]:
    """The given links and all that they rest on, tree by tree."""
    found, pending = {}, list(links)
    while pending:
        link = pending.pop()
        if link not in found:
            found[link] = len(link.first.given)
            pending.extend(node.source for node in (link.first, link.second) if node.source)
    trees: list[list[Link]] = [[] for _ in range(max(found.values(), default=-1) + 1)]
    for link, level in found.items():
        trees[level].append(link)
    return [sorted(tree, key=lambda link: link.edge.conditioned) for tree in trees]
