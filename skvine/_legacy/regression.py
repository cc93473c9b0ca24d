"""How regressions of formats 1 and 2 predict, where today's differ."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from .._core.normal_mixture import NormalMixture
from .._margins import Margin
from .._model.regression.distribution import PredictiveDistribution
from .._model.regression.pool import Regression
from .._model.regression.scales import ResidualScale, TargetScale
from .._model.regression.score_maps import Conditional
from .._model.regression.stage import CLIP
from .._regression.location import Location, LocationTerm
from .._regression.locations.boosting import BoostedTrees
from .._regression.locations.own import predictions
from .._regression.predictor_model import PredictorModel
from .._stored import State, migration, stored
from .._utils.typing import Array
from .._vine.chain import Step
from .moments import Sketched, Unsketched

# Products of numbers below this stay finite.
_HUGE = 1e100


@migration(1, "stage")
def _add_reach(state: State) -> State:
    return {"reach": 4.5} | state


@migration(1, "boosted_trees")
def _add_depth(state: State) -> State:
    return {"depth": 6} | state


@stored("regression")
@dataclass(frozen=True, eq=False)
class WidenedRegression(Regression):
    """Each degree of freedom that a row's prediction uses adds `optimism` to its scores' variance.

    The choice of each step counts for `choice_df` of them, and the margin for `margin_df`. Format 1
    has no model of the predictors, and is not `sketched`.
    """

    optimism: float = 0.0
    choice_df: float = 12.0
    margin_df: float = 0.0
    sketched: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(0 <= x < _HUGE for x in (self.optimism, self.choice_df, self.margin_df)):
            raise ValueError("A regression's widening must be finite, and not negative.")

    @cached_property
    def needed(self) -> list[int]:
        """A location that was fitted to missing values has its own way with them."""
        flagged = getattr(self.shift and self.shift.location, "flagged", ())
        return [column for column in self._features_read() if column not in flagged]

    @cached_property
    def predictor_model(self) -> PredictorModel:
        """What the first vine knows of its predictors stands in for a model of them."""
        if self.joint is not None:
            return self.joint
        stage = self.members[0][0]
        columns = [column for column in sorted(stage.path) if column < self.n_columns]
        scores = ndtri(stage.vine.sample(1024, 0, quasi=True)).clip(-CLIP, CLIP)
        table = scores[:, : len(columns)] if columns else scores[:, -1:]
        return PredictorModel(tuple(columns or [0]), NormalMixture.fit(table, np.ones(len(table))))

    def widening(self) -> float:
        copulas = (copula for stage in self.members[0] for _, copula in stage.response_pairs)
        used = sum(c.n_params + self.choice_df for c in copulas if c.family != "independence")
        return float(np.sqrt(1 + self.optimism * (self.margin_df + used)))

    def _spread(self, member: int, steps: Sequence[Step], n_rows: int) -> Array:
        used = sum(
            ((s.copula.n_params + self.choice_df) * ~s.known.missing for s in steps),
            np.zeros(n_rows),
        )
        return np.sqrt(1 + self.optimism * (self.margin_df + used))

    def _distribution(self, parts: Sequence[Conditional], owners: Array) -> PredictiveDistribution:
        return (Sketched if self.sketched else Unsketched)(parts, owners)


@stored("location")
@dataclass(frozen=True, eq=False)
class FlaggingLocation(Location):
    """In format 1, further columns mark where the `flagged` features are missing.

    `fill` is then NaN for a regressor that takes it.
    """

    flagged: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        width, trees = self.n_inputs, [r for r in self.regressors if isinstance(r, BoostedTrees)]
        if not (
            all(0 <= column < len(self.fill) for column in self.flagged)
            and all(own.features.max() < width for own in trees)
        ):
            raise ValueError("The location model does not fit its features.")

    @property
    def n_inputs(self) -> int:
        return self.fill.size + len(self.flagged)

    def predict(self, matrix: Array) -> Array:
        missing = np.isnan(matrix)
        features = np.hstack([np.where(missing, self.fill, matrix), missing[:, list(self.flagged)]])
        return np.mean([predictions(regressor, features) for regressor in self.regressors], axis=0)


@stored("shift")
@dataclass(frozen=True, eq=False)
class PlainLocationTerm(LocationTerm):
    """Format 1 has a plain `residual` between two bounds, and may read the features' scores."""

    on_scores: bool = False
    residual: Margin | None = None
    floor: float = -np.inf
    ceiling: float = np.inf

    def __post_init__(self) -> None:
        if not self.floor < self.ceiling:
            raise ValueError("A location needs a floor below its ceiling.")

    @property
    def has_residual(self) -> bool:
        return self.location_scale is not None or self.residual is not None

    def predict(self, margins: Sequence[Margin], matrix: Array) -> Array:
        if self.on_scores:
            scores = [margin.encode(x).centre for margin, x in zip(margins, matrix.T, strict=True)]
            matrix = np.where(np.isnan(matrix), np.nan, np.column_stack(scores))
        return self.location.predict(matrix)

    def scale(self, target: Margin, location: Array) -> TargetScale:
        if self.location_scale is not None or self.residual is None:
            return super().scale(target, location)
        return ResidualScale(self.residual, location, self.floor, self.ceiling)
