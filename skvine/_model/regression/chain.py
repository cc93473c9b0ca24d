"""One chain of a regression: a scale for the target, and stages of pair copulas on that scale."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.intervals import Intervals
from ..._margins.base import Margin
from ..._stored import stored
from ..._utils.typing import Array
from ..._vine.copula import walk_width
from ..functions import Curve, Function, Linear, Lookup
from .calibrated import Calibrated
from .location_scale import LocationScale
from .scales import ScaleOnScores, TargetScale
from .score_maps import Average, Conditional
from .stage import Stage


@stored("regression_chain")
@dataclass(frozen=True, eq=False)
class RegressionChain:
    """Each member is a sequence of stages, and the members' quantiles are averaged.

    Functions read a table of the features and then of flags that mark their missing values. The
    predictors are the `n_features` features, the `location` if there is one, and the `derived`
    functions. All but the features have their margins in `margins`.

    With a `location_scale` the stages describe the residual around the location, and else the
    `target`. If it `is_of_scores`, both are those of the target's normal scores. A member's final
    scores are divided by the root of its function in `variances`. `Calibrated` explains `rarity`.
    """

    n_features: int
    target: Margin
    location: Function | None
    location_scale: LocationScale | None
    is_of_scores: bool
    derived: tuple[Lookup | Curve | Linear, ...]
    margins: tuple[Margin, ...]
    members: tuple[tuple[Stage, ...], ...]
    variances: tuple[Linear, ...]
    rarity: float

    def __post_init__(self) -> None:
        functions = [self.location] * (self.location is not None) + [*self.derived]
        width = 2 * self.n_features
        if not (
            self.members
            and all(self.members)
            and len(self.variances) == len(self.members)
            and len(self.margins) == len(functions)
            and all(f and f.n_outputs(width) == 1 for f in [*functions, *self.variances])
            and all(1e-6 < f.intercepts[0] + f.slopes.sum() < 1e6 for f in self.variances)
            and max(self.predictors, default=0) < self.n_features + len(functions)
            and (self.location is not None or self.location_scale is None)
            and self.rarity > 2
        ):
            raise ValueError("The stages of a regression do not fit its features.")

    @property
    def first_derived(self) -> int:
        """The position of the first derived predictor."""
        return self.n_features + (self.location is not None)

    @cached_property
    def predictors(self) -> list[int]:
        """The predictors that any stage uses, in the order in which they first joined."""
        paths = (stage.path for member in self.members for stage in member)
        return list(dict.fromkeys(column for path in paths for column in path))

    @cached_property
    def columns(self) -> list[int]:
        """The columns of the table that the stages read, directly or by a derived predictor."""
        columns: list[int] = []
        for column in self.predictors:
            if column < self.n_features:
                columns.append(column)
            elif column >= self.first_derived:
                columns += map(int, self.derived[column - self.first_derived].columns)
        return list(dict.fromkeys(columns))

    @cached_property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        return 100 + sum(walk_width(stage.vine) for member in self.members for stage in member)

    def names(self, features: Sequence[str]) -> list[str]:
        """The predictors' names."""
        location = ["location"] * (self.location is not None)
        return [*features, *location, *(name_of(function, features) for function in self.derived)]

    def scale(self, location: Array) -> TargetScale:
        """The map from the target to scores, for rows with this location."""
        if self.location_scale is None:
            return self.target
        scale = self.location_scale.scale(location)
        return ScaleOnScores(scale, self.target) if self.is_of_scores else scale

    def inputs(
        self, margins: Sequence[Margin], table: Array
    ) -> tuple[dict[int, Intervals], TargetScale]:
        """The predictors' intervals by position, and the map from the target to scores."""
        margins, predictors = [*margins, *self.margins], {}
        for column in self.predictors:
            if column < self.n_features:
                predictors[column] = margins[column].encode(table[:, column])
            elif column >= self.first_derived:
                values = self.derived[column - self.first_derived].evaluate(table)[:, 0]
                predictors[column] = margins[column].encode(values)
        if self.location is None:
            return predictors, self.target
        location = self.location.evaluate(table)[:, 0]
        if self.location_scale is not None:
            self.location_scale.warn_if_beyond(location)
        predictors[self.n_features] = self.margins[0].encode(location)
        return predictors, self.scale(location)

    def conditional(self, margins: Sequence[Margin], table: Array) -> Conditional:
        """The target's distribution on some rows, whose features have these `margins`."""
        predictors, scale = self.inputs(margins, table)
        chains = []
        for member, variance in zip(self.members, self.variances, strict=True):
            steps = [step for stage in member for step in stage.steps(predictors)]
            chains.append(Calibrated(steps, np.sqrt(variance.evaluate(table)[:, 0]), self.rarity))
        even = np.full(len(chains), 1 / len(chains))
        return Conditional(scale, chains[0] if len(chains) == 1 else Average(chains, even))


def name_of(function: Lookup | Curve | Linear, features: Sequence[str]) -> str:
    """What summaries call a derived predictor."""
    names = " × ".join(features[column % len(features)] for column in function.columns)
    if isinstance(function, Linear):
        return names or "location"
    if min(function.columns) >= len(features):
        return f"{names} is missing"
    return f"curve in {names}" if isinstance(function, Curve) else f"cell of {names}"
