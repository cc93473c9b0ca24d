"""A cross-fitted model of the target's location, under the vine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._margins import Margin
from .._model.regression.scales import ScaleOnScores, TargetScale
from .._stored import stored
from .._utils.typing import Array
from .location_scale import LocationScale
from .locations.blend import Blend, BlendName
from .locations.own import OnTable, Regressor, cross_fit_own, predictions
from .problem import Problem

LocationChoice: TypeAlias = BlendName | Regressor | None


@stored("location_model")
@dataclass(frozen=True, eq=False)
class Location:
    """One regressor for each fold, all of which predict, or one `Blend`.

    A column that is blank for a regression gets its value in `fill`. With `limits`, as (side,
    feature), each feature counts as no further out than those. The regressors have learned the
    target plus `offset`.
    """

    regressors: tuple[Any, ...]
    fill: Array
    limits: Array | None = None
    offset: float = 0.0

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
        cls, regressor: Regressor | str, problem: Problem, n_jobs: int | None, verbose: int = 0
    ) -> tuple[Location, Array]:
        """The model, and each row's prediction by the fold that did not see it."""
        features, known = problem.pulled_features(), np.isfinite(problem.ends)

        def fit(y: Array) -> tuple[Location, Array]:
            own = replace(problem, matrix=features, y=y)
            if isinstance(regressor, str):
                blend, held_out = Blend.cross_fit(regressor, own, n_jobs, verbose)
                return cls((blend,), np.median(features, axis=0)), held_out
            # The user's regressor may count on the target's sign, which a working response lacks.
            offset = 1 - y.min() if y.min() < 0 <= problem.ends.min(initial=0, where=known) else 0.0
            folds, held_out = cross_fit_own(regressor, replace(own, y=y + offset), n_jobs, verbose)
            return cls(folds, np.median(features, axis=0), offset=offset), held_out - offset

        location, held_out = fit(problem.y)
        if np.any((pulled := problem.pulled_in(held_out)) != problem.y):
            location, held_out = fit(pulled)
        if len(far := np.flatnonzero((np.abs(features - problem.matrix) > 0).any(axis=1))):
            # Such a row's location goes as far out as its target bears out.
            ends = np.sort([held_out[far], location.predict(problem.as_new_rows()[far])], 0)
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
        folds = [predictions(regressor, features) for regressor in self.regressors]
        return np.mean(folds, axis=0) - self.offset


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
