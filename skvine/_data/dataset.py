"""The training rows, and every fact about them that a recipe may need."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._columns import Schema
from .._core.intervals import Intervals
from .._margins import Margin, Method, fit_predictor_margin, fit_smooth_margin
from .._margins.turnbull import encode_ends
from .._model.regression.scales import TargetScale
from .._profile import UNBOUNDED, Profile, ValueCounts
from .._rows import Sample
from .._utils.text import listed
from .._utils.typing import Array, Rows
from .encoder import Encoder
from .margins import fit_margins
from .target import NO_TARGET, Target, TargetFitter


class Exposures(NamedTuple):
    """The position of the exposure's `column`, and its `values` on the training rows."""

    column: int
    values: Array


@dataclass(frozen=True)
class Dataset:
    """The distinct rows of positive weight, in an order that does not depend on the user's.

    Attributes
    ----------
    encoder : what turned the user's table into the `matrix`.
    matrix : the features, as (row, feature). Missing values may have been drawn.
    missing : marks the values that the user's table lacks, drawn or not.
    y : the target: a number, a class's code, or a draw for a censored value.
    sample : what each row is worth.
    positions : where an example of each row stood in the user's table.
    folds : the fold in which each row is held out.
    constants : the values of the constant columns, where those are blank in the `matrix`.
    ends : for a censored target, the interval that is known of each, as (row, end).
    target : the target's profile and margin; and `target_fitter` fits those again.
    profiles, methods : each feature's profile, and the method for its margin.
    order : the features that have any value, in an order that the user's does not decide.
    level_means : for a nominal feature of many levels, the numbers that new rows would get. The
        `matrix` has each level's mean of the target in the other folds.
    by_chance : those of these features whose means differ by no more than chance.
    signs : 1 or -1 for each feature in which the target's distribution must be monotone.
    exposures : what the target's mean is proportional to. That column is blank in the `matrix`.
    needs_mean : whether a term must aim at the target's mean, however skewed the errors are.
    """

    encoder: Encoder
    matrix: Array
    missing: Array
    y: Array
    sample: Sample
    positions: Array
    folds: Array
    constants: Array | float = 0.0
    ends: Array | None = None
    target: Target = NO_TARGET
    target_fitter: TargetFitter | None = None
    profiles: Sequence[Profile] = ()
    methods: Sequence[Method] = ()
    order: Sequence[int] = ()
    level_means: dict[int, Array] = field(default_factory=dict)
    by_chance: frozenset[int] = frozenset()
    seed: int = 0
    signs: dict[int, int] = field(default_factory=dict)
    exposures: Exposures | None = None
    needs_mean: bool = False

    @property
    def schema(self) -> Schema:
        """The columns' names and kinds."""
        return self.encoder.schema

    @property
    def nominal(self) -> list[int]:
        """The features that hold the ranks of their levels, and so no amounts."""
        columns = enumerate(self.schema.columns)
        return [
            c for c, column in columns if column.kind == "nominal" and c not in self.level_means
        ]

    @property
    def labels(self) -> Array:
        """A classifier's target, as whole numbers."""
        return self.y.astype(np.intp)

    @property
    def target_ends(self) -> Array:
        """What is known of each target: two ends, which are equal where it is exact."""
        return np.column_stack([self.y, self.y]) if self.ends is None else self.ends

    @property
    def censored_share(self) -> float:
        """The share of the targets that are not exact."""
        return float(np.average(np.not_equal(*self.target_ends.T), weights=self.sample.weights))

    def take(self, rows: Array, sample: Sample | None = None) -> Dataset:
        """Some of the rows, or pieces of them that are worth the given `sample`."""
        sample = sample or self.sample.take(rows)
        if rows.dtype != bool and np.array_equal(rows, np.arange(len(self.y))):
            return replace(self, sample=sample)
        return replace(
            self,
            matrix=np.asfortranarray(self.matrix[rows]),
            missing=self.missing[rows],
            y=self.y[rows],
            sample=sample,
            positions=self.positions[rows],
            folds=self.folds[rows],
            ends=None if self.ends is None else self.ends[rows],
            level_means={column: values[rows] for column, values in self.level_means.items()},
            exposures=self.exposures
            and self.exposures._replace(values=self.exposures.values[rows]),
        )

    def without(self, columns: Collection[int]) -> Dataset:
        """The rows with no value in some columns. Where those were missing is still known."""
        if not columns:
            return self
        matrix = self.matrix.copy(order="F")
        matrix[:, list(columns)] = np.nan
        return replace(self, matrix=matrix, order=[c for c in self.order if c not in columns])

    def at_most(self, count: int) -> tuple[Rows, Dataset]:
        """The rows, taken evenly by weight if there are more than `count`, and their data."""
        if len(self.y) <= count:
            return slice(None), self
        rows, sample = self.sample.at_most(count, self.folds)
        return rows, self.take(rows, sample)

    def response(self, scale: TargetScale, rows: Rows = slice(None)) -> Intervals:
        """The targets' intervals on a scale."""
        if self.ends is None:
            return scale.encode(self.y[rows])
        return encode_ends(scale, self.ends[rows])

    def log_density(self, scale: TargetScale, rows: Rows = slice(None)) -> Array:
        """Each target's log density under a scale alone; a log probability if it is censored."""
        logs = scale.log_density(self.y[rows])
        if self.ends is None:
            return logs
        masses = np.log(self.response(scale, rows).mass + 1e-300)
        return np.where(np.equal(*self.ends[rows].T), logs, masses)

    def redrawn(self, location: Array) -> Dataset:
        """With the censored targets drawn again, around a location, and their margin refitted."""
        if self.ends is None or self.target_fitter is None:
            return self
        y, target = self.target_fitter.fit_censored(self.ends, self.sample, location, self.seed)
        return replace(self, y=y, target=target)

    def of_scores(self) -> Dataset:
        """With the target's normal scores as target, each at a random place in its interval."""
        shares = np.random.default_rng(self.seed).random(len(self.y))
        y = self.target.margin.encode(self.y).inner(shares)
        distinct = ValueCounts.of(y, self.sample.weights, self.sample.counts)
        profile = Profile(distinct, False, UNBOUNDED, has_point_masses=False)
        target = Target(profile, fit_smooth_margin(y, self.sample.weights))
        return replace(self, y=y, target=target, ends=None)

    def winsorised_target(self, location: Array) -> Array:
        """The target, with a far value moved to the usual range or to its row's `location`."""
        low, high = self.target.profile.usual_range
        return self.y.clip(np.minimum(low, location), np.maximum(high, location))

    def winsorised_features(self) -> Array:
        """The complete features, each within its usual range, which bounds a row's leverage."""
        # Only a constant column, or one with no value at all, is still blank.
        inner = np.where(np.isnan(self.matrix), self.constants, self.matrix)
        inner.clip(*np.transpose([profile.usual_range for profile in self.profiles]), out=inner)
        return self.matrix if np.array_equal(inner, self.matrix) else inner

    def as_new_rows(self) -> Array:
        """The matrix, filled or not, with the exposure and each level's number as new rows have."""
        matrix = self.matrix.copy() if self.level_means or self.exposures else self.matrix
        if self.exposures:
            matrix[:, self.exposures.column] = self.exposures.values
        for column, values in self.level_means.items():
            matrix[:, column] = np.where(np.isnan(values), matrix[:, column], values)
        return matrix

    def feature_margins(self, n_jobs: int | None) -> tuple[Margin, ...]:
        """Margins that rank the features' values on these rows, any draws included."""
        distinct = map(self.distinct, self.matrix.T)
        fit = fit_predictor_margin
        return fit_margins(self.schema, self.profiles, self.methods, fit, n_jobs, distinct)

    def describe(self, weights: Array) -> str:
        """What rows with these weights were taken to be worth, for a summary."""
        size, groups = self.sample.size, self.sample.groups
        text = f"{len(weights):,} rows"
        if groups is not None:
            text += f" in {len(np.unique(groups)):,} groups"
        text += f" of {len(self.schema.columns):,} columns, {self._describe_missing()}"
        if len(self.y) == len(weights) == round(size):
            return f"{text}."
        counted = np.isclose(self.sample.counts.sum(), weights.sum(), rtol=0.01)
        how = "taken as counts" if counted else "counted only as far as chance explains them"
        return f"{text}.\nThey are worth {size:,.0f} observations: weights and repeats are {how}."

    def _describe_missing(self) -> str:
        missing = self.missing
        columns = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
        if not len(columns):
            return "with no missing value"
        share = np.average(missing[:, columns].any(axis=1), weights=self.sample.weights)
        names = listed([self.schema.columns[column].name for column in columns], 4)
        return f"{share:.1%} with a missing value (in {names})"

    def distinct(self, x: Array) -> ValueCounts:
        """The distinct values of a column on these rows."""
        return ValueCounts.of(*self.sample.of_column(x))
