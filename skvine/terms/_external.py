"""Cross-fit a regressor that was written outside the package."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from inspect import Parameter, signature
from typing import Any, Protocol, Self

import numpy as np
from sklearn.base import clone
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import has_fit_parameter

from .._data.encoder import Decoder, Encoder
from .._model.compositions import FEATURES, External, Sum
from .._rows import Sample
from .._utils.doubts import warn
from .._utils.parallel import run_counted
from .._utils.typing import Array
from ._design import N_REFITS, CrossFit, Design

# For a regressor that takes no weights, rows are repeated up to this many times on average.
_MOST_REPEATS = 20


class Regressor(Protocol):
    """A scikit-learn regressor."""

    def fit(self, X: Any, y: Array) -> Self: ...

    def predict(self, X: Any) -> Array: ...


@dataclass(frozen=True)
class UserTable:
    """The training rows as the user's regressor gets them, and how a response becomes its target.

    `as_new` has the features as new rows have them, and `numbers` the same with each level's mean
    from the other folds. The target is `centre` plus `spread` times a design's response. If it
    `is_positive`, the regressor may count on that, which a working response would not keep to.
    `parameter` is what errors call the regressor, and the features start at the column `start`
    of the table that follows the encoded inputs.
    """

    encoder: Encoder
    as_new: Array
    numbers: Array
    fill: Array
    parameter: str
    centre: float = 0.0
    spread: float = 1.0
    is_positive: bool = False
    start: int = 0

    def cross_fit(self, regressor: object, design: Design) -> CrossFit:
        """The regressor fitted to all rows, and each row's prediction by a fit without its fold.

        It gets the user's columns. One that refuses them, as a plain linear model refuses text,
        gets a number for each level: under the same names if it takes that, and else as an array.
        """
        y = self.centre + self.spread * design.y
        offset = 1 - y.min() if self.is_positive and y.min() < -1e-9 * self.spread else 0.0
        y = np.maximum(y + offset, 0) if self.is_positive else y
        errors: list[Exception] = []
        for matrix, decoder in self._forms():
            try:
                function, held_out = self._fit(regressor, matrix, decoder, replace(design, y=y))
            except Exception as error:
                errors.append(error)
                continue
            if errors and decoder is None:
                warn(
                    f"{self.parameter} raised {errors[-1]!r} on the columns of X, so it gets an "
                    "array of numbers instead. If it should take the columns, mend that error.",
                    UserWarning,
                )
            start = FEATURES * design.n_inputs + self.start
            function = replace(function, columns=start + function.columns)
            shift = (self.centre + offset) / self.spread
            standardised = Sum.of([function], 1 / self.spread, -shift)
            # It goes on beyond the training range in its own way, and so borrows no trend.
            return CrossFit(standardised, held_out / self.spread - shift, np.zeros(design.n_inputs))
        raise ValueError(
            f"{self.parameter} takes neither the columns of X nor their numbers: {errors[0]}"
        ) from errors[0]

    def _forms(self) -> list[tuple[Array, Decoder | None]]:
        """The distinct tables to try, each as a matrix and what decodes it."""
        schema = self.encoder.schema
        forms: list[tuple[Array, Decoder | None]] = [(self.as_new, Decoder(self.encoder))]
        if any(
            column.levels or column.clock or column.kind == "ignored" for column in schema.columns
        ):
            forms.append((self.numbers, Decoder(self.encoder, as_numbers=True)))
        return forms + [(self.numbers, None)] * (schema.container != "numpy")

    def _fit(
        self, regressor: object, matrix: Array, decoder: Decoder | None, design: Design
    ) -> tuple[External, Array]:
        """The function of all rows, on its table's first columns, and the held-out predictions."""
        model = clone(regressor)
        seeds = [
            k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
        ]
        model.set_params(**dict.fromkeys(seeds, design.seed))
        matrix, masks = np.where(np.isnan(matrix), self.fill, matrix), design.held_out(N_REFITS)
        kept = [np.ones(len(matrix), dtype=bool), *(~out for out in masks)]
        tasks = [(model, decoder, matrix[k], design.y[k], design.sample.take(k)) for k in kept]
        fits = run_counted(_fit_rows, tasks, design.n_jobs, "location fold", design.verbose)
        whole, *folds = (External(np.arange(len(self.fill)), self.fill, f, decoder) for f in fits)
        held_out = np.empty(len(matrix))
        for out, fold in zip(masks, folds, strict=True):
            held_out[out] = fold.evaluate(matrix[out])[:, 0]
        return whole, held_out


def _fit_rows(model: Any, decoder: Decoder | None, matrix: Array, y: Array, sample: Sample) -> Any:
    """A clone of the `model`, fitted with the weights and groups in whatever way it takes them."""

    def fit(rows: Array, **metadata: Array) -> Any:
        if sample.groups is not None and get_routing_for_object(model).consumes("fit", ["groups"]):
            metadata["groups"] = sample.groups[rows]
        X = decoder.table(matrix[rows]) if decoder else matrix[rows]
        return clone(model).fit(X, y[rows], **metadata)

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
