"""A target whose mean is an exposure times a rate: a count of events, or their total amount.

Each is a family of distributions that rises with its mean in every quantile. Its variance has a
part within a row, which averages out as the exposure grows, and a part between rows.

References
----------
Cameron and Trivedi (2013). Regression Analysis of Count Data, chapters 3 and 4.
Ohlsson and Johansson (2010). Non-Life Insurance Pricing with Generalized Linear Models.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betainc, betaincinv, betaln, ndtr

from ..._core.intervals import Intervals, clip_scores, score_of
from ..._margins.base import IMPOSSIBLE
from ..._stored import stored
from ..._utils.typing import Array
from ..compositions import from_logs
from ..functions import are_finite
from .scales import ResidualScale

# The counts up to this score are listed as atoms, unless they are more than so many.
_LAST_SCORE, _MOST_ATOMS = 7.0, 10_000
# Stands in for a mean of 0, at which the formulas divide 0 by 0.
_TINY = 1e-200


@dataclass(frozen=True, eq=False)
class Exposure(ABC):
    """The exposure is in `column`, and a location is the logarithm of the rate.

    Beyond `log_top` the rate follows its tangent. `between` is the squared coefficient of variation
    of the true rates of rows that look alike. The subclasses explain `within`.
    """

    column: int
    log_top: float
    between: float
    within: float

    def __post_init__(self) -> None:
        numbers = self.log_top, self.between, self.within
        if not (are_finite(*numbers) and self.between >= 0 and self.within > 0):
            raise ValueError("An exposure needs a finite top, and positive dispersions.")

    def rates(self, location: Array) -> Array:
        """The mean for each unit of exposure."""
        return from_logs(location, self.log_top)

    def scale(self, exposures: Array, rates: Array, doubts: Array | float = 0.0) -> ExposedScale:
        """The map to scores. `doubts` are squared coefficients of variation of the `rates`."""
        return self._scale(exposures, rates, self.between + doubts * (1 + self.between))

    @abstractmethod
    def _scale(self, exposures: Array, rates: Array, between: Array | float) -> ExposedScale: ...


@stored("exposed_counts")
@dataclass(frozen=True, eq=False)
class Counts(Exposure):
    """A negative binomial count, whose variance is (1 + `within`) mean + `between` mean²."""

    def _scale(self, exposures: Array, rates: Array, between: Array | float) -> ExposedScale:
        means = exposures * rates
        return CountScale(means, self.within + between * means)


@stored("exposed_amounts")
@dataclass(frozen=True, eq=False)
class Amounts(Exposure):
    """The total of some events' sizes, which is 0 if there is none.

    At the `usual_rate`, a unit of exposure has `frequency` events. That goes with the rate to the
    `power`, and their size takes the rest. The number of events is negative binomial, and a total
    above 0 has a beta prime distribution: a gamma variable over another. For a single event,
    `within` is the relative variance of the first, and `tail` that of one over the second.
    """

    tail: float
    frequency: float
    usual_rate: float
    power: float

    def __post_init__(self) -> None:
        super().__post_init__()
        positive = self.between, self.tail, self.frequency, self.usual_rate
        if not (min(positive) > 0 and are_finite(*positive) and 0 <= self.power <= 1):
            raise ValueError("Amounts need a positive tail, frequency and rate, and a power to 1.")

    def _scale(self, exposures: Array, rates: Array, between: Array | float) -> ExposedScale:
        def events(expected: Array) -> tuple[Array, Array]:
            """The log probability of none, and their mean number given that there is any."""
            log_none = -np.log1p(between * (expected + _TINY)) / between
            return log_none, (expected + _TINY) / -np.expm1(log_none)

        usual = self.frequency * exposures
        log_none, counts = events(usual * (rates / self.usual_rate) ** self.power)
        # A tail that thinned as the rate grew would make the highest quantiles fall.
        tails = 2 + events(usual)[1] / self.tail
        return AmountScale(exposures * rates, log_none, 1 / (between + self.within / counts), tails)


class ExposedScale(ResidualScale):
    """A whole distribution for each row, with its `means` and `variances` in closed form."""

    means: Array
    variances: Array

    def take(self, rows: Array | slice) -> Self:
        taken = copy(self)
        vars(taken).update({name: x[rows] for name, x in vars(self).items() if name != "atoms"})
        return taken


class CountScale(ExposedScale):
    """Negative binomial counts, whose variances are their `means` times 1 + `excess`."""

    def __init__(self, means: Array, excess: Array) -> None:
        self.means, self.excess, self.sizes = means, excess, (means + _TINY) / excess
        self.variances = means * (1 + excess)

    @property
    def is_discrete(self) -> bool:  # type: ignore[override]
        return bool(len(self.atoms))

    @property
    def atoms(self) -> Array:  # type: ignore[override]
        """The counts that any row may reach; none if they are too many to list."""
        if "atoms" not in vars(self):
            widest = np.argsort(self.means)[-1:], np.argsort(self.excess)[-1:]
            some = self.take(np.concatenate(widest))
            top = some.quantile(np.full(len(some.means), _LAST_SCORE)).max(initial=1)
            vars(self)["atoms"] = np.arange(top + 1 if top < _MOST_ATOMS else 0.0)
        return vars(self)["atoms"]

    def encode(self, x: Array) -> Intervals:
        return Intervals.between(self.cdf_score(np.ceil(x) - 1), self.cdf_score(x))

    def log_density(self, x: Array) -> Array:
        counts = np.maximum(np.round(x), 0)
        logs = -betaln(self.sizes, counts + 1) - np.log(self.sizes + counts)
        logs -= self.sizes * np.log1p(self.excess) + counts * np.log1p(1 / self.excess)
        return logs + IMPOSSIBLE * (x != counts)

    def cdf_score(self, x: Array) -> Array:
        counts, chance = np.maximum(np.floor(x), 0) + 1, 1 / (1 + self.excess)
        below = betainc(self.sizes, counts, chance)
        above = betainc(counts, self.sizes, self.excess * chance)
        return np.where(x < 0, -np.inf, clip_scores(score_of(below, above)))

    def quantile(self, scores: Array) -> Array:
        """By bisection, once doubling has passed the quantile. Most rare events stop at 0."""
        goal = clip_scores(scores)
        is_some = ndtr(-goal) < -np.expm1(-self.sizes * np.log1p(self.excess))
        low, high = np.zeros(len(goal)), np.where(is_some, np.inf, 0)
        while len(rows := np.flatnonzero(high - low > np.maximum(1, 1e-15 * low))):
            doubled = 2 * np.maximum(low[rows], self.means[rows]) + 1
            middle = np.floor(np.minimum(low[rows] / 2 + high[rows] / 2, doubled))
            short = self.take(rows).cdf_score(middle) < goal[rows]
            low[rows[short]], high[rows[~short]] = middle[short], middle[~short]
        return np.where((scores == np.inf) & (self.means > 0), np.inf, high)


class AmountScale(ExposedScale):
    """0 with the log probability `log_none`, and else beta prime with `shapes` and `tails`."""

    atoms = np.zeros(1)

    def __init__(self, means: Array, log_none: Array, shapes: Array, tails: Array) -> None:
        self.means, self.log_none, self.shapes, self.tails = means, log_none, shapes, tails
        self.chances = -np.expm1(log_none)
        self.units = (means / self.chances + _TINY) * (tails - 1) / shapes
        squares = (1 + 1 / shapes) * (tails - 1) / (tails - 2)
        self.variances = means * (means / self.chances * squares - means)

    def encode(self, x: Array) -> Intervals:
        scores = self.cdf_score(np.maximum(x, 0))
        return Intervals(np.where(x > 0, scores, -np.inf), scores)

    def log_density(self, x: Array) -> Array:
        amounts = np.where(x > 0, x, self.units)
        log_ratios = np.log(amounts) - np.log(self.units)
        logs = self.shapes * log_ratios - (self.shapes + self.tails) * np.logaddexp(0, log_ratios)
        logs += np.log(self.chances) - np.log(amounts) - betaln(self.shapes, self.tails)
        return np.where(x > 0, logs, self.log_none + IMPOSSIBLE * (x < 0))

    def cdf_score(self, x: Array) -> Array:
        amounts = np.maximum(x, 0)
        below = betainc(self.shapes, self.tails, amounts / (amounts + self.units))
        above = betainc(self.tails, self.shapes, self.units / (amounts + self.units))
        scores = score_of(np.exp(self.log_none) + self.chances * below, self.chances * above)
        return np.where(x < 0, -np.inf, clip_scores(scores))

    def quantile(self, scores: Array) -> Array:
        values, above = np.zeros(len(scores)), ndtr(-clip_scores(scores)) / self.chances
        below = (ndtr(clip_scores(scores)) - np.exp(self.log_none)) / self.chances
        # Each half is solved from its own end, where the probability keeps its digits.
        upper, lower = above < 0.5, (above >= 0.5) & (above <= 1) & (below > 0)
        values[upper] = 1 / betaincinv(self.tails[upper], self.shapes[upper], above[upper]) - 1
        shares = betaincinv(self.shapes[lower], self.tails[lower], below[lower])
        values[lower] = shares / (1 - shares)
        return np.where((scores == np.inf) & (self.means > 0), np.inf, values * self.units)
