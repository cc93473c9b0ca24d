"""Evaluate a fitted vine one column at a time.

Sampling, the Rosenblatt transform and regression are all this one walk.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .._core.intervals import Intervals
from .._pair.base import EdgeCopula, context_size
from .._utils.typing import Array
from .chain import Chain, Step
from .structure import VineStructure, edges_by_column

_Key = tuple[int, frozenset[int]]
_NOTHING = frozenset[int]()


class _RouteEdge(NamedTuple):
    """An edge, seen from the later of its two columns."""

    copula: EdgeCopula
    side: int
    context: tuple[int, ...]
    known: _Key
    # The keys of what the edge gives: the earlier column's conditional, and the later one's.
    known_after: _Key
    own_after: _Key


class Route:
    """For an order of the columns, the edges that tie each column to those before it.

    With a `length`, the route ends after that many columns.
    """

    def __init__(
        self,
        structure: VineStructure,
        copulas: Sequence[Sequence[EdgeCopula]],
        order: Sequence[int],
        length: int | None = None,
    ) -> None:
        self.order = tuple(order[:length])
        self.edges: dict[int, list[_RouteEdge]] = {column: [] for column in self.order}
        for column, places in zip(self.order, edges_by_column(structure, order), strict=False):
            for level, index in places:
                edge, copula = structure.trees[level][index], copulas[level][index]
                side = 1 - edge.conditioned.index(column)
                partner, given = edge.conditioned[side], frozenset(edge.conditioning)
                keys = (partner, given), (partner, given | {column}), (column, given | {partner})
                context = edge.conditioning[: context_size(copula)]
                self.edges[column].append(_RouteEdge(copula, side, context, *keys))
        self.needed = {edge.known for edges in self.edges.values() for edge in edges}
        # About how many numbers a walk keeps for each row.
        self.width = len(order) + 2 * sum(map(len, self.edges.values()))


class Walk:
    """The conditional intervals that the columns observed so far hand on to later ones."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._known: dict[_Key, Intervals] = {}

    def chain(self, column: int) -> Chain:
        """The distribution of the next column given all that are observed."""
        return Chain(map(self._step, self._route.edges[column]))

    def observe(
        self, column: int, intervals: Intervals, by_tree: Array | None = None, finish: bool = False
    ) -> Intervals:
        """Take in the next column, and add each edge's log density to its row of `by_tree`.

        With `finish`, the result is the column's intervals given all those before it.
        """
        self._known[column, _NOTHING] = intervals
        edges, needed = self._route.edges[column], self._route.needed
        for level, edge in enumerate(edges):
            step = self._step(edge)
            if by_tree is not None:
                by_tree[level] += step.log_density(intervals)
            if edge.known_after in needed:
                self._known[edge.known_after] = step.condition_known(intervals)
            if finish or edge is not edges[-1] or edge.own_after in needed:
                intervals = step.forward(intervals)
            if edge.own_after in needed:
                self._known[edge.own_after] = intervals
        return intervals

    def draw(self, column: int, levels: Array) -> Array:
        """Take in the next column at the scores `levels` of its conditional distribution.

        This is `observe` after the chain's `backward`, which passes the same values on its way.
        """
        needed = self._route.needed
        for edge in reversed(self._route.edges[column]):
            step = self._step(edge)
            if edge.own_after in needed:
                self._known[edge.own_after] = Intervals(levels, levels)
            levels = step.backward(levels)
            if edge.known_after in needed:
                self._known[edge.known_after] = step.condition_known(Intervals(levels, levels))
        self._known[column, _NOTHING] = Intervals(levels, levels)
        return levels

    def _step(self, edge: _RouteEdge) -> Step:
        context = [self._known[column, _NOTHING] for column in edge.context] if edge.context else ()
        return Step(edge.copula, edge.side, self._known[edge.known], context)
