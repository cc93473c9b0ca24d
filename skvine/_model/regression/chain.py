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
from ..._vine.chain import Chain
from ..._vine.copula import walk_width
from ..functions import Curve, Function, Linear, Lookup, check_columns
from .calibrated import Calibrated
from .exposure import Amounts, Counts
from .extrapolation import Extrapolation, Widened
from .location_scale import LocationScale
from .repeated import Repeated, runs_of
from .scales import ScaleOnScores, TargetScale
from .score_maps import Average, ChainLike, Conditional
from .stage import Stage

# The features' intervals by their column and values, which the chains of a pool share.
Encoded = dict[tuple[int, bytes], Intervals]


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

    The `extrapolation` covers the features and then the location. Its variances are those of the
    residual if there is one, and else of the target's normal scores.

    Only the location reads the `constrained` features. Their values are blank for all the rest.
    With an `exposure`, the location is the logarithm of a rate, and there is no pair copula.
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
    extrapolation: Extrapolation | None = None
    constrained: tuple[int, ...] = ()
    exposure: Counts | Amounts | None = None

    def __post_init__(self) -> None:
        functions = [self.location] * (self.location is not None) + [*self.derived]
        width = 2 * self.n_features
        check_columns(self.constrained, self.n_features)
        if self.exposure:
            check_columns([self.exposure.column], self.n_features)
        if not (
            self.members
            and all(self.members)
            and len(self.variances) == len(self.members)
            and len(self.margins) == len(functions)
            and all(f and f.n_outputs(width) == 1 for f in [*functions, *self.variances])
            and all(1e-6 < f.intercepts[0] + f.slopes.sum() < 1e6 for f in self.variances)
            and max(self.predictors, default=0) < self.n_features + len(functions)
            and (self.location is not None or self.location_scale is None)
            and (not self.exposure or (self.location is not None and not self.predictors))
            and self.rarity > 2
            and (not self.extrapolation or len(self.extrapolation.lows) == self.first_derived)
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

    def scale(
        self, location: Array, shifts: Array | float = 0, stretches: Array | float = 1
    ) -> TargetScale:
        """The map from the target to scores, for rows with this location.

        A row's residual is multiplied by its one of the `stretches`, and moved by the `shifts`.
        """
        if self.location_scale is None:
            return self.target
        scale = self.location_scale.scale(location, shifts, stretches)
        return ScaleOnScores(scale, self.target) if self.is_of_scores else scale

    def inputs(
        self, margins: Sequence[Margin], table: Array, encoded: Encoded | None = None
    ) -> tuple[dict[int, Intervals], Array]:
        """The predictors' intervals by position, and the location, which is NaN without one."""
        margins, predictors = [*margins, *self.margins], {}
        encoded = {} if encoded is None else encoded
        inner = self.extrapolation.clipped(table, self.n_features) if self.extrapolation else table
        inner = blanked(inner, self.constrained)
        for column in self.predictors:
            if column < self.n_features:
                if (key := (column, inner[:, column].tobytes())) not in encoded:
                    encoded[key] = margins[column].encode(inner[:, column])
                predictors[column] = encoded[key]
            elif column >= self.first_derived:
                values = self.derived[column - self.first_derived].evaluate(inner)[:, 0]
                predictors[column] = margins[column].encode(values)
        if self.location is None:
            return predictors, np.full(len(table), np.nan)
        unread = [self.exposure.column] if self.exposure else []
        location = self.location.evaluate(blanked(table, unread))[:, 0]
        predictors[self.n_features] = self.margins[0].encode(location)
        return predictors, location

    def score_map(self, predictors: dict[int, Intervals], table: Array) -> ChainLike:
        """The members' map from the scale's scores to levels, on rows with these predictors."""
        chains = []
        for member, variance in zip(self.members, self.variances, strict=True):
            steps = [step for stage in member for step in stage.steps(predictors)]
            chains.append(Calibrated(steps, np.sqrt(variance.evaluate(table)[:, 0]), self.rarity))
        even = np.full(len(chains), 1 / len(chains))
        return chains[0] if len(chains) == 1 else Average(chains, even)

    def on_draws(
        self, margins: Sequence[Margin], table: Array, encoded: Encoded | None = None
    ) -> Conditional:
        """As `conditional`, on rows whose neighbours may differ only in what is not read."""
        if self.location is None:
            read = [*self.columns, *(c for variance in self.variances for c in variance.columns)]
            added = self._added_variances(table, np.full(len(table), np.nan))
            firsts, runs = runs_of(np.vstack([table.T[read], added]))
            if len(firsts) < len(table):
                scale, chain = self.conditional(margins, table[firsts], encoded)
                return Conditional(scale, Repeated(chain, runs))
        return self.conditional(margins, table, encoded)

    def conditional(
        self, margins: Sequence[Margin], table: Array, encoded: Encoded | None = None
    ) -> Conditional:
        """The target's distribution on some rows, whose features have these `margins`."""
        predictors, location = self.inputs(margins, table, encoded)
        if self.exposure:
            return self.exposed(table, self.exposure.rates(location))
        chain, variances = self.score_map(predictors, table), self._added_variances(table, location)
        if self.location_scale is not None:
            self.location_scale.warn_if_beyond(location)
        if not len(rows := np.flatnonzero(variances)):
            return Conditional(self.scale(location), chain)
        medians, deviations = np.zeros(len(table)), np.ones(len(table))
        medians[rows], deviations[rows] = self.middle(chain.take(rows), len(rows))
        if self.location_scale is None:
            # The scores of the target's margin have the variance 1, which no error need exceed.
            errors = np.sqrt(variances / (1 + variances))
            return Conditional(self.target, Widened(chain, medians, errors))
        # An error that a bound cuts off would push the whole distribution away from that bound.
        room = deviations**2 + self.location_scale.room(location, medians) ** 2
        variances /= 1 + variances / room
        stretches = np.sqrt(1 + variances / deviations**2)
        return Conditional(self.scale(location, medians * (1 - stretches), stretches), chain)

    def exposed(self, table: Array, rates: Array, doubts: Array | float = 0.0) -> Conditional:
        """The distribution on rows with these `rates`. `Exposure.scale` explains `doubts`."""
        assert self.exposure is not None
        doubts = doubts + self._added_variances(table, np.full(len(table), np.nan))
        scale = self.exposure.scale(table[:, self.exposure.column], rates, doubts)
        return Conditional(scale, Chain([]))

    def middle(self, chain: ChainLike, n_rows: int) -> tuple[Array, Array]:
        """Each row's median and standard deviation, as a residual or else as a normal score.

        The deviation is a quarter of the central interval that holds 95%.
        """
        levels = np.tile([-2.0, 0.0, 2.0], n_rows)
        values = chain.take(np.arange(n_rows).repeat(3)).backward(levels)
        if self.location_scale is not None:
            values = self.location_scale.residual.quantile(values)
        low, medians, high = values.reshape(n_rows, 3).T
        return medians, np.maximum(high - low, 1e-150) / 4

    def _added_variances(self, table: Array, location: Array) -> Array:
        """What lying beyond the training range adds. A value that was drawn adds nothing."""
        if self.extrapolation is None:
            return np.zeros(len(table))
        values = np.where(table[:, self.n_features :], np.nan, table[:, : self.n_features])
        if self.location is not None:
            values = np.concatenate([values, location[:, None]], axis=1)
        return self.extrapolation.variance(values)


def blanked(table: Array, columns: Sequence[int]) -> Array:
    """The table with no value in some columns."""
    return (
        np.where(np.isin(np.arange(table.shape[1]), columns), np.nan, table) if columns else table
    )


def name_of(function: Lookup | Curve | Linear, features: Sequence[str]) -> str:
    """What summaries call a derived predictor."""
    names = " × ".join(features[column % len(features)] for column in function.columns)
    if isinstance(function, Linear):
        return names or "location"
    if min(function.columns) >= len(features):
        return f"{names} is missing"
    return f"curve in {names}" if isinstance(function, Curve) else f"cell of {names}"
