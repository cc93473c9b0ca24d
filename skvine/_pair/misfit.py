"""How much dependence a fitted copula leaves, for many pairs at once.

Under the right copula, one variable is independent of the other given it. This is Neyman's smooth
test of that, on Legendre polynomials, with its degree chosen from the data.

References
----------
Kallenberg and Ledwina (1999). Data-driven rank tests for independence. Journal of the American
Statistical Association 94, 285-301.
"""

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
_RIDGE = 0.02


def polynomials(intervals: Intervals, weights: Array) -> Array:
    """Each interval's means of orthonormal polynomials, as (pair, degree, row)."""
    powers = np.empty((len(weights), _DEGREE, weights.shape[1]))
    high = 2 * ndtr(intervals.upper) - 1
    if intervals.all_points:
        powers[:, 0] = high
        for k in range(1, _DEGREE):
            np.multiply(powers[:, k - 1], high, out=powers[:, k])
        basis = _LEGENDRE @ powers
    else:
        # The mean of t^k between a and b is the mean of the products a^j b^(k - j).
        low = power = high - 2 * intervals.mass
        powers[:, 0] = high + low
        for k in range(1, _DEGREE):
            power = power * low
            np.add(powers[:, k - 1] * high, power, out=powers[:, k])
        basis = (_LEGENDRE / np.arange(2, _DEGREE + 2)) @ powers
    shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    basis -= basis @ shares[:, :, None]
    # Cholesky's factor keeps the low degrees free of the high ones.
    covariance = (basis * shares[:, None]) @ basis.transpose(0, 2, 1)
    factor = np.linalg.cholesky(covariance + _RIDGE * np.eye(_DEGREE))
    return np.linalg.inv(factor) @ basis


def misfit(first: Array, second: Array, weights: Array) -> Array:
    """About the log-likelihood that is left beyond chance, from two variables' `polynomials`."""
    weighted = first * (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))[:, None]
    observed = (weighted @ second.transpose(0, 2, 1)) ** 2 * weights.sum(axis=1)[:, None, None]
    # Each is 1 for points. Intervals vary less, and more so in some rows than in others.
    expected = (weighted * first) @ (second * second).transpose(0, 2, 1)
    excess, variance = (
        terms.cumsum(axis=1).cumsum(axis=2)[:, _DEGREES - 1, _DEGREES - 1]
        for terms in (observed - expected, 2 * expected * expected)
    )
    # Chance is taken at one standard deviation above its mean.
    return 0.5 * (excess - np.sqrt(variance)).max(axis=1)
