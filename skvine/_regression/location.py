"""A cross-fitted model of the target's location, under the vine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._core.cells import Cells
from .._margins import Margin, fit_frequencies, fit_smooth_margin
from .._profile import Tally, has_few_values
from .._stored import stored
from .._utils.typing import Array
from .._vine.options import Options
from .locations.blend import Blend, BlendName
from .locations.boosting import BoostedTrees
from .locations.own import OnTable, Regressor, cross_fit_own, predictions
from .placement import Placement
from .problem import Problem
from .target_scale import ResidualScale, TargetScale

# The vines describe the target itself only if that gains this many times the root of the rows in
# log-likelihood. A row's gain has a standard deviation of about 0.3, so chance hardly does it.
_CLEAR_GAIN = 0.7
# A line is there to be followed, so it gives way only to this much more a row.
_GAIN_OVER_A_LINE = 0.1
# A model is simple if its errors on the training rows are within this share of its held-out ones.
_FLATTERY, _ROWS_TO_COMPARE = 0.02, 500
# With so many rows one fold's model is close to the folds' mean, in a fifth of the time.
_ROWS_FOR_ONE_FOLD = 100_000

LocationChoice: TypeAlias = BlendName | Regressor | None


@stored("location")
@dataclass(frozen=True, eq=False)
class Location:
    """One regressor for each fold, all of which predict, or one `Blend`.

    A gap that was not integrated out is replaced by `fill`. In format 1 the gaps of the features
    in `flagged` are marked in extra columns too, and `fill` is NaN for a regressor that takes it.
    """

    regressors: tuple[Any, ...]
    fill: Array
    flagged: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        width = self.fill.size + len(self.flagged)
        if not (
            self.regressors
            and self.fill.ndim == 1
            and all(0 <= column < len(self.fill) for column in self.flagged)
            and all(hasattr(regressor, "predict") for regressor in self.regressors)
            and all(
                r.features.max() < width for r in self.regressors if isinstance(r, BoostedTrees)
            )
            and all(r.reads_within(width) for r in self.regressors if isinstance(r, Blend))
        ):
            raise ValueError("The location model does not fit its features.")

    @classmethod
    def cross_fit(
        cls, regressor: Regressor | str, matrix: Array, problem: Problem, n_jobs: int | None
    ) -> tuple[Location, Array]:
        """The model, and each row's prediction by the fold that did not see it."""
        # Only a constant column, or one with no value at all, is still blank.
        matrix = np.where(np.isnan(matrix), problem.constants, matrix)
        # A far value would have unbounded leverage, so the model sees it pulled in.
        features = matrix.clip(*np.transpose([own.usual_range for own in problem.profiles]))

        def fit(y: Array) -> tuple[Location, Array]:
            if not isinstance(regressor, str):
                folds, held_out = cross_fit_own(regressor, features, replace(problem, y=y), n_jobs)
                return cls(folds, np.median(features, axis=0)), held_out
            blend, held_out = Blend.cross_fit(regressor, features, replace(problem, y=y), n_jobs)
            return cls((blend,), np.median(features, axis=0)), held_out

        location, held_out = fit(problem.y)
        if np.any((pulled := problem.pulled_in(held_out)) != problem.y):
            location, held_out = fit(pulled)
        if len(far := np.flatnonzero((features != matrix).any(axis=1))):
            # Such a row's location goes as far out as its target bears out.
            ends = np.sort([held_out[far], location.predict(problem.as_new_rows(matrix)[far])], 0)
            held_out[far] = problem.y[far].clip(*ends)
        return location, held_out

    @property
    def is_linear(self) -> bool:
        """Whether the model is known to be a linear one."""
        return all(isinstance(r, Blend) and r.is_linear for r in self.regressors)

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
        missing = np.isnan(matrix)
        features = np.hstack([np.where(missing, self.fill, matrix), missing[:, list(self.flagged)]])
        return np.mean([predictions(regressor, features) for regressor in self.regressors], axis=0)


@stored("shift")
@dataclass(frozen=True, eq=False)
class LocationTerm:
    """A location model, whose prediction is one more predictor with the margin `margin`.

    With a `placement` the vines describe the residual around that prediction, and else the target.
    Format 1 has a plain `residual` margin in its place, and a model that may take the features'
    normal scores, not their values (`on_scores`).
    """

    location: Location
    on_scores: bool
    margin: Margin
    residual: Margin | None
    floor: float
    ceiling: float = np.inf
    placement: Placement | None = None

    def __post_init__(self) -> None:
        if not self.floor < self.ceiling:
            raise ValueError("A location needs a floor below its ceiling.")

    @classmethod
    def fit(
        cls,
        regressor: Regressor | str,
        matrix: Array,
        problem: Problem,
        options: Options,
    ) -> tuple[LocationTerm, Array, Cells]:
        """The term, each training row's held-out location, and the predictor for the vines."""
        y, weights, target = problem.y, problem.sample.weights, problem.target
        location, held_out = Location.cross_fit(regressor, matrix, problem, options.n_jobs)
        steady = _steadied(location, problem.as_new_rows(matrix), held_out, problem)
        margin = _margin_of(steady, problem)
        predictor, placement = margin.encode(steady), Placement.fit(problem, held_out)
        term = cls(location, False, margin, None, *problem.profile.bounds, placement)
        # Only a residual follows a trend, or uses the location when there are no vines.
        if placement is None or options.truncation == 0:
            return term, held_out, predictor

        def loglik(scale: TargetScale) -> float:
            fit = options.selector.choose(scale.encode(y), predictor, weights)
            return scale.log_density(y) @ weights + fit.loglik - fit.n_params

        gain = loglik(target) - target.n_params - loglik(placement.scale(held_out))
        needed = _CLEAR_GAIN * np.sqrt(weights.sum())
        if location.is_linear:
            needed += _GAIN_OVER_A_LINE * weights.sum()
        is_clear = gain + placement.n_params > needed
        return replace(term, placement=None) if is_clear else term, held_out, predictor

    def describe(self) -> str:
        """The model, and what the vines describe."""
        rest = "target" if self.placement is None and self.residual is None else "residual"
        return f"{self.location.describe()}; the vines describe the {rest}"

    def for_new_rows(self) -> LocationTerm:
        """The term once the vines are fitted, with a residual of the size that new rows have."""
        blend = self.location.regressors[0]
        if self.placement is None or not isinstance(blend, Blend):
            return self
        return replace(self, placement=self.placement.narrowed(blend.error_ratio))

    def first(self) -> LocationTerm:
        """The term with the first fold's regressor alone."""
        return replace(self, location=self.location.first())

    def predict(self, margins: Sequence[Margin], matrix: Array) -> Array:
        """The location of each row."""
        return self.location.predict(_feature_scores(margins, matrix) if self.on_scores else matrix)

    def scale(self, target: Margin, location: Array) -> TargetScale:
        """The map from the target to scores, for rows with this location."""
        if self.placement is not None:
            return self.placement.scale(location)
        if self.residual is None:
            return target
        return ResidualScale(self.residual, location, self.floor, self.ceiling)


def _steadied(location: Location, matrix: Array, held_out: Array, problem: Problem) -> Array:
    """The locations that the rows would get as new ones, unless their targets show in those.

    Held-out predictions of a simple model differ from these only by their fold, whose mean error a
    copula on the features and the location could read off.
    """
    if len(matrix) > _ROWS_FOR_ONE_FOLD:
        location = location.first()
    rows = problem.sample.evenly(_ROWS_TO_COMPARE)
    seen, unseen = (
        np.abs(problem.y[rows] - own).mean()
        for own in (location.predict(matrix[rows]), held_out[rows])
    )
    return location.predict(matrix) if seen >= (1 - _FLATTERY) * unseen else held_out


def _margin_of(locations: Array, problem: Problem) -> Margin:
    """On a table of categories the location has a value for each cell, and ties are no points."""
    values = np.unique(locations)
    # The rows of one cell may differ by rounding.
    values = values[np.diff(values, prepend=-np.inf) > 1e-9 * np.ptp(values)]
    sample, snapped = problem.sample, values[values.searchsorted(locations, "right") - 1]
    if has_few_values(tally := Tally.of(snapped, sample.weights, sample.draws)):
        return fit_frequencies(tally)
    return fit_smooth_margin(locations, sample.weights)


def _feature_scores(margins: Sequence[Margin], matrix: Array) -> Array:
    """The features as normal scores, which trees can split in single precision at any scale."""
    scores = [margin.encode(x).centre for margin, x in zip(margins, matrix.T, strict=True)]
    return np.where(np.isnan(matrix), np.nan, np.column_stack(scores))
