"""A cross-fitted model of the target's location, under the vine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._stored import stored
from .._utils.parallel import run_all
from .._utils.typing import Array
from .boosting import BoostedTrees

N_FOLDS = 5
_ROWS_FOR_IMPORTANCE = 500


@stored("location")
@dataclass(frozen=True, eq=False)
class Location:
    """One regressor for each fold, all of which predict.

    Missing values are replaced by `fill`, and marked in extra columns for the features in
    `flagged`. A regressor that takes NaN has NaN for its fill.
    """

    regressors: tuple[Any, ...]
    fill: Array
    flagged: tuple[int, ...]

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
        cls, regressor: Any, matrix: Array, y: Array, weights: Array, seed: int, n_jobs: int | None
    ) -> tuple[Location, Array]:
        """The model, and each row's prediction by the fold that did not see it."""
        missing, automatic = np.isnan(matrix), isinstance(regressor, str)
        fill = np.array([_median(column, weights) for column in matrix.T])
        if hasattr(regressor, "__sklearn_tags__") and get_tags(regressor).input_tags.allow_nan:
            fill[~missing.all(axis=0)] = np.nan
        flagged = tuple(np.flatnonzero(missing.any(axis=0)).tolist()) if automatic else ()
        features = _filled(matrix, fill, flagged)
        folds = np.random.default_rng(seed).permutation(len(y)) % N_FOLDS
        kept = [folds != fold for fold in np.unique(folds)]
        tasks = [(regressor, features[k], y[k], weights[k], seed) for k in kept]
        regressors = run_all(_fit_fold, tasks, n_jobs)
        if automatic:
            pairs = zip(regressors, kept, strict=True)
            losses = sum(model.losses(features[~k], y[~k], weights[~k]) for model, k in pairs)
            regressors = [model.first(int(np.argmin(losses)) + 1) for model in regressors]
        held_out = np.empty(len(y))
        for rows, fitted in zip(kept, regressors, strict=True):
            held_out[~rows] = _predict(fitted, features[~rows])
        return cls(tuple(regressors), fill, flagged), held_out

    def predict(self, matrix: Array) -> Array:
        """The folds' mean prediction."""
        features = _filled(matrix, self.fill, self.flagged)
        return np.mean([_predict(regressor, features) for regressor in self.regressors], axis=0)

    def importances(self, matrix: Array, rng: np.random.Generator) -> Array:
        """Each feature's share of the change in predictions when it is shuffled."""
        sample = matrix[rng.permutation(len(matrix))[:_ROWS_FOR_IMPORTANCE]]
        one = Location(self.regressors[:1], self.fill, self.flagged)
        before, changes = one.predict(sample), []
        for column, values in enumerate(sample.T.copy()):
            sample[:, column] = np.roll(values, 1)
            changes.append(np.var(one.predict(sample) - before))
            sample[:, column] = values
        return np.array(changes) / (sum(changes) or 1.0)


def _fit_fold(regressor: Any, matrix: Array, y: Array, weights: Array, seed: int) -> Any:
    if isinstance(regressor, str):
        return BoostedTrees.grow(matrix, y, weights, seed)
    model = clone(regressor)
    unseeded = [
        k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
    ]
    model.set_params(**dict.fromkeys(unseeded, seed))
    if np.all(weights == weights[0]):
        return model.fit(matrix, y)
    if has_fit_parameter(model, "sample_weight"):
        return model.fit(matrix, y, sample_weight=weights)
    if np.any(weights != np.round(weights)):
        raise TypeError(
            f"location: {type(model).__name__} takes no sample_weight. Use whole-number weights, "
            "or a regressor that takes weights."
        )
    repeats = weights.astype(np.intp)
    return model.fit(matrix.repeat(repeats, axis=0), y.repeat(repeats))


def _predict(regressor: Any, features: Array) -> Array:
    predictions = np.ravel(regressor.predict(features)).astype(float)
    if predictions.shape != (len(features),) or not np.isfinite(predictions).all():
        raise ValueError("location must predict one finite number for each row.")
    return predictions


def _filled(matrix: Array, fill: Array, flagged: tuple[int, ...]) -> Array:
    missing = np.isnan(matrix)
    return np.hstack([np.where(missing, fill, matrix), missing[:, list(flagged)]])


def _median(values: Array, weights: Array) -> float:
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    under = weights[order].cumsum()
    return values[order[np.searchsorted(under, under[-1] / 2)]] if len(order) else 0.0
