"""Cross-fit a term under any likelihood, by Newton's method.

Each step is an ordinary regression on a working response. It starts from held-out predictions, so
that a row's target hardly reaches its own location.

References
----------
Hastie and Tibshirani (1990). Generalized Additive Models, section 6.3: local scoring.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from .._data.dataset import Dataset
from .._data.target import Target
from .._profile import Profile, ValueCounts
from .._utils.typing import Array
from ..terms import Additive, Linear
from ..terms._base import cross_fit_location
from ..terms._location import Location, Workers

# The most steps, and the gain in each row's log-likelihood that earns another: first of a quick
# term, which comes near the answer, and then of the term itself.
_QUICK_STEPS, _LATER_STEPS = (12, 0.001), (3, 0.02)


class Likelihood(Protocol):
    """A model of the target around held-out locations, with its mean `loglik`."""

    @property
    def loglik(self) -> float: ...

    def at(self, location: Array) -> Self:
        """The model that is fitted around other locations."""

    def working(self) -> Dataset:
        """The weighted regression of one step."""


_Fit = TypeVar("_Fit", bound=Likelihood)


def fit_by_newton(term: Any, starts: Sequence[_Fit], workers: Workers) -> tuple[Location, _Fit]:
    """The term's location from the best of the `starts`, and the model around that."""

    def step(term: Any, fit: _Fit, workers: Workers) -> tuple[Location, _Fit]:
        location = cross_fit_location(term, fit.working(), workers)
        return location, fit.at(location.held_out)

    def iterated(
        term: Any, start: _Fit, workers: Workers, most: int, least_gain: float
    ) -> tuple[Location, _Fit]:
        best = step(term, start, workers)
        for _ in range(most - 1):
            if best[1].loglik - start.loglik < least_gain:
                break
            start, trial = best[1], step(term, best[1], workers)
            best = max(best, trial, key=lambda found: found[1].loglik)
        return best

    quick = term if isinstance(term, Linear) else Additive()
    start = max((step(quick, fit, Workers())[1] for fit in starts), key=lambda fit: fit.loglik)
    near = iterated(quick, start, Workers(), *_QUICK_STEPS)[1]
    return iterated(term, near, workers, *_LATER_STEPS)


def working_rows(data: Dataset, y: Array, information: Array, needs_mean: bool) -> Dataset:
    """The rows with the working response `y`, centred, each weighted by its `information`.

    The ends stay, to say how much is censored, and whether the user's target is positive.
    """
    sample = data.sample.part(information / np.average(information, weights=data.sample.weights))
    y = y - np.average(y, weights=sample.weights)
    distinct = ValueCounts.of(y, sample.weights, sample.counts)
    profile = Profile(distinct, discrete=False, numeric=not needs_mean, has_point_masses=False)
    target = Target(profile, data.target.margin)
    return replace(
        data, y=y, sample=sample, target=target, ends=data.target_ends, needs_mean=needs_mean
    )
