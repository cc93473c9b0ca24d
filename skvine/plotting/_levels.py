"""The levels of a vine's discrete columns, under the names that they have in the data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._core.intervals import Intervals
from .._data.encoder import Encoder
from .._estimators.chained import ChainedEstimator
from .._estimators.inspection import Model, final_model
from .._estimators.stages import stages_of
from .._margins import Margin
from .._model.classifier import Classifier
from .._model.density.mixture import Mixture
from .._utils.typing import Array
from .._vine.copula import VineCopula

# More than this do not fit along a small panel, and begin to look like a scale.
_MOST_LEVELS = 8


class Levels(NamedTuple):
    """A column's few values: their names, and their intervals on the copula scale."""

    names: list[str]
    intervals: Intervals

    def codes(self, intervals: Intervals) -> Array:
        """Which level each of some intervals is, or -1 if none."""
        same = (intervals.lower[:, None] == self.intervals.lower) & (
            intervals.upper[:, None] == self.intervals.upper
        )
        return np.where(same.any(axis=1), same.argmax(axis=1), -1)


def column_levels(estimator: Model, vine: VineCopula) -> dict[int, Levels]:
    """The levels of those columns of one of a model's vines that have few."""
    model: Any = final_model(estimator)[0]
    if isinstance(model, VineCopula):
        return {}
    if isinstance(model, ChainedEstimator):
        return _of_regression(model, vine)
    mixtures = model.model_.mixtures if isinstance(model.model_, Classifier) else [model.model_]
    components = [c for m in mixtures if isinstance(m, Mixture) for c in m.components]
    margins = next((c.margins for c in components if c.vine is vine), ())
    return {c: _of_feature(model.encoder_, c, m) for c, m in enumerate(margins) if _has_few(m)}


def _of_regression(model: ChainedEstimator, vine: VineCopula) -> dict[int, Levels]:
    regression, levels = model.model_, {}
    stage, number, chain, _, _ = next(s for s in stages_of(regression) if s.stage.vine is vine)
    target = chain.target
    for place, column in enumerate(sorted(stage.path)):
        if column < regression.n_columns and _has_few(margin := regression.margins[column]):
            levels[place] = _of_feature(model.encoder_, column, margin)
        elif column >= chain.first_derived:
            margin = chain.margins[column - chain.n_features]
            if _has_few(margin):
                levels[place] = _named(margin, margin.atoms.astype(bool))
    # After a location or an earlier stage, the response is no longer the target itself.
    if not number and chain.location is None and _has_few(target):
        values = target.atoms
        if hasattr(model, "class_ranks_") and hasattr(model, "classes_"):
            values = model.classes_[np.argsort(model.class_ranks_)][values.astype(int)]
        levels[len(stage.path)] = _named(target, values)
    return levels


def _of_feature(encoder: Encoder, column: int, margin: Margin) -> Levels:
    codes, numbers = margin.atoms, encoder.level_values[column]
    if numbers is not None:
        codes = np.abs(codes[:, None] - numbers).argmin(axis=1).astype(float)
    return _named(margin, encoder.schema.columns[column].decode(codes))


def _has_few(margin: Margin) -> bool:
    return margin.is_discrete and 1 < len(margin.atoms) <= _MOST_LEVELS


def _named(margin: Margin, values: Array) -> Levels:
    names = [f"{v:.10g}" if isinstance(v, float) else str(v) for v in values]
    return Levels(names, margin.encode(margin.atoms))
