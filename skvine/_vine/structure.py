"""The trees of a regular vine."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import index
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import DisjointSet

from .._stored import stored
from .._utils.checks import check_integer
from .._utils.limits import check_columns, check_pairs
from .._utils.typing import Array

# A regression adds a location and a response to the user's columns.
_SPARE_COLUMNS = 2


@stored("edge")
@dataclass(frozen=True, init=False)
class Edge:
    """Two columns, joined given some others.

    Parameters
    ----------
    conditioned : pair of int
        The two columns, in the order in which the edge's pair copula takes them.
    conditioning : sequence of int, default=()
        The columns held fixed. They are kept sorted.
    """

    conditioned: tuple[int, int]
    conditioning: tuple[int, ...]

    def __init__(self, conditioned: Iterable[int], conditioning: Iterable[int] = ()) -> None:
        try:
            pair, given = tuple(map(index, conditioned)), tuple(sorted(map(index, conditioning)))
        except TypeError:
            pair = given = ()
        if len(pair) != 2 or len({*pair, *given}) != len(given) + 2 or min(pair + given) < 0:
            raise ValueError(
                "An edge needs two conditioned columns and any conditioning ones, all distinct "
                f"positions from 0; got {conditioned!r} given {conditioning!r}."
            )
        vars(self).update(conditioned=pair, conditioning=given)

    @property
    def columns(self) -> frozenset[int]:
        """All the columns, conditioned and conditioning."""
        return frozenset(self.conditioned + self.conditioning)

    def __str__(self) -> str:
        parts = (self.conditioned, self.conditioning)
        return "|".join(",".join(map(str, part)) for part in parts if part)


@stored("vine_structure")
@dataclass(frozen=True, eq=False, init=False, repr=False)
class VineStructure:
    """The trees of a regular vine, which may be truncated. Immutable.

    Two structures are equal if they have the same edges, in whatever order.

    Parameters
    ----------
    n_columns : int
        Number of columns.
    trees : sequence of sequences of Edge
        The first trees. An edge may also be given as `(conditioned, conditioning)`.

    References
    ----------
    * Bedford and Cooke (2002). Vines: a new graphical model for dependent random variables. Annals
      of Statistics 30.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, sections 2.3.1 and 2.3.2.

    Examples
    --------
    >>> from skvine import VineStructure
    >>> VineStructure.d_vine([2, 0, 1])
    <VineStructure on 3 columns: 2,0 0,1; 2,1|0>
    >>> VineStructure.d_vine([2, 0, 1]) == VineStructure.c_vine([0, 1, 2])
    True
    """

    n_columns: int
    trees: tuple[tuple[Edge, ...], ...]

    def __init__(self, n_columns: int, trees: Iterable[Iterable[Edge | Sequence[Any]]]) -> None:
        check_integer("n_columns", n_columns, 0)
        check_columns("The structure", n_columns, _SPARE_COLUMNS)
        edges = tuple(tuple(map(as_edge, tree)) for tree in trees)
        _check_trees(n_columns, edges)
        vars(self).update(n_columns=int(n_columns), trees=edges)

    @classmethod
    def c_vine(cls, order: Iterable[int], truncation: int | None = None) -> VineStructure:
        """The vine whose trees are stars, with their roots in `order`."""
        columns = _permutation(order)
        trees = [
            [Edge((columns[level], column), columns[:level]) for column in columns[level + 1 :]]
            for level in range(_n_trees_to_write(len(columns), truncation))
        ]
        return cls(len(columns), trees)

    @classmethod
    def d_vine(cls, order: Iterable[int], truncation: int | None = None) -> VineStructure:
        """The vine whose first tree is the path through `order`."""
        columns = _permutation(order)
        levels = range(_n_trees_to_write(len(columns), truncation))
        trees = [path_tree(columns, level) for level in levels]
        return cls(len(columns), trees)

    @classmethod
    def from_array(cls, array: ArrayLike, truncation: int | None = None) -> VineStructure:
        """Read a triangular vine array.

        Parameters
        ----------
        array : array-like of shape (n_columns, n_columns)
            In tree t + 1, `array[t, j]` is joined to `array[j, j]` given `array[:t, j]`. Columns
            are numbered from 0, or from 1 as in the literature. Lower numbers mark unused rows.
            A lower triangular array, as R's VineCopula has, is that one turned by 180 degrees.
        truncation : int, optional
            Read only this many trees.

        Returns
        -------
        VineStructure
            The vine that the array describes.
        """
        matrix = np.asarray(array)
        square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
        if not (square and matrix.dtype.kind in "iuf" and np.all(matrix == np.round(matrix))):
            raise ValueError("array must be a square matrix of whole numbers.")
        matrix = matrix.astype(int)
        above, below = (
            matrix[np.triu_indices_from(matrix, 1)],
            matrix[np.tril_indices_from(matrix, -1)],
        )
        # One filler above the diagonal, which may be 0 in either numbering, leaves the trees below.
        if len(above) and above.min() == above.max() < min(below.max(), 1):
            matrix = matrix[::-1, ::-1]
        matrix = matrix - (matrix.diagonal().min() == 1)
        if sorted(order := matrix.diagonal().tolist()) != list(range(len(matrix))):
            raise ValueError(
                "The diagonal of array must hold each column once, numbered from 0 or from 1. Give "
                "vinecopulib's matrix, which has them on the other diagonal, as matrix[:, ::-1]."
            )
        levels = range(n_trees_of(len(order), truncation))
        used = next((t for t in levels if np.all(matrix[t, t + 1 :] < 0)), len(levels))
        if any(np.any(matrix[t, t + 1 :] >= 0) for t in levels[used:]):
            raise ValueError(
                f"array leaves tree {used + 1} unused, but has entries for later trees."
            )
        trees = []
        for level in range(_n_trees_to_write(len(order), used)):
            later = range(level + 1, len(order))
            trees.append([Edge((matrix[level, j], order[j]), matrix[:level, j]) for j in later])
        return cls(len(order), trees)

    def to_array(self) -> Array:
        """The vine array that `from_array` reads, numbered from 0, with -1 where unused."""
        matrix = np.full((self.n_columns, self.n_columns), -1)
        for j, (column, places) in enumerate(
            zip(self.order, edges_by_column(self, self.order), strict=True)
        ):
            matrix[j, j] = column
            for level, place in places:
                matrix[level, j] = sum(self.trees[level][place].conditioned) - column
        return matrix

    @property
    def truncation(self) -> int:
        """Number of trees."""
        return len(self.trees)

    def truncate(self, truncation: int | None) -> VineStructure:
        """The structure of the first `truncation` trees."""
        return VineStructure(self.n_columns, self.trees[: n_trees_of(self.n_columns, truncation)])

    @cached_property
    def order(self) -> tuple[int, ...]:
        """An order in which each column can be sampled given those before it."""
        order = sampling_order(self)
        assert order is not None  # every vine has a leaf
        return order

    def __eq__(self, other: object) -> bool:
        return isinstance(other, VineStructure) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        if sum(map(len, self.trees)) > 15 or not self.trees:
            return f"<VineStructure on {self.n_columns} columns: {self.truncation} trees>"
        edges = "; ".join(" ".join(map(str, tree)) for tree in self.trees)
        return f"<VineStructure on {self.n_columns} columns: {edges}>"

    @cached_property
    def _identity(self) -> tuple[int, frozenset[frozenset[int]]]:
        return self.n_columns, frozenset(edge.columns for tree in self.trees for edge in tree)


@stored("ordered_structure")
@dataclass(frozen=True, eq=False, init=False, repr=False)
class OrderedStructure(VineStructure):
    """A structure that came with its order, on which the Rosenblatt transform depends."""

    given_order: tuple[int, ...] | None

    def __init__(
        self,
        n_columns: int,
        trees: Iterable[Iterable[Edge | Sequence[Any]]],
        given_order: Iterable[int] | None = None,
    ) -> None:
        super().__init__(n_columns, trees)
        order = self.order if given_order is None else tuple(_permutation(given_order))
        if len(order) != n_columns:
            raise ValueError(f"order must hold {n_columns} columns; got {len(order)}.")
        edges_by_column(self, order)  # refuses an order that the trees do not allow
        vars(self).update(given_order=order, order=order)

    def truncate(self, truncation: int | None) -> VineStructure:
        """The structure of the first `truncation` trees, in the same order."""
        return OrderedStructure(self.n_columns, super().truncate(truncation).trees, self.order)


def sampling_order(
    structure: VineStructure, first: Iterable[int] = (), last: int | None = None
) -> tuple[int, ...] | None:
    """An order that starts with the columns `first` and ends with `last`, or None."""
    early, ranks = set(first), np.ones(structure.n_columns, dtype=int)
    ranks[list(early)] = 0
    if last is not None:
        ranks[last] = 2
    order = ranked_order(structure, ranks)
    fits = set(order[: len(early)]) == early and (last is None or order[-1] == last)
    return order if fits else None


def ranked_order(structure: VineStructure, ranks: Array) -> tuple[int, ...]:
    """An order in which columns of a higher rank come as late as the trees allow.

    A column can come last if it is in only one edge of each tree. It stays so when another
    such column is taken away, so taking them greedily finds an order by rank if there is one.
    """
    edges: list[list[Edge]] = [[] for _ in range(structure.n_columns)]
    for edge in (edge for tree in structure.trees for edge in tree):
        for column in edge.conditioned + edge.conditioning:
            edges[column].append(edge)
    counts = np.array([len(own) for own in edges])
    appearing = [c for tree in structure.trees[:1] for edge in tree for c in edge.conditioned]
    lateness = np.argsort(list(dict.fromkeys([*appearing, *range(structure.n_columns)])))
    lateness += structure.n_columns * ranks
    left, order = set(range(structure.n_columns)), list[int]()
    while left:
        leaves = np.flatnonzero(counts == min(structure.truncation, len(left) - 1))
        column = leaves[lateness[leaves].argmax()]
        for edge in edges[column]:
            if edge.columns <= left:
                counts[list(edge.columns)] -= 1
        counts[column] = -1
        left.remove(column)
        order.append(int(column))
    return tuple(reversed(order))


def starting_from(structure: VineStructure, columns: Sequence[int]) -> VineStructure:
    """The structure with an `order` that starts from some columns, which its trees must allow."""
    if set(structure.order[: len(columns)]) == set(columns):
        return structure
    return OrderedStructure(
        structure.n_columns, structure.trees, sampling_order(structure, columns)
    )


def edges_by_column(structure: VineStructure, order: Sequence[int]) -> list[list[tuple[int, int]]]:
    """For each column of `order`, the tree and place of its edges to earlier columns."""
    position = {column: place for place, column in enumerate(order)}
    chains: list[list[tuple[int, int]]] = [[] for _ in order]
    for level, tree in enumerate(structure.trees):
        for place, edge in enumerate(tree):
            chains[max(position[column] for column in edge.columns)].append((level, place))
    for place, chain in enumerate(chains):
        if [level for level, _ in chain] != list(range(min(place, structure.truncation))):
            raise ValueError("The columns of this vine cannot be taken in that order.")
    return chains


def path_tree(order: Sequence[int], level: int) -> list[Edge]:
    """The tree at `level`, from 0, of the D-vine through `order`."""
    return [
        Edge((order[first], order[last]), order[first + 1 : last])
        for first, last in enumerate(range(level + 1, len(order)))
    ]


def as_edge(edge: Any) -> Edge:
    """An edge from itself, from two columns, or from its two parts."""
    if isinstance(edge, Edge):
        return edge
    parts = tuple(edge) if np.iterable(edge) else ()
    return Edge(*parts) if len(parts) == 2 and np.iterable(parts[0]) else Edge(parts or edge)


def n_trees_of(n_columns: int, truncation: int | None) -> int:
    """The number of trees that a truncation level leaves."""
    check_integer("truncation", truncation, 0, also=[None])
    return max(min(n_columns - 1, n_columns if truncation is None else truncation), 0)


def _n_trees_to_write(n_columns: int, truncation: int | None) -> int:
    """`n_trees_of`, for a structure that must be within the limits before its edges are made."""
    check_columns("The structure", n_columns, _SPARE_COLUMNS)
    check_pairs(n_columns, n_trees := n_trees_of(n_columns, truncation))
    return n_trees


def _permutation(order: Iterable[int], name: str = "order") -> list[int]:
    columns = list(order) if np.iterable(order) else [-1]
    if set(columns) != set(range(len(columns))):
        raise ValueError(f"{name} must hold each column position from 0 once; got {order!r}.")
    return [int(column) for column in columns]


def _check_trees(n_columns: int, trees: tuple[tuple[Edge, ...], ...]) -> None:
    # A column given a set of others belongs to one node of the next tree.
    node_of = {(column, frozenset[int]()): column for column in range(n_columns)}
    for level, tree in enumerate(trees, start=1):
        if not 0 < len(tree) == n_columns - level:
            raise ValueError(
                f"trees: tree {level} of a vine on {n_columns} columns must have "
                f"{max(n_columns - level, 0)} edges; got {len(tree)}."
            )
        parts, following = DisjointSet(range(len(tree) + 1)), {}
        for place, edge in enumerate(tree):
            (a, b), given = edge.conditioned, frozenset(edge.conditioning)
            if (a, given) not in node_of or (b, given) not in node_of:
                raise ValueError(
                    f"trees: the edge {edge} cannot be in tree {level}. Its columns must be below "
                    f"{n_columns}, and it must join two edges that share a node (proximity)."
                )
            if not parts.merge(node_of[a, given], node_of[b, given]):
                raise ValueError(f"trees: the edge {edge} closes a cycle in tree {level}.")
            following[a, given | {b}] = following[b, given | {a}] = place
        node_of = following
