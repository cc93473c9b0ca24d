"""The ways to estimate a continuous margin."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from .._utils.typing import Array
from .kernel import kernel_spline, rank_scores, steady_ends
from .parametric import Candidates, Distribution, family_of, is_discrete_family, parametric_spline
from .spline import Spline

Method: TypeAlias = Literal["auto", "kde", "empirical"] | Distribution | Candidates
# What a user may give for one column.
MarginChoice: TypeAlias = (
    Literal["auto", "kde", "empirical"]
    | Distribution
    | list[Distribution]
    | tuple[Distribution, ...]
)
METHODS = ("auto", "kde", "empirical")
# Evenly spread over the scores, these are about 0.002 apart, and a stored model stays small.
_MOST_EMPIRICAL_KNOTS = 4096
# Fewer values say nothing of their shape, and the kernel estimate is the more cautious.
_LEAST_FOR_NORMAL = 10


def read_method(choice: MarginChoice, parameter_cost: Callable[[float], float]) -> Method:
    """A list of distributions as candidates, and anything else as it is."""
    if isinstance(choice, list | tuple):
        return Candidates(tuple(choice), parameter_cost)
    return choice


def check_method(method: Method) -> None:
    """Require the name of a method, or SciPy distributions of one kind."""
    if isinstance(method, str) and method in METHODS:
        return
    given = method.distributions if isinstance(method, Candidates) else [method]
    if not given:
        raise ValueError("the list is empty; give SciPy distributions to choose among.")
    if wrong := [one for one in given if family_of(one) is None]:
        raise ValueError(
            f"use one of {', '.join(map(repr, METHODS))}, a SciPy distribution such as "
            f"scipy.stats.skewnorm, or a list of such distributions; got {wrong[0]!r}."
        )
    if len(set(map(is_discrete_family, given))) > 1:
        raise ValueError(
            "the list mixes discrete and continuous distributions, whose likelihoods cannot be "
            "compared. Keep one kind."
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
    centred = np.array([shares - shares @ counts / n, expected - expected @ counts / n])
    (variance, covariance), (_, other) = (centred * counts) @ centred.T / n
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
