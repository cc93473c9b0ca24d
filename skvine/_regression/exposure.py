"""Fit a rate to a target that has an exposure, and the target's distribution around their product.

The rate is fitted by quasi-likelihood, so its mean is right even where the distribution's shape is
not. A pair copula would bend the mean away from proportion, so the chain has none.

References
----------
Wedderburn (1974). Quasi-likelihood functions, generalized linear models, and the Gauss-Newton
method. Biometrika 61, 439-447.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import logsumexp

from .._data.dataset import Dataset
from .._margins import Margin
from .._margins.base import Absent
from .._model.regression.exposure import Amounts, Counts
from .._model.regression.report import Report
from .._utils.typing import Array
from ..terms._location import Workers
from ..terms._names import NEEDED_LOCATION
from .chain import FittedChain
from .extrapolation import with_extrapolation
from .growing import GrowingChain
from .newton import fit_by_newton, working_rows

# Rows enough for the few parameters of the distribution.
_MOST_ROWS = 20_000
# The held-out log rates are multiplied by at most this. A step of Newton's method may fall short,
# but a large factor would only blow up what a term has shrunk for good reason.
_STEEPEST = 1.25
# The ranges of the logarithms of `between`, `within`, `tail` and `frequency`, the last in events
# for a usual row.
_BOUNDS = [(-25.0, 5.0), (-9.0, 14.0), (-9.0, 1.5), (-20.0, 20.0)]


def exposed_chain(
    term: Any,
    data: Dataset,
    margins: Sequence[Margin],
    names: Sequence[str],
    is_whole: bool,
    workers: Workers,
) -> FittedChain:
    """The chain whose location is the log rate, and whose means add up to the targets' total."""
    term, start = NEEDED_LOCATION if term is None else term, Rates.flat(data, is_whole)
    (function, held_out, _), fit = fit_by_newton(term, [start], workers)
    logs = fit.slope * function.evaluate(replace(data, exposures=None).as_new_rows())[:, 0]
    weights = data.sample.weights
    shift = np.log(weights @ data.y) - logsumexp(logs, b=weights * fit.exposures)
    slopes, intercepts = fit.slope * function.weights, fit.slope * function.intercepts + shift
    bare = GrowingChain.start(data, margins, None, names, with_flags=False)
    chain = replace(
        bare.chain,
        location=replace(function, weights=slopes, intercepts=intercepts),
        margins=(Absent(),),
        constrained=tuple(data.signs),
        exposure=replace(fit.step, log_top=float(logs.max() + shift)),
    )
    chain = with_extrapolation(chain, margins, data.without(data.signs), held_out)
    _, gains, candidates, compared, _ = zip(*bare.members[0], strict=True)
    logliks = fit.step.scale(fit.exposures, fit.rates).log_density(data.y)
    return FittedChain(chain, Report("location", gains, candidates, compared), logliks, 0, weights)


@dataclass(frozen=True)
class Rates:
    """Held-out `rates`, whose logs have the `slope` in a location, and the `step` around them.

    A target that `is_whole` and is not plainly a count takes the likelier kind of step.
    """

    data: Dataset
    is_whole: bool
    rates: Array
    step: Counts | Amounts
    loglik: float
    slope: float = 0.0

    @classmethod
    def flat(cls, data: Dataset, is_whole: bool) -> Rates:
        """The start, with one rate for all rows."""
        assert data.exposures is not None
        weights = data.sample.weights
        rates = np.full(len(weights), weights @ data.y / (weights @ data.exposures.values))
        return cls(data, is_whole, rates, *_likeliest_step(data, is_whole, rates))

    @property
    def exposures(self) -> Array:
        assert self.data.exposures is not None
        return self.data.exposures.values

    def at(self, location: Array) -> Rates:
        """The rates on the best line in the location, and the step around them."""
        scale = self.step.scale(self.exposures, self.rates)
        weights = self.data.sample.weights * scale.means / scale.variances
        shares = weights * self.data.y / (weights @ self.data.y)

        def log_total(slope: float) -> float:
            return float(logsumexp(slope * location, b=weights * self.exposures))

        slope = minimize_scalar(
            lambda slope: log_total(slope) - slope * (shares @ location), bounds=(0, _STEEPEST)
        ).x
        logs = slope * location - log_total(slope) + np.log(weights @ self.data.y)
        rates = np.exp(logs.clip(logs.max() - 100))
        step, loglik = _likeliest_step(self.data, self.is_whole, rates)
        return replace(self, rates=rates, step=step, loglik=loglik, slope=float(slope))

    def working(self) -> Dataset:
        """The weighted regression of one step."""
        scale = self.step.scale(self.exposures, self.rates)
        y = np.log(self.rates) + self.data.y / scale.means - 1
        information = scale.means * (scale.means / scale.variances)
        return working_rows(replace(self.data, exposures=None), y, information, needs_mean=True)


def _likeliest_step(data: Dataset, is_whole: bool, rates: Array) -> tuple[Counts | Amounts, float]:
    """The distribution around the rates, and its mean penalised log-likelihood."""
    assert data.exposures is not None
    rows, sample = data.sample.at_most(_MOST_ROWS, data.folds)
    column, exposures = data.exposures.column, data.exposures.values[rows]
    y, rates, shares = data.y[rows], rates[rows], sample.weights / sample.size
    exposure = float(shares @ exposures)
    rate = float(shares @ (exposures * rates)) / exposure

    def counts(p: Array) -> Counts | Amounts:
        return Counts(column, 0.0, *np.exp(p).tolist())

    def amounts(p: Array) -> Counts | Amounts:
        between, within, tail, events = np.exp(p[:-1]).tolist()
        return Amounts(column, 0.0, between, within, tail, events / exposure, rate, float(p[-1]))

    events = np.log(-np.log(np.clip(shares @ (y == 0), 1e-3, 1 - 1e-6)))
    options = [(amounts, [-2, 0, -1, events, 0.5], [*_BOUNDS, (0, 1)])]
    is_count = data.target.margin.is_discrete and np.array_equal(data.y, data.y.round())
    if is_count or is_whole:
        options = [(counts, [-2, -2], _BOUNDS[:2]), *options[: not is_count]]
    fits = []
    for build, start, bounds in options:

        def cost(p: Array, build: Any = build) -> float:
            # In the target's usual unit, the search stops at the same point whatever the user's.
            logs = build(p).scale(exposures, rates).log_density(y)
            return -shares @ (logs + (y > 0) * np.log(rate * exposure))

        found = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-6})
        # Amounts can mimic large counts, so each parameter pays BIC's charge.
        charge = len(start) * np.log1p(sample.size) / 2 / sample.size
        fits.append((build(found.x), -float(found.fun + charge)))
    return max(fits, key=lambda fit: fit[1])
