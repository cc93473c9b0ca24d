"""The ways to estimate a continuous margin."""

from typing import Literal, TypeAlias

import numpy as np

from .._utils.typing import Array
from .kernel import kernel_spline, rank_scores, steady_ends
from .parametric import Distribution, family_of, parametric_spline
from .spline import Spline

Method: TypeAlias = Literal["auto", "kde", "empirical"] | Distribution
METHODS = ("auto", "kde", "empirical")
# Evenly spread over the scores, these are about 0.002 apart, and a stored model stays small.
_MOST_EMPIRICAL_KNOTS = 4096


def check_method(method: object) -> None:
    """Require the name of a method, or a SciPy distribution."""
    if not (isinstance(method, str) and method in METHODS) and family_of(method) is None:
        raise ValueError(
            f"use one of {', '.join(map(repr, METHODS))}, or a SciPy distribution such as "
            f"scipy.stats.skewnorm; got {method!r}."
        )


def fit_spline(method: Method, values: Array, counts: Array) -> Spline:
    """The continuous margin of two or more distinct, sorted values with their weights."""
    if not isinstance(method, str):
        return parametric_spline(method, values, counts)
    return (_empirical if method == "empirical" else kernel_spline)(values, counts)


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
