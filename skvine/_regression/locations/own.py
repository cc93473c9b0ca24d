"""A user's own regressor as the location."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter, signature
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from ..._rows import Sample
from ..._stored import stored
from ..._utils.parallel import run_counted
from ..._utils.typing import Array
from ..problem import Decoder, Problem
from .rows import N_REFITS

# For a regressor that takes no weights, rows are repeated up to this many times on average.
_MOST_REPEATS = 20


class Regressor(Protocol):
    """A scikit-learn regressor."""

    def fit(self, X: Any, y: Array) -> Self: ...

    def predict(self, X: Any) -> Array: ...


_Fitted: TypeAlias = tuple[tuple[Any, ...], Array]


@stored("regressor_on_table")
@dataclass(frozen=True, eq=False)
class OnTable:
    """A fitted regressor that takes the user's own kind of table."""

    regressor: Any
    decoder: Decoder

    def predict(self, matrix: Array) -> Array:
        """Its predictions for rows with no missing value."""
        return self.regressor.predict(self.decoder.table(matrix))


def cross_fit_own(
    regressor: Regressor, problem: Problem, n_jobs: int | None, verbose: int
) -> _Fitted:
    """A regressor for each fold, and each row's prediction by the one that did not see it.

    It gets the user's columns. One that refuses them, as a plain linear model refuses text, gets an
    array with a number for each level.
    """
    try:
        return _cross_fit(
            regressor, problem.as_new_rows(), problem.decoder, problem, n_jobs, verbose
        )
    except Exception as error:
        with suppress(Exception):
            return _cross_fit(regressor, problem.matrix, None, problem, n_jobs, verbose)
        raise ValueError(
            f"location takes neither the columns of X nor their numbers: {error}"
        ) from error


def predictions(regressor: Any, matrix: Array) -> Array:
    """One finite number for each row."""
    values = np.ravel(regressor.predict(matrix)).astype(float)
    if values.shape != (len(matrix),) or not np.isfinite(values).all():
        raise ValueError("location must predict one finite number for each row.")
    return values


def _cross_fit(
    regressor: Regressor,
    matrix: Array,
    decoder: Decoder | None,
    problem: Problem,
    n_jobs: int | None,
    verbose: int,
) -> _Fitted:
    model, folds = clone(regressor), problem.folds % N_REFITS
    unseeded = [
        k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
    ]
    model.set_params(**dict.fromkeys(unseeded, problem.seed))
    kept = [folds != fold for fold in np.unique(folds)]
    tasks = [(model, decoder, matrix[k], problem.y[k], problem.sample.take(k)) for k in kept]
    regressors, held_out = (
        run_counted(_fit_fold, tasks, n_jobs, "location fold", verbose),
        np.empty(len(matrix)),
    )
    for rows, fitted in zip(kept, regressors, strict=True):
        held_out[~rows] = predictions(fitted, matrix[~rows])
    return tuple(regressors), held_out


def _fit_fold(model: Any, decoder: Decoder | None, matrix: Array, y: Array, sample: Sample) -> Any:
    def fit(rows: Array, **metadata: Array) -> Any:
        if sample.groups is not None and get_routing_for_object(model).consumes("fit", ["groups"]):
            metadata["groups"] = sample.groups[rows]
        if decoder is None:
            return clone(model).fit(matrix[rows], y[rows], **metadata)
        return OnTable(clone(model).fit(decoder.table(matrix[rows]), y[rows], **metadata), decoder)

    weights, every = sample.weights, np.arange(len(y))
    if np.allclose(weights, weights[0]):
        return fit(every)
    parameters = signature(model.fit).parameters.values()
    if has_fit_parameter(model, "sample_weight") or any(
        parameter.kind is Parameter.VAR_KEYWORD for parameter in parameters
    ):
        # Only trying tells whether a meta-estimator passes weights on, with routing or without.
        with suppress(TypeError, ValueError, NotImplementedError):
            return fit(every, sample_weight=weights)
    unit = max(weights.min(), weights.mean() / _MOST_REPEATS)
    return fit(every.repeat(np.diff(np.round(weights.cumsum() / unit), prepend=0).astype(np.intp)))
