"""Translate the locations and tables of formats 1 to 3 into today's functions.

The numbers here were constants of the releases that wrote those formats, and must not change.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._margins.base import Margin
from .._model.compositions import EXCESS, POSITIONS, RANKS, VALUES, Encoding, External, Sum, block
from .._model.functions import Curve, Function, Kernel, Linear, Lookup, Trees, check_columns
from .._model.imputation import Imputation
from .._stored import stored
from .._utils.typing import Array
from .records import Record


def lookup(table: Record, n_features: int) -> Lookup:
    """A table of cells, which may have been one of missing flags."""
    columns = tuple(column + n_features * table.on_missing for column in table.columns)
    return Lookup(columns, table.cells, table.values)


def imputation(model: Record | None) -> Imputation | None:
    """A model of the predictors."""
    return None if model is None else Imputation(model.columns, model.mixture, 4.5)


def encoding(inputs: Record, fill: Array, function: Function) -> Encoding:
    """A function of some inputs."""
    limits = np.outer([-np.inf, np.inf], np.ones(len(fill)))
    arrays = inputs.columns, inputs.levels, inputs.centres, inputs.spreads, inputs.knots
    return Encoding(fill, limits, (), *arrays, inputs.ranks, 4.0, 1e12, function)


def member(model: Record, n_inputs: int) -> Function:
    """An additive model, a kernel model or the folds' trees, on so many encoded inputs."""
    positions = block(POSITIONS, n_inputs)
    if model.kind == "kernel_location":
        return Kernel(positions, model.scales, model.centres, model.intercept, model.coefficients)
    if model.kind == "tree_location":
        return Sum.of([_trees(fold, positions) for fold in model.folds], 1 / len(model.folds))
    line = Linear.of(block(VALUES, n_inputs), model.coefficients[:, 0], model.intercept)
    amplitudes = model.coefficients[:, 1:] / np.arange(1, model.coefficients.shape[1]) ** 1.5
    return replace(line, wave_columns=block(RANKS, n_inputs), amplitudes=amplitudes)


def location(model: Record, score_margins: tuple[Margin, ...]) -> Function:
    """A location model. With `score_margins` it read the features' normal scores."""
    first, size = model.regressors[0], len(model.fill)
    if getattr(first, "kind", None) == "blend":
        return _blend(first, model.fill, model.limits)
    columns, fill = (
        np.arange(size + len(model.flagged)),
        np.append(model.fill, [0] * len(model.flagged)),
    )
    mean = Sum.of(
        [_fold(fold, columns, fill) for fold in model.regressors], 1 / len(model.regressors)
    )
    if model.kind == "location_model":
        return mean
    return FilledFeatures(model.fill, model.flagged, score_margins, mean)


@stored("filled_features")
@dataclass(frozen=True, eq=False)
class FilledFeatures:
    """A `function` of the features with `fill` for missing values, and flags for the `flagged`.

    With `margins` it reads the features' normal scores. `fill` may itself be NaN.
    """

    fill: Array
    flagged: tuple[int, ...]
    margins: tuple[Margin, ...]
    function: Function

    def n_outputs(self, n_columns: int) -> int:
        check_columns([len(self.fill) - 1], n_columns)
        check_columns(self.flagged, len(self.fill))
        if len(self.margins) not in (0, len(self.fill)):
            raise ValueError("The location model does not fit its features.")
        return self.function.n_outputs(len(self.fill) + len(self.flagged))

    def evaluate(self, table: Array) -> Array:
        features = table[:, : len(self.fill)]
        missing = np.isnan(features)
        if self.margins:
            pairs = zip(self.margins, features.T, strict=True)
            features = np.column_stack([margin.encode(x).centre for margin, x in pairs])
        filled = np.where(missing, self.fill, features)
        return self.function.evaluate(np.hstack([filled, missing[:, list(self.flagged)]]))


def _fold(fold: object, columns: Array, fill: Array) -> Function:
    """One fold's regressor: format 1's trees, or the user's own with or without a decoder."""
    if not isinstance(fold, Record):
        return External(columns, fill, fold, None)
    if fold.kind == "boosted_trees":
        return _trees(fold, columns)
    return External(columns, fill, fold.regressor, fold.decoder)


def _trees(trees: Record, columns: Array) -> Trees:
    arrays = trees.roots, trees.features, trees.thresholds, trees.children, trees.values
    return Trees.from_links(columns, trees.baseline, *arrays)


def _blend(blend: Record, fill: Array, limits: Array | None) -> Sum:
    """A blend. Its shares add up to 1, so each member can carry the whole trend."""
    if not blend.members:
        return replace(Sum.of([], 1, blend.centre), log_top=blend.log_top)
    size = len(blend.inputs.columns)
    trend = Linear.of(block(EXCESS, size), blend.trends)
    parts = [Sum.of([member(model, size), trend], 1.0) for model in blend.members]
    names = tuple(name.replace(" ", "_") for name in blend.names)
    inner = encoding(blend.inputs, fill, replace(Sum.of(parts, blend.shares), names=names))
    effects = tuple(Curve(e.column, e.numbers, e.effects, is_stepwise=True) for e in blend.levels)
    inner = replace(inner, effects=effects, limits=inner.limits if limits is None else limits)
    return replace(Sum.of([inner], blend.spread, blend.centre), log_top=blend.log_top)
