"""A location for a censored target, by iteratively reweighted least squares.

Newton's method turns the censored normal likelihood into an ordinary regression on a working
response, which every location model can fit. Each step starts from held-out predictions, so that
no row's own target reaches its location.

References
----------
Schmee and Hahn (1979). A simple method for regression analysis with censored data. Technometrics
21, 417-432.
Buckley and James (1979). Linear regression with censored data. Biometrika 66, 429-436.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import log_normal_pdf
from .._core.measures import score_moments
from .._core.tobit import Tobit
from .._profile import Profile, ValueCounts
from .._utils.typing import Array
from .location import Location
from .locations.own import Regressor
from .problem import Problem

# Steps end when the log-likelihood gains less than this for each row.
_MOST_STEPS, _LEAST_GAIN = 8, 0.002
# A row whose interval holds nearly all its probability still has this weight, which keeps its
# working response finite.
_LEAST_INFORMATION = 0.02


@dataclass(frozen=True)
class CensoredFit:
    """Held-out locations, and the normal model around them of the target or of its scores.

    Once `iterated`, it has the `fitted` model of its working response, with held-out predictions.
    """

    problem: Problem
    is_on_scores: bool
    location: Array
    tobit: Tobit
    fitted: tuple[Location, Array] | None = None

    @classmethod
    def linear(cls, problem: Problem) -> CensoredFit:
        """On the target's own scale, unless its normal scores are clearly the better one.

        Only a censored value needs the model to say where it lies, so the lead counts by their
        share. A few such rows then leave a fit as it would be without them.
        """
        plain, scores = (cls.flat(problem, own).iterated("linear") for own in (False, True))
        lead = (scores.loglik - plain.loglik) * problem.censored_share
        return scores if lead > chance_gain(1) else plain

    @classmethod
    def flat(cls, problem: Problem, is_on_scores: bool = True) -> CensoredFit:
        """The start, which has no location."""
        return cls._at(problem, is_on_scores, np.zeros(len(problem.y)))

    @classmethod
    def _at(cls, problem: Problem, is_on_scores: bool, location: Array) -> CensoredFit:
        tobit = Tobit.fit(location, _ends(problem, is_on_scores), problem.sample.weights)
        return cls(problem, is_on_scores, location, tobit)

    def iterated(
        self, regressor: Regressor | str, n_jobs: int | None = None, verbose: int = 0
    ) -> CensoredFit:
        """After the steps of this location model that gain."""
        best = self
        for step in range(_MOST_STEPS + 1):
            fitted = Location.cross_fit(regressor, best.working(), n_jobs, verbose)
            trial = self._at(self.problem, self.is_on_scores, fitted[1])
            gain = (trial.tobit.loglik - best.tobit.loglik) / self.problem.sample.size
            # Held-out predictions that have found nothing fall as the target rises.
            if step == _MOST_STEPS or gain < _LEAST_GAIN or trial.tobit.line[1] <= 0:
                break
            best = trial
        return replace(best, fitted=fitted)

    @property
    def loglik(self) -> float:
        """In the terms of the target's margin: a density in its unit, or an atom's probability."""
        problem, values = self.problem, self.problem.profile.distinct.values
        exact = np.equal(*problem.ends.T)
        y, weights = problem.y[exact], problem.sample.weights[exact]
        intervals = problem.target.encode(y)
        on_atom = intervals.lower < intervals.upper
        if self.is_on_scores:
            log_slopes = problem.target.log_density(y) - log_normal_pdf(intervals.centre)
            return self.tobit.loglik + weights @ (log_slopes * ~on_atom)
        spacings = np.interp(y, values, np.gradient(values))
        return self.tobit.loglik + weights @ (np.log(spacings) * on_atom)

    def working(self) -> Problem:
        """The ordinary problem of one step."""
        intervals = self.tobit.residuals(self.location, _ends(self.problem, self.is_on_scores))
        means, information = score_moments(intervals)
        information = np.broadcast_to(information, means.shape).clip(_LEAST_INFORMATION)
        y = self.tobit.value(self.location, means / information)
        sample = self.problem.sample.part(information)
        profile = Profile(ValueCounts.of(y, sample.weights, sample.counts), discrete=False)
        return replace(self.problem, y=y, sample=sample, profile=profile)


def _ends(problem: Problem, is_on_scores: bool) -> Array:
    if not is_on_scores:
        return problem.ends
    intervals = problem.response(problem.target)
    return np.column_stack([intervals.lower, intervals.upper])
