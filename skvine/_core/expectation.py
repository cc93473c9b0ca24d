"""Expectations under a predictive distribution, for all of its rows at once.

The distribution is one of skvine's or a frozen one of SciPy's. Rows lie along the last axis.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import roots_legendre

from .._utils.typing import Array
from .support import support_width

# With more atoms than this, steps are so small that a quadrature passes over them.
MOST_ATOMS_TO_SUM = 300
_NODES = 160
_MIN_NODES_A_PIECE = 16
# Values held at once, so that memory does not grow with nodes times rows.
_BLOCK = 2**18
# Probability left out in each tail.
_TAIL = 1e-13
# A count's sum has at most so many steps. A tail beyond them enters a score by its square, so up
# to this probability it is left out; with more, the steps are small enough for the quadrature.
_MOST_STEPS, _CUT_TAIL = 2**22, 1e-3
# The relative error that adding a shift and taking it off again can leave, with room to spare.
_ROUNDING = 4 * np.finfo(float).eps


class Distribution(Protocol):
    """A distribution for each row. It also has `logpdf`, or `logpmf` if it is discrete."""

    def cdf(self, values: ArrayLike, /) -> Array:
        """The probability of at most each value."""

    def sf(self, values: ArrayLike, /) -> Array:
        """The probability of more than each value."""

    def ppf(self, levels: ArrayLike, /) -> Array:
        """The quantile at each level."""


class _Steps(NamedTuple):
    """Some values of a discrete distribution, as (value, row), with their pmf and cdf."""

    values: Array
    masses: Array
    levels: Array


def has_only_atoms(distribution: Distribution) -> bool:
    """Whether all probability lies on separate values."""
    return bool(getattr(distribution, "is_discrete", hasattr(_family(distribution), "pmf")))


def log_likelihood(distribution: Distribution, ends: Array) -> Array:
    """`log_density` where the two `ends` of a row are equal, and else the log mass between them."""
    lower, upper = ends.T
    logs = log_density(distribution, np.where(lower == upper, lower, distribution.ppf(0.5)))
    if np.array_equal(lower, upper):
        return logs
    # From the nearer tail, where the difference keeps its digits.
    below, above = distribution.cdf(ends.T), distribution.sf(ends.T)
    masses = np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])
    with np.errstate(divide="ignore"):
        return np.where(lower == upper, logs, np.log(np.maximum(masses, 0)))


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


def by_width(distribution: Any, n_rows: int) -> Iterator[tuple[Array, Distribution]]:
    """Sets of rows with their distribution, so that no count is summed as far as the widest."""
    standard, shift = _unshifted(distribution)
    family = _family(standard)
    if not isinstance(family, stats.rv_discrete) or family is standard or hasattr(family, "xk"):
        yield np.arange(n_rows), distribution
        return
    widths = np.broadcast_to(_span(standard)[1], n_rows)
    for width in np.unique(widths):
        rows = np.flatnonzero(widths == width)

        def own(values: ArrayLike, rows: Array = rows) -> ArrayLike:
            return np.broadcast_to(values, n_rows)[rows] if np.ndim(values) else values

        named = {name: own(values) for name, values in standard.kwds.items()}
        yield rows, family(*map(own, standard.args), **named, loc=own(shift))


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
        if (steps := _steps(standard, n_rows)) is not None:
            for values, masses, levels in steps:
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


def _steps(distribution: Any, n_rows: int) -> Iterator[_Steps] | None:
    """Blocks of the values that carry mass; None if they are too many."""
    if hasattr(table := _family(distribution), "xk"):
        columns = table.xk[:, None], table.pk[:, None], table.pk.cumsum()[:, None]
        return (_Steps(*(c[block] for c in columns)) for block in _blocks(len(table.xk), n_rows))
    if hasattr(distribution, "atoms"):
        return _own_steps(distribution, n_rows)
    start, widths = _span(distribution)
    if np.any(distribution.sf(start + widths) > _CUT_TAIL):
        return None
    return _count_steps(distribution, start, np.max(widths) + 1, n_rows)


def _own_steps(distribution: Any, n_rows: int) -> Iterator[_Steps]:
    passed: Array | float = 0.0
    for block in _blocks(len(distribution.atoms), n_rows):
        values = distribution.atoms[block, None]
        levels = distribution.cdf(values)
        yield _Steps(values, np.diff(levels, axis=0, prepend=passed), levels)
        passed = levels[-1:]


def _count_steps(distribution: Any, start: Array, n_steps: int, n_rows: int) -> Iterator[_Steps]:
    """From the pmf, because some families' cdf sums it anew for every value."""
    offsets, passed = np.arange(n_steps), 0.0
    for block in _blocks(n_steps, n_rows):
        masses = distribution.pmf(values := start + offsets[block, None])
        yield _Steps(values, masses, levels := passed + masses.cumsum(axis=0))
        passed = levels[-1]


def _span(distribution: Any) -> tuple[Array, Array]:
    """The first value of a count that is worth summing, and the number of steps from there."""
    start = distribution.ppf(_TAIL)
    return start, support_width(distribution, start, _TAIL, _MOST_STEPS)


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
