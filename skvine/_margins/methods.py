"""The ways to estimate a continuous margin."""

from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from .._utils.typing import Array
from .kernel import kernel_spline, rank_scores, steady_ends
from .parametric import Distribution, family_of, parametric_spline
from .spline import Spline

Method: TypeAlias = Literal["auto", "kde", "empirical"] | Distribution
METHODS = ("auto", "kde", "empirical")
# Evenly spread over the scores, these are about 0.002 apart, and a stored model stays small.
_MOST_EMPIRICAL_KNOTS = 4096
# Fewer values say nothing of their shape, and the kernel estimate is the more cautious.
_LEAST_FOR_NORMAL = 10


def check_method(method: object) -> None:
    """Require the name of a method, or a SciPy distribution."""
    if not (isinstance(method, str) and method in METHODS) and family_of(method) is None:
        raise ValueError(
            f"use one of {', '.join(map(repr, METHODS))}, or a SciPy distribution such as "
            f"scipy.stats.skewnorm; got {method!r}."
        )


def fit_spline(method: Method, values: Array, counts: Array, charge: float = 0.0) -> Spline:
    """The continuous margin of two or more distinct, sorted values with their weights."""
    if not isinstance(method, str):
        return parametric_spline(method, values, counts)
    if method == "empirical":
        return _empirical(values, counts)
    normal = _normal(values, counts) if method == "auto" else None
    return normal or kernel_spline(values, counts, charge)


def _normal(values: Array, counts: Array) -> Spline | None:
    """A normal margin over the values' range, with a spline's wider tails; None if it misfits.

    A kernel estimate's chance wiggles would bend a straight relation whose noise is low. The test
    is Shapiro and Francia's, with the null distribution of Royston (1993, Statistics in Medicine
    12, 181-184). Its level of 1 / (2n) falls, since with more rows a real misfit shows anyway.
    """
    span, n = values[-1] - values[0], counts.sum()
    if min(len(values), n) < _LEAST_FOR_NORMAL:
        return None
    shares, expected = (values - values[0]) / span, ndtri(_blom_positions(counts))
    (variance, covariance), (_, other) = np.cov(shares, expected, aweights=counts, ddof=0)
    u, v = np.log(n), np.log(np.log(n))
    mean, spread = 1.0521 * (v - u) - 1.2725, 1.0308 - 0.26758 * (v + 2 / u)
    if 1 - covariance**2 / (variance * other) > np.exp(mean - spread * ndtri(0.5 / n)):
        return None
    scores = (np.array([0, 1]) - shares @ counts / n) / np.sqrt(variance)
    return Spline(values[[0, -1]], scores, np.full(2, np.ptp(scores) / span), "normal", 2.0)


def _blom_positions(counts: Array) -> Array:
    return (counts.cumsum() - counts / 2 + 0.125) / (counts.sum() + 0.25)


def _empirical(values: Array, counts: Array) -> Spline:
    """The spline through the pseudo-observations, which are the mid-ranks over n + 1."""
    scores = rank_scores(counts)
    if len(values) > _MOST_EMPIRICAL_KNOTS:
        even = np.linspace(scores[0], scores[-1], _MOST_EMPIRICAL_KNOTS)
        kept = np.unique(scores.searchsorted(even))
        values, scores = values[kept], scores[kept]
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = steady_ends(values, scores, np.gradient(scores) / np.gradient(values))
    return Spline.through(values, scores, slopes, "empirical", len(values))
