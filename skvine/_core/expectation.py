"""Expectations under a predictive distribution, for all of its rows at once.

The distribution is one of skvine's or a frozen one of SciPy's. Rows lie along the last axis.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import roots_legendre

from .._utils.typing import Array

# With more atoms than this, steps are so small that a quadrature passes over them.
MOST_ATOMS_TO_SUM = 300
_NODES = 160
_MIN_NODES_A_PIECE = 16
# Values held at once, so that memory does not grow with nodes times rows.
_BLOCK = 2**18
# Probability left out in each tail.
_TAIL = 1e-13
# The relative error that adding a shift and taking it off again can leave, with room to spare.
_ROUNDING = 4 * np.finfo(float).eps


class Distribution(Protocol):
    """A distribution for each row. It also has `logpdf`, or `logpmf` if it is discrete."""

    def cdf(self, values: ArrayLike, /) -> Array:
        """The probability of at most each value."""

    def ppf(self, levels: ArrayLike, /) -> Array:
        """The quantile at each level."""


def has_only_atoms(distribution: Distribution) -> bool:
    """Whether all probability lies on separate values."""
    return bool(getattr(distribution, "is_discrete", hasattr(_family(distribution), "pmf")))


def log_density(distribution: Distribution, values: Array) -> Array:
    """Log density, or log probability where the distribution is discrete."""
    standard, shift = _unshifted(distribution)
    family = _family(standard)
    if not hasattr(family, "pmf"):
        return standard.logpdf(values)
    # SciPy gives no mass to a value that misses the support by a rounding error.
    points = values - shift
    slack = _ROUNDING * (abs(values) + abs(shift))
    if not hasattr(family, "xk"):
        whole = points.round()
        return standard.logpmf(np.where(abs(points - whole) <= slack, whole, points))
    nearest = np.searchsorted((family.xk[1:] + family.xk[:-1]) / 2, points)
    with np.errstate(divide="ignore"):
        return np.log(family.pk[nearest] * (abs(points - family.xk[nearest]) <= slack))


def expect(
    distribution: Distribution,
    function: Callable[[Array, Array], Array],
    n_rows: int,
    *kinks: Array,
) -> Array:
    """The integral of `function(level, quantile)` over the levels from 0 to 1, for each row.

    `kinks` are levels, one for each row, at which the function is not smooth. For a discrete
    distribution the result is exact if the function is linear in the level.
    """
    total = np.zeros(n_rows)
    atoms = getattr(distribution, "atoms", ())
    if len(atoms) > MOST_ATOMS_TO_SUM:
        atoms = ()
    elif has_only_atoms(distribution):
        standard, shift = _unshifted(distribution)
        for values, masses, levels in _steps(standard, n_rows):
            total += (masses * function(levels - masses / 2, values + shift)).sum(axis=0)
        return total
    for levels, weights in _quadrature(distribution, n_rows, kinks, atoms):
        total += (weights * function(levels, distribution.ppf(levels))).sum(axis=0)
    return total


def _unshifted(distribution: Any) -> tuple[Any, Array]:
    """A discrete SciPy distribution without its `loc`, and that `loc`. Others stay as they are."""
    family = _family(distribution)
    if family is distribution or not isinstance(family, stats.rv_discrete):
        return distribution, np.zeros(())
    shapes, rest = distribution.args[: family.numargs], distribution.args[family.numargs :]
    named = dict(distribution.kwds)
    shift = rest[0] if rest else named.pop("loc", 0)
    return family(*shapes, **named), np.asarray(shift, dtype=float)


def _steps(distribution: Any, n_rows: int) -> Iterator[tuple[Array, Array, Array]]:
    """Blocks of the values that carry mass, with those masses and the cdf."""
    if hasattr(table := _family(distribution), "xk"):
        levels = table.pk.cumsum()
        for block in _blocks(len(levels), n_rows):
            yield table.xk[block, None], table.pk[block, None], levels[block, None]
        return
    if hasattr(distribution, "atoms"):
        start, offsets = 0.0, distribution.atoms
    else:
        start = distribution.ppf(_TAIL)
        offsets = np.arange(np.max(distribution.isf(_TAIL) - start) + 1)
    passed: Array | float = 0.0
    for block in _blocks(len(offsets), n_rows):
        values = start + offsets[block, None]
        levels = distribution.cdf(values)
        yield values, np.diff(levels, axis=0, prepend=passed), levels
        passed = levels[-1:]


def _quadrature(
    distribution: Distribution, n_rows: int, kinks: tuple[Array, ...], atoms: Sequence[float]
) -> Iterator[tuple[Array, Array]]:
    """Blocks of levels and weights: Gauss-Legendre between the kinks and the point masses."""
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


def _family(distribution: object) -> Any:
    """What a SciPy distribution was frozen from. SciPy declares no types for either."""
    return getattr(distribution, "dist", distribution)
