"""What a regression is fitted to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._core.intervals import Intervals
from .._margins import Margin, fit_smooth_margin
from .._margins.turnbull import encode_ends
from .._model.regression.scales import TargetScale
from .._profile import UNBOUNDED, Profile, ValueCounts
from .._rows import Sample
from .._rows.cell_effects import Candidates
from .._utils.typing import Array, Rows


class Decoder(Protocol):
    """What turns the features' numbers back into the user's kind of table."""

    def table(self, matrix: Array) -> Any: ...


class Target(NamedTuple):
    """The target's values, with a draw for each censored one, and their profile and margin."""

    y: Array
    profile: Profile
    margin: Margin


class Censoring(NamedTuple):
    """The targets' `ends`, as (row, side), and what fits a `Target` to them, given a location."""

    ends: Array
    fit: Callable[[Array, Sample, Array], Target]


@dataclass(frozen=True)
class Problem:
    """The training rows, dealt among `folds`, with the target's margin and every profile.

    `missing` marks the values that the user's table lacks, even once `matrix` has draws for them.
    `order` has the features with any value, in an order that the user's does not decide.
    A nominal column of many levels holds each level's mean in the other folds; `averaged` has the
    numbers that new rows would get there. Where those differ only `by_chance`, they would tell a
    copula only of the row's own fold. The `nominal` columns hold the ranks of their levels, which
    are few. Constant columns are blank, and have their values in `constants`. `fit_margins` fits
    the features' margins to rows.
    """

    matrix: Array
    missing: Array
    order: list[int]
    y: Array
    sample: Sample
    folds: Array
    averaged: dict[int, Array]
    by_chance: set[int]
    nominal: set[int]
    fit_margins: Callable[[Array, Sample], tuple[Margin, ...]]
    target: Margin
    profile: Profile
    profiles: Sequence[Profile]
    decoder: Decoder
    constants: Array | float
    seed: int
    censoring: Censoring | None = None

    @property
    def ends(self) -> Array:
        """What is known of each target: two ends, which are equal where it is exact."""
        return self.censoring.ends if self.censoring else np.column_stack([self.y, self.y])

    @property
    def censored_share(self) -> float:
        """The share of the targets that are not exact."""
        return float(np.average(np.not_equal(*self.ends.T), weights=self.sample.weights))

    def response(self, scale: TargetScale, rows: Rows = slice(None)) -> Intervals:
        """The targets' intervals on a scale."""
        return encode_ends(scale, self.ends[rows]) if self.censoring else scale.encode(self.y[rows])

    def log_density(self, scale: TargetScale, rows: Rows = slice(None)) -> Array:
        """Of each target under a scale alone; a log probability for a censored one."""
        logs = scale.log_density(self.y[rows])
        if self.censoring:
            masses = np.log(self.response(scale, rows).mass + 1e-300)
            return np.where(np.equal(*self.ends[rows].T), logs, masses)
        return logs

    def redrawn(self, location: Array) -> Problem:
        """With the censored targets drawn again, around a location, and their margin refitted."""
        assert self.censoring is not None
        y, profile, target = self.censoring.fit(self.ends, self.sample, location)
        return replace(self, y=y, profile=profile, target=target)

    def take(self, rows: Array) -> Problem:
        """The problem of some of the rows, with the same margin."""
        return replace(
            self,
            matrix=self.matrix[rows],
            missing=self.missing[rows],
            y=self.y[rows],
            sample=self.sample.take(rows),
            folds=self.folds[rows],
            averaged={column: values[rows] for column, values in self.averaged.items()},
            censoring=self.censoring and self.censoring._replace(ends=self.ends[rows]),
        )

    def at_most(self, count: int) -> tuple[Rows, Problem]:
        """The rows, taken evenly by weight if there are more than `count`, and their problem."""
        if len(self.y) <= count:
            return slice(None), self
        rows, sample = self.sample.at_most(count, self.folds)
        return rows, replace(self.take(rows), sample=sample)

    def of_scores(self) -> Problem:
        """The problem of the target's normal scores, each at a random place in its interval."""
        y = self.target.encode(self.y).inner(np.random.default_rng(self.seed).random(len(self.y)))
        profile = Profile(
            ValueCounts.of(y, self.sample.weights), False, UNBOUNDED, has_point_masses=False
        )
        target = fit_smooth_margin(y, self.sample.weights)
        return replace(self, y=y, profile=profile, target=target, censoring=None)

    def pulled_in(self, location: Array) -> Array:
        """The target, with a far value no further out than its row's `location` bears out."""
        low, high = self.profile.usual_range
        return self.y.clip(np.minimum(low, location), np.maximum(high, location))

    def pulled_features(self) -> Array:
        """The features for a location, in which a far value would have unbounded leverage."""
        # Only a constant column, or one with no value at all, is still blank.
        pulled = np.where(np.isnan(self.matrix), self.constants, self.matrix)
        pulled.clip(*np.transpose([own.usual_range for own in self.profiles]), out=pulled)
        return self.matrix if np.array_equal(pulled, self.matrix) else pulled

    def rows_behind(self, used: dict[int, Intervals], response: Intervals) -> float:
        """The observations that the `used` predictors have, for missing values and groups."""
        known = 1 - np.average(self.missing, axis=0, weights=self.sample.weights)
        shares = np.array([known[column] if column < len(known) else 1.0 for column in used])
        if (efficiency := self.sample.pair_efficiency) is not None:
            shares *= [efficiency(intervals, response) for intervals in used.values()]
        return self.sample.size / (float(np.mean(1 / shares.clip(1e-3))) if used else 1)

    def candidates(self, margins: Sequence[Margin], used: Sequence[int]) -> Candidates:
        """The cells of the discrete features, among which the `used` ones come first."""
        columns = dict.fromkeys([*used, *self.order])
        discrete = [c for c in columns if c in self.averaged or margins[c].is_discrete]
        return Candidates(self.as_new_rows(), self.missing, discrete, self.sample)

    def as_new_rows(self) -> Array:
        """The training matrix, filled or not, with one number for each level."""
        matrix = self.matrix.copy() if self.averaged else self.matrix
        for column, values in self.averaged.items():
            matrix[:, column] = np.where(np.isnan(values), matrix[:, column], values)
        return matrix
