"""All the vines on a few columns: count them, list them, and find the best."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import product

import numpy as np

from .._stored import stored
from .._utils.checks import check_integer
from .._utils.limits import MAX_ENUMERATED
from .._utils.typing import Array
from .._vine.structure import VineStructure, n_trees_of
from ._gaussian import PartialVine, gain
from ._search import CorrelationSearch


def count_vines(n_columns: int) -> int:
    """The number of regular vines, d! / 2 × 2^((d - 2)(d - 3) / 2).

    Parameters
    ----------
    n_columns : int
        The number of columns, d.

    Returns
    -------
    int
        The count of untruncated vines on labelled columns.

    References
    ----------
    * Cooke, Joe and Aas. Vines arise, section 3.2.

    Examples
    --------
    >>> from skvine.structure import count_vines
    >>> count_vines(5)
    480
    """
    check_integer("n_columns", n_columns, 1)
    d = int(n_columns)
    return math.factorial(d) // 2 * 2 ** ((d - 2) * (d - 3) // 2) if d > 1 else 1


def enumerate_vines(n_columns: int, truncation: int | None = None) -> Iterator[VineStructure]:
    """Generate every regular vine once.

    Parameters
    ----------
    n_columns : int
        The number of columns, at most 8.
    truncation : int, optional
        The number of trees. By default, all.

    Returns
    -------
    iterator of VineStructure
        The vines, made as they are asked for.

    References
    ----------
    * Cooke, Joe and Aas. Vines arise, section 3.2.
    """
    check_integer("n_columns", n_columns, 1)
    if n_columns > 8:
        raise ValueError(f"n_columns must be at most 8 to enumerate vines; got {n_columns}.")
    start, n_trees = PartialVine.empty(np.eye(n_columns)), n_trees_of(n_columns, truncation)
    return (vine.structure() for vine in _continuations(start, n_trees))


@stored("brute_force")
class BruteForce(CorrelationSearch):
    """The best truncated vine, by trying all.

    The last tree is always the maximum spanning one, so only those before it are enumerated.
    That allows any number of trees on 6 columns, two on 8, and three on 7, in minutes at most.
    Larger searches are refused.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, equation 2.3, for the
      objective.

    Examples
    --------
    >>> from skvine.structure import BruteForce, random_correlation
    >>> BruteForce().search(random_correlation(5, random_state=0), truncation=2).truncation
    2
    """

    def _search(self, start: PartialVine, n_trees: int, rng: np.random.Generator) -> PartialVine:
        d = start.n_vertices
        if n_trees in (1, d - 1):
            return start.completed(n_trees)
        # Cayley's formula counts the first trees; each later one multiplies that by about d + 1.
        if min(d ** (d - 2) * (d + 1) ** (n_trees - 2), count_vines(min(d, 9))) > MAX_ENUMERATED:
            raise ValueError(
                f"BruteForce cannot finish {n_trees} trees on {d} columns: there are over "
                f"{MAX_ENUMERATED:,} vines to try. Lower truncation, or use MCTS."
            )
        best = start.completed(n_trees)
        for vine in _continuations(start, n_trees - 1):
            # No tree gains more than the best edges do, whether or not they form one.
            pairs = np.triu(vine.clique[:, None] == vine.clique, 1)
            gains = np.sort(gain((vine.vectors @ vine.vectors.T)[pairs]))
            if vine.objective + gains[1 - vine.n_vertices :].sum() > best.objective:
                best = max(best, vine.completed(n_trees), key=lambda whole: whole.objective)
        return best


def _continuations(vine: PartialVine, n_trees: int) -> Iterator[PartialVine]:
    if len(vine.trees) == n_trees:
        yield vine
        return
    for parts in product(*(members[_spanning_trees(len(members))] for members in vine.cliques())):
        if vine.allows(tree := np.hstack(parts)):
            yield from _continuations(vine.extend(tree), n_trees)


@cache
def _spanning_trees(size: int) -> Array:
    """Every tree on `size` vertices, as (tree, end, edge), decoded from the Prüfer sequences."""
    codes = np.array(list(product(range(size), repeat=size - 2)), dtype=np.intp)
    parents = np.column_stack([codes, np.full(len(codes), size - 1)])
    degrees = 1 + (codes[:, :, None] == np.arange(size)).sum(axis=1)
    leaves, rows = np.empty_like(parents), np.arange(len(codes))
    for step in range(size - 1):
        leaves[:, step] = (degrees == 1).argmax(axis=1)
        degrees[rows, leaves[:, step]] -= 1
        degrees[rows, parents[:, step]] -= 1
    return np.stack([leaves, parents], axis=1)
