"""Expectations under a predictive distribution, for all of its rows at once.

The distribution is one of skvine's or a frozen one of SciPy's. Rows lie along the last axis.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import roots_legendre

from .._utils.typing import Array

_NODES = 160
_MIN_NODES_A_PIECE = 16
# Values held at once, so that memory does not grow with nodes times rows.
_BLOCK = 2**18
# Probability left out in each tail.
_TAIL = 1e-13


def is_discrete(distribution: Any) -> bool:
    """Whether all probability lies on separate values."""
    return bool(getattr(distribution, "is_discrete", hasattr(_family(distribution), "pmf")))


def log_density(distribution: Any, values: Array) -> Array:
    """Log density, or log probability where the distribution is discrete."""
    scipy_discrete = hasattr(_family(distribution), "pmf")
    return distribution.logpmf(values) if scipy_discrete else distribution.logpdf(values)


def expect(
    distribution: Any, function: Callable[[Array, Array], Array], n_rows: int, *kinks: Array
) -> Array:
    """The integral of `function(level, quantile)` over the levels from 0 to 1, for each row.

    `kinks` are levels, one for each row, at which the function is not smooth. For a discrete
    distribution the result is exact if the function is linear in the level.
    """
    total = np.zeros(n_rows)
    if is_discrete(distribution):
        for values in _support(distribution, n_rows):
            masses = np.exp(log_density(distribution, values))
            total += (masses * function(distribution.cdf(values) - masses / 2, values)).sum(axis=0)
        return total
    for levels, weights in _quadrature(distribution, n_rows, kinks):
        total += (weights * function(levels, distribution.ppf(levels))).sum(axis=0)
    return total


def _support(distribution: Any, n_rows: int) -> Iterator[Array]:
    """Blocks of the values that carry mass."""
    if hasattr(distribution, "atoms"):
        start, offsets = 0.0, distribution.atoms
    elif hasattr(family := _family(distribution), "xk"):
        start, offsets = distribution.support()[0], family.xk - family.xk[0]
    else:
        start = distribution.ppf(_TAIL)
        offsets = np.arange(np.max(distribution.isf(_TAIL) - start) + 1)
    return (start + offsets[block, None] for block in _blocks(len(offsets), n_rows))


def _quadrature(
    distribution: Any, n_rows: int, kinks: tuple[Array, ...]
) -> Iterator[tuple[Array, Array]]:
    """Blocks of levels and weights: Gauss-Legendre between the kinks and the point masses."""
    atoms = getattr(distribution, "atoms", ())
    jumps = [distribution.cdf(x) for atom in atoms for x in (np.nextafter(atom, -np.inf), atom)]
    edges = np.sort(np.broadcast_arrays(np.zeros(n_rows), 1.0, *kinks, *jumps), axis=0)
    nodes, weights = roots_legendre(
        max(_MIN_NODES_A_PIECE, _NODES // (1 + len(kinks) + len(atoms)))
    )
    # The sine crowds nodes towards the ends, where the quantile function is steep.
    shares = (1 + np.sin(np.pi / 2 * nodes)) / 2
    weights = weights * np.cos(np.pi / 2 * nodes)
    weights /= weights.sum()
    for low, high in pairwise(edges):
        for block in _blocks(len(nodes), n_rows):
            levels = low + (high - low) * shares[block, None]
            yield levels.clip(_TAIL, 1 - _TAIL), (high - low) * weights[block, None]


def _blocks(length: int, n_rows: int) -> Iterator[slice]:
    step = max(1, _BLOCK // max(n_rows, 1))
    return (slice(start, start + step) for start in range(0, length, step))


def _family(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)
