"""Partial-correlation vines under construction: what the searches explore.

Each column is a unit vector, and correlations are dot products. A column given others is what
is left of its vector after projecting theirs out, so partial correlations are dot products too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._utils.typing import Array
from .._vine.spanning import favouring, maximum_spanning_tree
from .._vine.structure import Edge, VineStructure

# Added to the eigenvalues of a singular matrix, so that every gain is finite.
_RIDGE = 1e-8


def check_correlation(corr: ArrayLike) -> Array:
    """A correlation matrix as floats, made positive definite if it is singular."""
    try:
        matrix = np.array(corr, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
    if not (
        square
        and np.isfinite(matrix).all()
        and np.allclose(matrix, matrix.T, atol=1e-6)
        and np.allclose(matrix.diagonal(), 1)
    ):
        raise ValueError("corr must be a finite, symmetric matrix with ones on its diagonal.")
    least = np.linalg.eigvalsh(matrix)[0]
    if least < -1e-6:
        raise ValueError(f"corr must be positive semi-definite; it has the eigenvalue {least:.3g}.")
    ridge = max(_RIDGE - least, 0)
    return (matrix + ridge * np.eye(len(matrix))) / (1 + ridge)


@dataclass(frozen=True, eq=False)
class PartialVine:
    """The first trees of a vine, with the conditional variables that the next may join.

    Variable i belongs to the vertex `owner[i]` of the next tree, and may be joined to any other
    of the same `clique`. A tree is an array of shape (2, n_edges) of such variables. One is
    `early` if it involves only columns that the vine must start from. Each tree must join those
    among themselves.
    """

    owner: Array
    clique: Array
    vectors: Array
    early: Array
    trees: tuple[Array, ...] = ()
    # The sum of -log(1 - partial correlation^2) over the edges so far.
    objective: float = 0.0

    @classmethod
    def empty(cls, corr: Array, conditioning: Sequence[int] = ()) -> PartialVine:
        """The vine with no trees."""
        columns = np.arange(len(corr))
        return cls(columns, 0 * columns, np.linalg.cholesky(corr), np.isin(columns, conditioning))

    @cached_property
    def n_early_edges(self) -> int:
        """How many edges of the next tree must join two `early` variables."""
        return len(set(self.owner[self.early].tolist())) - 1 if self.early.any() else 0

    def allows(self, tree: Array) -> bool:
        """Whether a next tree joins the `early` variables among themselves."""
        return not self.n_early_edges or self.early[tree].all(axis=0).sum() == self.n_early_edges

    @property
    def n_vertices(self) -> int:
        """Number of vertices of the next tree."""
        return self.vectors.shape[1] - len(self.trees)

    def cliques(self) -> list[Array]:
        """The variables of each clique that has an edge."""
        order = np.argsort(self.clique, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self.clique[order])) + 1)
        return [group for group in groups if len(group) > 1]

    @cached_property
    def candidates(self) -> tuple[Array, Array]:
        """The edges allowed in the next tree and their gains, best first."""
        pairs = np.array(np.nonzero(np.triu(self.clique[:, None] == self.clique, 1)))
        gains = gain((self.vectors @ self.vectors.T)[pairs[0], pairs[1]])
        order = np.argsort(-gains, kind="stable")
        return pairs[:, order], gains[order]

    def partials(self, tree: Array) -> Array:
        """The partial correlation on each edge of a next tree."""
        return np.einsum("ij,ij->i", *self.vectors[tree])

    def extend(self, tree: Array) -> PartialVine:
        """The vine with one more tree."""
        ends = self.vectors[tree]
        partials = np.einsum("ij,ij->i", *ends)
        left = (ends - partials[:, None] * ends[::-1]).reshape(-1, ends.shape[2])
        left /= np.sqrt(np.einsum("ij,ij->i", left, left))[:, None]
        early = self.early[tree]
        return PartialVine(
            np.arange(tree.size) % tree.shape[1],
            self.owner[tree[::-1]].ravel(),
            left,
            (early & early[::-1]).ravel(),
            (*self.trees, tree),
            self.objective + gain(partials).sum(),
        )

    def greedy_tree(self) -> Array:
        """The next tree with the largest gain."""
        edges = []
        for members in self.cliques():
            if len(members) == 2:
                edges.append(members[None])
            else:
                strengths = np.abs(self.vectors[members] @ self.vectors[members].T)
                if self.n_early_edges:
                    early = self.early[members]
                    strengths = favouring(strengths, np.outer(early, early))
                edges.append(members[np.array(maximum_spanning_tree(strengths))])
        return np.concatenate(edges).T

    def random_edges(self, rng: np.random.Generator, joined: Array | None = None) -> Array:
        """Random edges that complete a next tree, of which the vertices `joined` are part."""
        ranks, picks = rng.random((2, len(self.owner)))
        new = np.ones(len(ranks), dtype=bool) if joined is None else ~joined[self.owner]
        order = np.argsort(2 * self.clique + new * (ranks + ~self.early) / 2)
        cliques = self.clique[order]
        start = cliques.searchsorted(cliques)
        n_earlier = np.arange(len(order)) - start
        partners = order[start + (picks * n_earlier).astype(np.intp)]
        return np.array([partners, order])[:, (n_earlier > 0) & new[order]]

    def completed(self, n_trees: int) -> PartialVine:
        """The vine continued greedily up to `n_trees` trees."""
        vine = self
        while len(vine.trees) < n_trees:
            vine = vine.extend(vine.greedy_tree())
        return vine

    def edges(self) -> Iterator[list[Edge]]:
        """The trees so far, and then greedy ones up to a whole vine."""
        n_columns, vine = self.vectors.shape[1], self
        variables = [(column, ()) for column in range(n_columns)]
        for level in range(n_columns - 1):
            vine = vine.completed(level + 1)
            pairs = [(variables[p], variables[q]) for p, q in vine.trees[level].T]
            yield [Edge(sorted((a, b)), given) for (a, given), (b, _) in pairs]
            variables = [
                (pair[side][0], (*pair[side][1], pair[1 - side][0]))
                for side in (0, 1)
                for pair in pairs
            ]

    def structure(self) -> VineStructure:
        """The trees so far."""
        trees = [edges for _, edges in zip(self.trees, self.edges(), strict=False)]
        return VineStructure(self.vectors.shape[1], trees)


def gain(partials: Array) -> Array:
    """What an edge adds to the objective: twice its mutual information (Chang's equation 2.3)."""
    return -np.log1p(-np.minimum(partials * partials, 1 - 1e-15))


def fit_index(corr: Array, objective: float, n_trees: int, n_samples: float) -> float:
    """The comparative fit index of a vine that reaches `objective` with `n_trees` trees."""
    # Chang (2019), equations 2.4 to 2.6.
    whole, n_columns = -np.linalg.slogdet(corr)[1], len(corr)
    baseline, misfit = (
        n_samples * (whole - reached) - (n_columns - t) * (n_columns - t - 1) / 2
        for reached, t in ((0.0, 0), (objective, n_trees))
    )
    return float(1 - misfit / max(baseline, misfit)) if misfit > 1e-6 else 1.0
