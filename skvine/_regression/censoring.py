"""A location for a censored target, by iteratively reweighted least squares.

Newton's method turns the censored normal likelihood into an ordinary regression on a working
response, which every location model can fit. Each step starts from held-out predictions, so that
no row's target reaches its location.

References
----------
Schmee and Hahn (1979). A simple method for regression analysis with censored data. Technometrics
21, 417-432.
Buckley and James (1979). Linear regression with censored data. Biometrika 66, 429-436.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import log_normal_pdf
from .._core.measures import score_moments
from .._core.tobit import Tobit
from .._data.dataset import Dataset
from .._data.target import Target
from .._profile import Profile, ValueCounts
from .._utils.typing import Array
from ..terms import Linear
from ..terms._base import cross_fit_location
from ..terms._location import Location, Workers

# Steps end when the log-likelihood gains less than this for each row.
_MOST_STEPS, _LEAST_GAIN = 8, 0.002
# A row whose interval holds nearly all its probability still has this weight, which keeps its
# working response finite.
_LEAST_INFORMATION = 0.02


def fit_location(term: Any, data: Dataset, workers: Workers) -> tuple[Location, bool]:
    """Cross-fit a term, or for None least squares. Also whether it is of the target's scores."""
    if not data.censored_share:
        return cross_fit_location(Linear() if term is None else term, data, workers), False
    steps = CensoredFit.linear(data)
    steps = steps if term is None else steps.iterated(term, workers)
    assert steps.fitted is not None
    return steps.fitted, steps.is_on_scores


def with_censored_drawn(data: Dataset) -> Dataset:
    """The rows with each censored target drawn around a line, as censoring may follow that."""
    if not data.censored_share:
        return data
    line = cross_fit_location(Linear(), CensoredFit.flat(data).working(), Workers())
    return data.redrawn(line.held_out)


@dataclass(frozen=True)
class CensoredFit:
    """Held-out locations, and the normal model around them of the target or of its scores.

    Once `iterated`, it has the `fitted` model of its working response.
    """

    data: Dataset
    is_on_scores: bool
    location: Array
    tobit: Tobit
    fitted: Location | None = None

    @classmethod
    def linear(cls, data: Dataset) -> CensoredFit:
        """On the target's scale, unless its normal scores are clearly the better one.

        Only a censored value needs the model to say where it lies, so the lead counts by their
        share. A few such rows then leave a fit as it would be without them.
        """
        plain, scores = (
            cls.flat(data, flag).iterated(Linear(), Workers()) for flag in (False, True)
        )
        lead = (scores.loglik - plain.loglik) * data.censored_share
        return scores if lead > chance_gain(1) else plain

    @classmethod
    def flat(cls, data: Dataset, is_on_scores: bool = True) -> CensoredFit:
        """The start, which has no location."""
        return cls._at(data, is_on_scores, np.zeros(len(data.y)))

    @classmethod
    def _at(cls, data: Dataset, is_on_scores: bool, location: Array) -> CensoredFit:
        tobit = Tobit.fit(location, _ends(data, is_on_scores), data.sample.weights)
        return cls(data, is_on_scores, location, tobit)

    def iterated(self, term: Any, workers: Workers) -> CensoredFit:
        """After the steps of this term that gain."""
        best = self
        for step in range(_MOST_STEPS + 1):
            fitted = cross_fit_location(term, best.working(), workers)
            trial = self._at(self.data, self.is_on_scores, fitted.held_out)
            gain = (trial.tobit.loglik - best.tobit.loglik) / self.data.sample.size
            # Held-out predictions that have found nothing fall as the target rises.
            if step == _MOST_STEPS or gain < _LEAST_GAIN or trial.tobit.line[1] <= 0:
                break
            best = trial
        return replace(best, fitted=fitted)

    @property
    def loglik(self) -> float:
        """In the terms of the target's margin: a density in its unit, or an atom's probability."""
        data, values = self.data, self.data.target.profile.distinct.values
        exact = np.equal(*data.target_ends.T)
        y, weights = data.y[exact], data.sample.weights[exact]
        intervals = data.target.margin.encode(y)
        on_atom = intervals.lower < intervals.upper
        if self.is_on_scores:
            log_slopes = data.target.margin.log_density(y) - log_normal_pdf(intervals.centre)
            return self.tobit.loglik + weights @ (log_slopes * ~on_atom)
        spacings = np.interp(y, values, np.gradient(values))
        return self.tobit.loglik + weights @ (np.log(spacings) * on_atom)

    def working(self) -> Dataset:
        """The weighted regression of one step. The ends stay, to say how much is censored."""
        intervals = self.tobit.residuals(self.location, _ends(self.data, self.is_on_scores))
        means, information = score_moments(intervals)
        information = np.broadcast_to(information, means.shape).clip(_LEAST_INFORMATION)
        y = self.tobit.value(self.location, means / information)
        sample = self.data.sample.part(information)
        profile = Profile(ValueCounts.of(y, sample.weights, sample.counts), discrete=False)
        return replace(
            self.data, y=y, sample=sample, target=Target(profile, self.data.target.margin)
        )


def _ends(data: Dataset, is_on_scores: bool) -> Array:
    if not is_on_scores:
        return data.target_ends
    intervals = data.response(data.target.margin)
    return np.column_stack([intervals.lower, intervals.upper])
