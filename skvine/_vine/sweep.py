"""Evaluate a fitted vine one tree at a time, so that a tree's Gaussian pairs share their calls."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._core.intervals import Intervals
from .._pair.base import (
    EdgeCopula,
    context_size,
    density_and_h_functions,
    h_function,
    is_independence,
    log_density,
)
from .._pair.copula import PairCopula
from .._pair.gaussians import batches, condition_gaussians
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .structure import VineStructure

_Key = tuple[int, frozenset[int]]


class _Edge(NamedTuple):
    """The keys of an edge's two arguments, and of each given the other if that is needed."""

    copula: EdgeCopula
    context: tuple[int, ...]
    first: _Key
    second: _Key
    first_after: _Key | None
    second_after: _Key | None


class Sweep:
    """The edges that bear on a vine's density, tree by tree."""

    def __init__(self, structure: VineStructure, copulas: Sequence[Sequence[EdgeCopula]]) -> None:
        self._trees: list[list[_Edge]] = []
        self.n_trees = len(copulas)
        needed: set[_Key] = set()
        for tree, own in zip(structure.trees[::-1], copulas[::-1], strict=True):
            edges = []
            for edge, copula in zip(tree, own, strict=True):
                (a, b), given = edge.conditioned, frozenset(edge.conditioning)
                first, second = (
                    key if key in needed else None for key in ((a, given | {b}), (b, given | {a}))
                )
                if first or second or not is_independence(copula):
                    context = edge.conditioning[: context_size(copula)]
                    edges.append(_Edge(copula, context, (a, given), (b, given), first, second))
            needed = {key for edge in edges for key in (edge.first, edge.second)}
            self._trees.insert(0, edges)

    def log_density(self, columns: Sequence[Intervals]) -> Array:
        """The log density of each row, in memory that does not grow with their number."""

        def piece(rows: slice) -> Array:
            return self.log_density_by_tree([intervals[rows] for intervals in columns]).sum(axis=0)

        return in_chunks(piece, len(columns[0]), len(columns) + 2 * sum(map(len, self._trees)))

    def log_density_by_tree(self, columns: Sequence[Intervals]) -> Array:
        """Each tree's share of the log density, as (tree, row).

        A column may be shorter, with one value for each equal run of rows. An edge that only such
        columns reach is then evaluated once for each run.
        """
        sizes = sorted(set(map(len, columns)))
        terms = {size: np.zeros((len(self._trees), size)) for size in sizes}
        known = {(column, frozenset[int]()): intervals for column, intervals in enumerate(columns)}
        for level, edges in enumerate(self._trees):
            following = dict[_Key, Intervals]()
            for size, totals in terms.items():
                own = [e for e in edges if max(len(known[e.first]), len(known[e.second])) == size]
                given = {k: _stretched(known[k], size) for e in own for k in (e.first, e.second)}
                following |= _apply(own, given, columns, totals[level])
            known = following
        total = terms[sizes[-1]]
        for size in sizes[:-1]:
            total += terms[size].repeat(sizes[-1] // size, axis=1)
        return total


def _stretched(intervals: Intervals, size: int) -> Intervals:
    """Each of the intervals repeated, to so many in all."""
    count = len(intervals)
    return intervals if count == size else intervals[np.arange(count).repeat(size // count)]


def _apply(
    edges: Sequence[_Edge],
    known: Mapping[_Key, Intervals],
    columns: Sequence[Intervals],
    total: Array,
) -> dict[_Key, Intervals]:
    """Add the edges' log densities to `total`, and return what the next tree needs of them."""
    following, gaussians = {}, []
    for edge in edges:
        if isinstance(edge.copula, PairCopula) and edge.copula.family == "gaussian":
            gaussians.append((edge, edge.copula.params[0]))
            continue
        x, y = known[edge.first], known[edge.second]
        context = [_stretched(columns[column], len(total)) for column in edge.context]
        if not is_independence(edge.copula):
            if edge.first_after and edge.second_after:
                logs, following[edge.first_after], following[edge.second_after] = (
                    density_and_h_functions(edge.copula, x, y, context)
                )
                total += logs
                continue
            total += log_density(edge.copula, x, y, context)
        if edge.first_after:
            following[edge.first_after] = h_function(edge.copula, 1, y, x, context)
        if edge.second_after:
            following[edge.second_after] = h_function(edge.copula, 0, x, y, context)
    return following | _apply_gaussians(gaussians, known, total)


def _apply_gaussians(
    gaussians: Sequence[tuple[_Edge, float]], known: Mapping[_Key, Intervals], total: Array
) -> dict[_Key, Intervals]:
    """As `_apply`, for Gaussian edges with their correlations."""
    following = {}
    kinds = [known[e.first].all_points and known[e.second].all_points for e, _ in gaussians]
    for batch in batches(kinds, len(total)):
        edges, rho = zip(*(gaussians[place] for place in batch), strict=True)
        logs, first, second = condition_gaussians(
            np.array(rho),
            Intervals.stack([known[edge.first] for edge in edges]),
            Intervals.stack([known[edge.second] for edge in edges]),
        )
        total += logs.sum(axis=0)
        for place, edge in enumerate(edges):
            for key, intervals in (edge.first_after, first), (edge.second_after, second):
                if key:
                    following[key] = intervals[place]
    return following
