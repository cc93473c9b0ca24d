"""A fitted regression: margins, an optional location, and chains of vines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.cells import Cells
from .._margins import Margin
from .._stored import stored
from .._utils.typing import Array
from .._vine.chain import Chain
from .._vine.copula import TitledVine, walk_width
from .chains import Average, Widened
from .distribution import PredictiveDistribution
from .location import Location
from .residual import Scale, Shifted
from .stage import Stage

# The degrees of freedom that the choice of a step's predictor and family counts for. Stored models
# rely on this value.
_CHOICE = 12


@stored("shift")
@dataclass(frozen=True, eq=False)
class Shift:
    """A location model, whose prediction is one more predictor with the margin `margin`.

    `on_scores` says that the model takes the features' normal scores, not their values. With a
    `residual` margin the vines describe the target less that prediction, and else the target.
    """

    location: Location
    on_scores: bool
    margin: Margin
    residual: Margin | None
    floor: float

    def __post_init__(self) -> None:
        if not self.floor < np.inf:
            raise ValueError("A shift needs a floor below infinity.")

    def scale(self, target: Margin, location: Array) -> Scale:
        """The map from the target to scores, for rows with this location."""
        return target if self.residual is None else Shifted(self.residual, location, self.floor)


@stored("regression")
@dataclass(frozen=True, eq=False)
class Regression:
    """Each member is a sequence of stages, and the members' quantiles are averaged.

    Each degree of freedom that a row's prediction uses adds `optimism` to its scores' variance.
    """

    margins: tuple[Margin, ...]
    target: Margin
    members: tuple[tuple[Stage, ...], ...]
    shift: Shift | None
    importances: Array
    optimism: float

    def __post_init__(self) -> None:
        n_features = len(self.margins)
        stages = [stage for member in self.members for stage in member]
        columns = [column for stage in stages for column in (*stage.path, *stage.candidates)]
        if not (
            self.members
            and all(self.members)
            and 0 <= self.optimism < np.inf
            and max(columns, default=0) < n_features + (self.shift is not None)
            and self.importances.shape == (n_features,)
            and (self.shift is None or len(self.shift.location.fill) == n_features)
        ):
            raise ValueError("The stages of a regression do not fit its features.")

    @property
    def columns(self) -> list[int]:
        """The predictors that any stage uses, in the order in which they first joined."""
        paths = (stage.path for member in self.members for stage in member)
        return list(dict.fromkeys(column for path in paths for column in path))

    @property
    def n_columns(self) -> int:
        """Number of features."""
        return len(self.margins)

    @property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        return 100 + sum(walk_width(stage.vine) for member in self.members for stage in member)

    def distribution(self, matrix: Array) -> PredictiveDistribution:
        """The distribution of the target given each row."""
        predictors, scale = self.inputs(matrix)
        chains = []
        for member in self.members:
            steps = [step for stage in member for step in stage.steps(predictors)]
            used = np.zeros(len(matrix))
            for step in steps:
                used += (step.copula.n_params + _CHOICE) * ~step.known.missing
            chains.append(Widened(steps, np.sqrt(1 + self.optimism * used)))
        chain = chains[0] if len(chains) == 1 else Average(chains)
        return PredictiveDistribution(scale, chain, len(matrix))

    def vines(self, matrix: Array | None, y: Array | None) -> list[TitledVine]:
        """The first member's vines, each with its predictors and what is left of the response."""
        stages, fitted = self.members[0], []
        titles = [f"stage {k + 1}" if len(stages) > 1 else "" for k in range(len(stages))]
        if matrix is None or y is None:
            return [TitledVine(t, stage.vine, []) for t, stage in zip(titles, stages, strict=True)]
        predictors, scale = self.inputs(matrix)
        response = scale.encode(y)
        for title, stage in zip(titles, stages, strict=True):
            cells = [predictors[column] for column in sorted(stage.path)]
            fitted.append(TitledVine(title, stage.vine, [*cells, response]))
            response = Chain(stage.steps(predictors)).forward(response)
        return fitted

    def inputs(self, matrix: Array) -> tuple[dict[int, Cells], Scale]:
        """The predictors' cells by column, and the map from the target to scores."""
        features = [column for column in self.columns if column < len(self.margins)]
        predictors = {column: self.margins[column].encode(matrix[:, column]) for column in features}
        if (shift := self.shift) is None:
            return predictors, self.target
        location = shift.location.predict(
            feature_scores(self.margins, matrix) if shift.on_scores else matrix
        )
        predictors[len(self.margins)] = shift.margin.encode(location)
        return predictors, shift.scale(self.target, location)


def feature_scores(margins: tuple[Margin, ...], matrix: Array) -> Array:
    """The features as normal scores, which trees can split in single precision at any scale."""
    scores = [margin.encode(x).centre for margin, x in zip(margins, matrix.T, strict=True)]
    return np.where(np.isnan(matrix), np.nan, np.column_stack(scores))
