"""How much dependence a fitted copula leaves, for many pairs at once.

Under the right copula, one variable is independent of the other given it. This is Neyman's smooth
test of that, on Legendre polynomials, with its degree chosen from the data.

References
----------
Kallenberg and Ledwina (1999). Data-driven rank tests for independence. Journal of the American
Statistical Association 94, 285-301.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from .._core.intervals import Intervals
from .._utils.typing import Array

# Degree 2 sees skew and heavy tails, and degree 6 a curve with five turns.
_DEGREES = np.array([2, 3, 4, 6])
_DEGREE = _DEGREES[-1]
# A pair's misfit is the largest of so many: at each degree, and of each variable given the other.
N_TESTS = 2 * len(_DEGREES)
# Column k holds the k-th orthonormal polynomial on [-1, 1], by powers from the first.
_LEGENDRE = np.array(
    [
        np.pad(np.polynomial.legendre.leg2poly(np.eye(k + 1)[k]), (0, _DEGREE - k))[1:]
        * np.sqrt(2 * k + 1)
        for k in range(1, _DEGREE + 1)
    ]
)
# A polynomial adds nothing where a variable has so few levels that it varies less than this.
_RIDGE = 0.02 * np.eye(_DEGREE)
# Column k sums a table of moments, flattened, up to the k-th of the degrees in both variables.
_UP_TO = 1.0 * (np.indices((_DEGREE, _DEGREE)).max(axis=0).reshape(-1, 1) < _DEGREES)


def misfits(arguments: Sequence[tuple[Intervals, Intervals, Array]], kept: Array) -> Array:
    """About the log-likelihood that each pair's fit leaves beyond chance.

    `arguments` has the pairs' two arguments and their weights, as (pair, row). If the pairs at some
    places are `kept` as dependent, it then has each of their arguments given the other.
    """
    n_pairs = len(arguments[0][2])
    weights = np.concatenate([own for *_, own in arguments])
    totals = weights.sum(axis=1)
    shares = weights / np.maximum(totals, 1e-300)[:, None]
    bases = np.empty((2, len(weights), _DEGREE, weights.shape[1]))
    for (x, y, _), rows in zip(arguments, (slice(n_pairs), slice(n_pairs, None)), strict=False):
        _legendre_means(x, bases[0, rows])
        _legendre_means(y, bases[1, rows])
    of_x, of_y = _orthonormal(bases, shares)
    # A dependent pair has two tests: x against y given x, and x given y against y.
    of_y[n_pairs:], of_y[kept] = of_y[kept], of_y[n_pairs:].copy()
    left = _excess(of_x, of_y, shares, totals)
    left[kept] = np.maximum(left[kept], left[n_pairs:])
    return left[:n_pairs]


def _legendre_means(intervals: Intervals, out: Array) -> None:
    """Write each interval's means of the polynomials to `out`, as (pair, degree, row)."""
    powers = np.empty(out.shape)
    high = 2 * ndtr(intervals.upper) - 1
    if intervals.all_points:
        powers[:, 0] = high
        for k in range(1, _DEGREE):
            np.multiply(powers[:, k - 1], high, out=powers[:, k])
        np.matmul(_LEGENDRE, powers, out=out)
        return
    # The mean of t^k between a and b is the mean of the products a^j b^(k - j).
    low = power = 2 * ndtr(intervals.lower) - 1
    powers[:, 0] = high + low
    for k in range(1, _DEGREE):
        power = power * low
        np.add(powers[:, k - 1] * high, power, out=powers[:, k])
    np.matmul(_LEGENDRE / np.arange(2, _DEGREE + 2), powers, out=out)


def _orthonormal(bases: Array, shares: Array) -> Array:
    """Combinations of the polynomials that are centred and uncorrelated under the rows' shares."""
    bases -= bases @ shares[:, :, None]
    # Cholesky's factor keeps the low degrees free of the high ones.
    factor = np.linalg.cholesky((bases * shares[:, None]) @ bases.swapaxes(2, 3) + _RIDGE)
    return np.linalg.inv(factor) @ bases


def _excess(first: Array, second: Array, shares: Array, totals: Array) -> Array:
    """Half the largest chi-squared statistic beyond chance, from two variables' polynomials."""
    weighted = first * shares[:, None]
    observed = (weighted @ second.swapaxes(1, 2)).reshape(len(first), -1) ** 2 * totals[:, None]
    # Each is 1 for points. Intervals vary less, and more so in some rows than in others.
    expected = ((weighted * first) @ (second * second).swapaxes(1, 2)).reshape(len(first), -1)
    excess, variance = (observed - expected) @ _UP_TO, (2 * expected * expected) @ _UP_TO
    # Chance is taken at one standard deviation above its mean.
    return 0.5 * (excess - np.sqrt(variance)).max(axis=1)
