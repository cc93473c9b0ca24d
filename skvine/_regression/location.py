"""A cross-fitted model of the target's location, under the vine."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from inspect import Parameter, signature
from typing import Any, Literal, Protocol, Self, TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from .._margins import Margin, fit_margin
from .._stored import stored
from .._utils.parallel import run_all
from .._utils.typing import Array
from .._vine.options import Options
from .boosting import BoostedTrees
from .problem import Problem
from .target_scale import ResidualScale, TargetScale

_N_FOLDS = 5
# For a regressor that takes no weights, rows are repeated up to this many times on average.
_MOST_REPEATS = 20


class Regressor(Protocol):
    """A scikit-learn regressor."""

    def fit(self, X: Array, y: Array) -> Self: ...

    def predict(self, X: Array) -> Array: ...


LocationChoice: TypeAlias = Literal["auto"] | Regressor | None


@stored("location")
@dataclass(frozen=True, eq=False)
class Location:
    """One regressor for each fold, all of which predict.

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
        ):
            raise ValueError("The location model does not fit its features.")

    @classmethod
    def cross_fit(
        cls, regressor: Regressor | str, matrix: Array, problem: Problem, n_jobs: int | None
    ) -> tuple[Location, Array]:
        """The model, and each row's prediction by the fold that did not see it."""
        y, weights, folds = problem.y, problem.sample.weights, problem.folds % _N_FOLDS
        features = np.nan_to_num(matrix)  # only a column with no value at all still has gaps
        kept = [folds != fold for fold in np.unique(folds)]
        tasks = [(regressor, features[k], y[k], weights[k], problem.seed) for k in kept]
        regressors = run_all(_fit_fold, tasks, n_jobs)
        if isinstance(regressor, str):
            pairs = zip(regressors, kept, strict=True)
            losses = sum(model.losses(features[~k], y[~k], weights[~k]) for model, k in pairs)
            regressors = [model.first(int(np.argmin(losses)) + 1) for model in regressors]
        held_out = np.empty(len(y))
        for rows, fitted in zip(kept, regressors, strict=True):
            held_out[~rows] = _predict(fitted, features[~rows])
        return cls(tuple(regressors), np.median(features, axis=0)), held_out

    def predict(self, matrix: Array) -> Array:
        """The folds' mean prediction."""
        missing = np.isnan(matrix)
        features = np.hstack([np.where(missing, self.fill, matrix), missing[:, list(self.flagged)]])
        return np.mean([_predict(regressor, features) for regressor in self.regressors], axis=0)


@stored("shift")
@dataclass(frozen=True, eq=False)
class LocationTerm:
    """A location model, whose prediction is one more predictor with the margin `margin`.

    `on_scores` says that the model takes the features' normal scores, not their values. With a
    `residual` margin the vines describe the target less that prediction, and else the target.
    """

    location: Location
    on_scores: bool
    margin: Margin
    residual: Margin | None
    floor: float
    ceiling: float = np.inf

    def __post_init__(self) -> None:
        if not self.floor < self.ceiling:
            raise ValueError("A location needs a floor below its ceiling.")

    @classmethod
    def fit(
        cls,
        regressor: Regressor | str,
        margins: Sequence[Margin],
        matrix: Array,
        problem: Problem,
        options: Options,
    ) -> tuple[LocationTerm, Array]:
        """The term, and each training row's out-of-fold location."""
        y, weights, target = problem.y, problem.sample.weights, problem.target
        on_scores = isinstance(regressor, str)
        features = _feature_scores(margins, matrix) if on_scores else matrix
        location, held_out = Location.cross_fit(regressor, features, problem, options.n_jobs)
        margin, residual = (
            fit_margin(values, weights, discrete=False, point_masses=False)
            for values in (held_out, y - held_out)
        )
        beside = cls(location, on_scores, margin, None, *problem.bounds)
        # Adding a location would smear the values that have a probability of their own.
        if len(target.atoms) or len(residual.atoms):
            return beside, held_out
        predictor = margin.encode(held_out)

        def loglik(term: LocationTerm) -> float:
            scale = term.scale(target, held_out)
            fit = options.selector.choose(scale.encode(y), predictor, weights)
            return scale.log_density(y) @ weights + fit.loglik - fit.n_params

        return max(replace(beside, residual=residual), beside, key=loglik), held_out

    def first(self) -> LocationTerm:
        """The term with the first fold's regressor alone."""
        return replace(
            self, location=replace(self.location, regressors=self.location.regressors[:1])
        )

    def predict(self, margins: Sequence[Margin], matrix: Array) -> Array:
        """The location of each row."""
        return self.location.predict(_feature_scores(margins, matrix) if self.on_scores else matrix)

    def scale(self, target: Margin, location: Array) -> TargetScale:
        """The map from the target to scores, for rows with this location."""
        if self.residual is None:
            return target
        return ResidualScale(self.residual, location, self.floor, self.ceiling)


def _feature_scores(margins: Sequence[Margin], matrix: Array) -> Array:
    """The features as normal scores, which trees can split in single precision at any scale."""
    scores = [margin.encode(x).centre for margin, x in zip(margins, matrix.T, strict=True)]
    return np.where(np.isnan(matrix), np.nan, np.column_stack(scores))


def _fit_fold(regressor: Any, matrix: Array, y: Array, weights: Array, seed: int) -> Any:
    if isinstance(regressor, str):
        return BoostedTrees.grow(matrix, y, weights, seed)
    model = clone(regressor)
    unseeded = [
        k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
    ]
    model.set_params(**dict.fromkeys(unseeded, seed))
    if np.allclose(weights, weights[0]):
        return model.fit(matrix, y)
    if has_fit_parameter(model, "sample_weight"):
        return model.fit(matrix, y, sample_weight=weights)
    if any(p.kind is Parameter.VAR_KEYWORD for p in signature(model.fit).parameters.values()):
        # Only trying tells whether a meta-estimator's parts take weights.
        with suppress(TypeError, ValueError):
            return clone(model).fit(matrix, y, sample_weight=weights)
    unit = max(weights.min(), weights.mean() / _MOST_REPEATS)
    repeats = np.diff(np.round(weights.cumsum() / unit), prepend=0).astype(np.intp)
    return model.fit(matrix.repeat(repeats, axis=0), y.repeat(repeats))


def _predict(regressor: Regressor, features: Array) -> Array:
    predictions = np.ravel(regressor.predict(features)).astype(float)
    if predictions.shape != (len(features),) or not np.isfinite(predictions).all():
        raise ValueError("location must predict one finite number for each row.")
    return predictions
