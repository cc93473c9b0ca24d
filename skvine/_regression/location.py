"""A cross-fitted model of the target's location, under the vine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._core.moments import moments
from .._margins import Margin, fit_frequencies, fit_smooth_margin
from .._profile import ValueCounts, has_few_values
from .._stored import stored
from .._utils.typing import Array
from .censoring import CensoredFit
from .location_scale import LocationScale
from .locations.blend import Blend, BlendName
from .locations.own import OnTable, Regressor, cross_fit_own, predictions
from .problem import Problem
from .stage import CLIP
from .target_scale import ScaleOnScores, TargetScale

LocationChoice: TypeAlias = BlendName | Regressor | None


@stored("location_model")
@dataclass(frozen=True, eq=False)
class Location:
    """One regressor for each fold, all of which predict, or one `Blend`.

    A column that is blank for a regression gets its value in `fill`. With `limits`, as (side,
    feature), each feature counts as no further out than those.
    """

    regressors: tuple[Any, ...]
    fill: Array
    limits: Array | None = None

    def __post_init__(self) -> None:
        if not (
            self.regressors
            and self.fill.ndim == 1
            and all(hasattr(regressor, "predict") for regressor in self.regressors)
            and all(r.reads_within(self.fill.size) for r in self.regressors if isinstance(r, Blend))
            and (self.limits is None or self.limits.shape == (2, self.fill.size))
        ):
            raise ValueError("The location model does not fit its features.")

    @classmethod
    def cross_fit(
        cls,
        regressor: Regressor | str,
        matrix: Array,
        problem: Problem,
        n_jobs: int | None,
        verbose: int = 0,
    ) -> tuple[Location, Array]:
        """The model, and each row's prediction by the fold that did not see it."""
        features = problem.pulled_features(matrix)

        def fit(y: Array) -> tuple[Location, Array]:
            if not isinstance(regressor, str):
                folds, held_out = cross_fit_own(
                    regressor, features, replace(problem, y=y), n_jobs, verbose
                )
                return cls(folds, np.median(features, axis=0)), held_out
            blend, held_out = Blend.cross_fit(
                regressor, features, replace(problem, y=y), n_jobs, verbose
            )
            return cls((blend,), np.median(features, axis=0)), held_out

        location, held_out = fit(problem.y)
        if np.any((pulled := problem.pulled_in(held_out)) != problem.y):
            location, held_out = fit(pulled)
        if len(far := np.flatnonzero((np.abs(features - matrix) > 0).any(axis=1))):
            # Such a row's location goes as far out as its target bears out.
            ends = np.sort([held_out[far], location.predict(problem.as_new_rows(matrix)[far])], 0)
            held_out[far] = problem.y[far].clip(*ends)
        return location, held_out

    def describe(self) -> str:
        """A few words for a summary."""
        first = self.regressors[0]
        if isinstance(first, Blend):
            return first.describe()
        first = first.regressor if isinstance(first, OnTable) else first
        return f"{type(first).__name__} in {len(self.regressors)} folds"

    def first(self) -> Location:
        """The model of the first fold alone."""
        first = self.regressors[0]
        return replace(self, regressors=(first.first() if isinstance(first, Blend) else first,))

    def predict(self, matrix: Array) -> Array:
        """The folds' mean prediction."""
        features = np.where(np.isnan(matrix), self.fill, matrix)
        features = features if self.limits is None else features.clip(*self.limits)
        return np.mean([predictions(regressor, features) for regressor in self.regressors], axis=0)


@stored("location_term")
@dataclass(frozen=True, eq=False)
class LocationTerm:
    """A location model, whose prediction is one more predictor with the margin `margin`.

    With a `location_scale` the vines describe the residual around that prediction, and else the
    target. If it `is_of_scores`, the prediction and the residual are those of the target's normal
    scores.
    """

    location: Location
    margin: Margin
    location_scale: LocationScale | None = None
    is_of_scores: bool = False

    @classmethod
    def fit(
        cls,
        regressor: Regressor | str,
        matrix: Array,
        problem: Problem,
        n_jobs: int | None,
        verbose: int = 0,
    ) -> tuple[LocationTerm, Array, float]:
        """The term, each training row's held-out location, and the evidence for that."""
        fitted, is_of_scores = problem, False
        if problem.censoring:
            steps = CensoredFit.linear(problem, partial(held_out_location, "linear", matrix))
            if regressor != "linear":
                steps = steps.iterated(partial(held_out_location, regressor, matrix, n_jobs=n_jobs))
            fitted, is_of_scores = steps.working(), steps.is_on_scores
        location, held_out = Location.cross_fit(regressor, matrix, fitted, n_jobs, verbose)
        if problem.censoring:
            problem = replace(problem, y=problem.redrawn(held_out).y)
        location_scale = LocationScale.fit(
            problem.of_scores() if is_of_scores else problem, held_out
        )
        term = cls(location, _margin_of(held_out, problem), location_scale, is_of_scores)
        return term, held_out, fitted.evidence_for(held_out)

    @property
    def has_residual(self) -> bool:
        """Whether the vines describe the residual."""
        return self.location_scale is not None

    @property
    def error_ratio(self) -> float:
        """About how large new rows' residuals are, against the held-out ones."""
        model = self.location.regressors[0]
        return model.error_ratio if self.has_residual and isinstance(model, Blend) else 1.0

    def describe(self) -> str:
        """The model, and what the vines describe."""
        rest = "residual" if self.has_residual else "target"
        return f"{self.location.describe()}; the vines describe the {rest}"

    def levelled_off(self, matrix: Array, problem: Problem) -> LocationTerm:
        """The term that levels off as a vine does, once a feature is too far beyond its mean."""
        matrix, limits = problem.pulled_features(matrix), []
        for x in matrix.T:
            centre, spread = moments(x, problem.sample.weights / problem.sample.size)
            limits.append(
                [min(x.min(), centre - CLIP * spread), max(x.max(), centre + CLIP * spread)]
            )
        return replace(self, location=replace(self.location, limits=np.transpose(limits)))

    def first(self) -> LocationTerm:
        """The term with the first fold's regressor alone."""
        return replace(self, location=self.location.first())

    def predict(self, margins: Sequence[Margin], matrix: Array) -> Array:
        """The location of each row, whose features have these `margins`."""
        return self.location.predict(matrix)

    def scale(self, target: Margin, location: Array) -> TargetScale:
        """The map from the target to scores, for rows with this location."""
        if self.location_scale is None:
            return target
        scale = self.location_scale.scale(location)
        return ScaleOnScores(scale, target) if self.is_of_scores else scale

    def n_params(self, target: Margin) -> float:
        """The degrees of freedom of `scale`."""
        if self.location_scale is None:
            return target.n_params
        return self.location_scale.n_params + self.is_of_scores * target.n_params

    def widened(self, target: Margin) -> Margin:
        """The target's margin, with room for the values that a trend may reach."""
        return (
            self.location_scale.support.margin
            if self.location_scale and not self.is_of_scores
            else target
        )


def held_out_location(
    regressor: Regressor | str, matrix: Array, problem: Problem, n_jobs: int | None = None
) -> Array:
    """Each row's location by the folds that did not see it."""
    return Location.cross_fit(regressor, matrix, problem, n_jobs)[1]


def _margin_of(locations: Array, problem: Problem) -> Margin:
    """On a table of categories the location has a value for each cell, and ties are no points."""
    values = np.unique(locations)
    # The rows of one cell may differ by rounding.
    values = values[np.diff(values, prepend=-np.inf) > 1e-9 * np.ptp(values)]
    sample, snapped = problem.sample, values[values.searchsorted(locations, "right") - 1]
    if has_few_values(distinct := ValueCounts.of(snapped, sample.weights, sample.counts)):
        return fit_frequencies(distinct)
    return fit_smooth_margin(locations, sample.weights)
