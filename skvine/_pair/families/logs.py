"""Functions of logarithms that neither overflow nor cancel."""

import numpy as np

from ..._utils.typing import Array


def softplus(x: Array) -> Array:
    """log(1 + exp(x))."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log_sum(a: Array, b: Array) -> Array:
    """log(exp(a) + exp(b)) to absolute precision, at half the cost of `numpy.logaddexp`."""
    return np.maximum(a, b) + np.log(1 + np.exp(-np.abs(a - b)))


def log_expm1(x: Array) -> Array:
    """log(exp(x) - 1) for positive x."""
    return x + np.log(-np.expm1(-x))


def log_complement(x: Array) -> Array:
    """log(1 - exp(x)) for negative x, to relative precision at both ends."""
    return -np.log1p(1 / np.expm1(np.minimum(-x, 700)))
