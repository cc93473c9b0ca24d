"""Where a chain starts, from the target's ranks or from a location, and how the two are weighed.

Ranks follow any monotone curve, but blur a formula that least squares gets exactly. Where the two
are close, neither is right, and their average is steadier than a choice between them.

To second order, the best weight is (1 + lead / D) / 2, where the lead is in log-likelihood and D is
the divergence between the two models: half the variance of the rows' leads, times their number. A
true model leads by D, and so gets all the weight.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._core.moments import moments
from .._margins import Margin, fit_frequencies, fit_smooth_margin
from .._model.regression.stage import CLIP
from .._profile import ValueCounts, has_few_values
from .._utils.typing import Array, Rows
from .censoring import CensoredFit
from .location import Location, LocationTerm
from .location_scale import LocationScale
from .locations.own import Regressor
from .problem import Problem

# A row's lead counts as at most this far from the mean, so that a few rows cannot even the weights
# out. Without the limit, the corpus's CRPS is 1.1% higher.
_FURTHEST = 2.0
# Added to D, for the chance in a lead among few rows. From 6 to 15, the corpus's CRPS is level.
_BY_CHANCE = 15.0
# On the sweep's tables of 30 rows, an allowance from 4 to 12 lowers the loss by 1%.
_HELD_OUT = 6.0
# The share of D that is a clear lead. The tests of trends hold with it.
_CLEAR = 0.25


class Start(NamedTuple):
    """A location, with each training row's `held_out` value.

    The user may have chosen it. Otherwise it is the Gaussian vine's.
    """

    term: LocationTerm
    held_out: Array
    is_chosen: bool = True

    @classmethod
    def fit(
        cls, regressor: Regressor | str, problem: Problem, n_jobs: int | None, verbose: int
    ) -> Start:
        """Cross-fit the location, and fit the target's distribution around it."""
        if problem.censoring:
            steps = CensoredFit.linear(problem)
            steps = steps if regressor == "linear" else steps.iterated(regressor, n_jobs, verbose)
            assert steps.fitted is not None
            (location, held_out), is_of_scores = steps.fitted, steps.is_on_scores
            problem = replace(problem, y=problem.redrawn(held_out).y)
        else:
            location, held_out = Location.cross_fit(regressor, problem, n_jobs, verbose)
            is_of_scores = False
        around = LocationScale.fit(problem.of_scores() if is_of_scores else problem, held_out)
        term = LocationTerm(location, _margin_of(held_out, problem), around, is_of_scores)
        return cls(term, held_out)

    @classmethod
    def gaussian(cls, problem: Problem) -> Start | None:
        """Least squares, which levels off as a vine does. None if it is constant."""
        term, held_out, _ = cls.fit("linear", problem, None, 0)
        limits = []
        for x in problem.pulled_features().T:
            centre, spread = moments(x, problem.sample.weights / problem.sample.size)
            low, high = centre - CLIP * spread, centre + CLIP * spread
            limits.append([min(x.min(), low), max(x.max(), high)])
        term = replace(term, location=replace(term.location, limits=np.transpose(limits)))
        return cls(term, held_out, is_chosen=False) if np.ptp(held_out) else None

    def take(self, rows: Rows) -> Start:
        """The start of some of the rows."""
        return self._replace(held_out=self.held_out[rows])


def with_censored_drawn(problem: Problem) -> Problem:
    """The problem with each censored target drawn around a line, as censoring may follow that."""
    if not problem.censoring:
        return problem
    return problem.redrawn(
        Location.cross_fit("linear", CensoredFit.flat(problem).working(), None)[1]
    )


def linear_weight(leads: Array, weights: Array) -> float:
    """The weight of the chain from least squares, by its rows' `leads` in penalised likelihood.

    Its errors are held out, where the other's are not, and among few rows that makes them larger.
    """
    return float(
        np.clip((1 + (leads @ weights + _HELD_OUT) / _divergence(leads, weights)) / 2, 0, 1)
    )


def ranks_weight(leads: Array, weights: Array) -> float:
    """The weight of the chain on the target's ranks, beside one on a chosen location's residual.

    Only a residual follows a trend, so the ranks get none until they have a clear lead.
    """
    return float(
        np.clip((leads @ weights / _divergence(leads, weights) - _CLEAR) / (1 - _CLEAR), 0, 1)
    )


def margin_weight(lead: float, n_features: int, n_rows: float) -> float:
    """The weight of the bare margin, beside chains with this `lead` in penalised likelihood.

    A search over features and families often finds a little in noise, and a tail-dependent pair
    makes much of that on far rows. So the chains get all weight only at twice the lead of chance.
    """
    clear = 2 * chance_gain(n_features) * small_sample_factor(n_rows) ** 2
    return float(np.clip(1 - lead / clear, 0, 1))


def _divergence(leads: Array, weights: Array) -> float:
    deviations = (leads - np.average(leads, weights=weights)).clip(-_FURTHEST, _FURTHEST)
    return float(weights @ deviations**2 / 2 + _BY_CHANCE)


def _margin_of(locations: Array, problem: Problem) -> Margin:
    """On a table of categories the location has a value for each cell, and ties are no points."""
    values = np.unique(locations)
    # The rows of one cell may differ by rounding.
    values = values[np.diff(values, prepend=-np.inf) > 1e-9 * np.ptp(values)]
    sample, snapped = problem.sample, values[values.searchsorted(locations, "right") - 1]
    if has_few_values(distinct := ValueCounts.of(snapped, sample.weights, sample.counts)):
        return fit_frequencies(distinct)
    return fit_smooth_margin(locations, sample.weights)
