"""A fitted regression: margins, an optional location, and chains of vines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._core.chance import chance_gain
from ..._core.intervals import Intervals
from ..._core.measures import correlation_matrix, mean_scores
from ..._core.normal_mixture import fixed_points
from ..._margins import Margin
from ..._regression.calibration import Calibrated
from ..._regression.cell_shares import CellShares
from ..._regression.derived import Derived
from ..._regression.location import LocationTerm
from ..._regression.predictor_model import PredictorModel
from ..._regression.problem import Problem
from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.chain import Chain, Step
from ..._vine.copula import TitledVine, walk_width
from .distribution import PredictiveDistribution
from .rebased import QuantileAverage, on_margin
from .scales import TargetScale
from .score_maps import Average, Conditional, Mixed, cuts_of
from .stage import Stage
from .tabulated import Tabulated, tabulate
from .whole_numbers import WholeNumbers

# Draws of a row's missing values, stratified so that a linear model's spread is right to about 1%.
# A few classes need a few knots only, which pays for finer probabilities.
_N_DRAWS, _N_DRAWS_FOR_CLASSES, _FEW_CLASSES = 32, 128, 5


@stored("chained_regression")
@dataclass(frozen=True, eq=False)
class Regression:
    """Each member is a sequence of stages, and the members' quantiles are averaged.

    The predictors are the features, then the location if `shift` has one, then the `derived`.
    A member's final scores are divided by its one of the `spreads`, if there are any, and the bare
    margin's by `bare_spread`. `Calibrated` says what `rarity` is. The `other` regression starts
    differently, and has `other_weight`. The bare margin has `margin_weight` beside the two.
    `vine_gain` is the share taken off the CRPS of the location with its errors' plain quantiles.
    A continuous target that `is_whole` is rounded to whole numbers.
    """

    margins: tuple[Margin, ...]
    target: Margin
    members: tuple[tuple[Stage, ...], ...]
    shift: LocationTerm | None
    importances: Array
    derived: tuple[Derived, ...] = ()
    joint: PredictorModel | None = None
    shares: CellShares | None = None
    spreads: tuple[float, ...] = ()
    bare_spread: float = 1.0
    rarity: float = np.inf
    other: Regression | None = None
    other_weight: float = 0.0
    vine_gain: float | None = None
    is_whole: bool = False
    margin_weight: float = 0.0

    def __post_init__(self) -> None:
        n_features = len(self.margins)
        stages = [stage for member in self.members for stage in member]
        columns = [column for stage in stages for column in (*stage.path, *stage.candidates)]
        if not (
            self.members
            and all(self.members)
            and len(self.spreads) in (0, len(self.members))
            and all(1e-3 < spread < 1e3 for spread in (*self.spreads, self.bare_spread))
            and self.rarity > 2
            and 0 <= self.other_weight <= (self.other is not None)
            and 0 <= self.margin_weight < 1
            and (self.other is None or self.other.n_columns == n_features)
            and max(columns, default=0) < self.first_derived + len(self.derived)
            and self.importances.shape == (n_features,)
            and (self.shift is None or len(self.shift.location.fill) == n_features)
            and all(max(derived.table.columns) < n_features for derived in self.derived)
            and (self.shares is None or max(self.shares.table.columns) < n_features)
            and (self.joint is None or max(self.joint.columns) < n_features + len(self.derived))
        ):
            raise ValueError("The stages of a regression do not fit its features.")

    @property
    def n_columns(self) -> int:
        """Number of features."""
        return len(self.margins)

    @property
    def n_params(self) -> float:
        """Of the first member, with one a feature for a location. The chains count by weight."""
        own = self.target.n_params + sum(stage.vine.n_params for stage in self.members[0])
        own += len(self.needed) * (self.shift is not None)
        return own + self.other_weight * (self.other.n_params - own) if self.other else own

    @property
    def first_derived(self) -> int:
        """The place of the first derived predictor."""
        return self.n_columns + (self.shift is not None)

    @cached_property
    def predictors(self) -> list[int]:
        """The predictors that any stage uses, in the order in which they first joined."""
        paths = (stage.path for member in self.members for stage in member)
        return list(dict.fromkeys(column for path in paths for column in path))

    @cached_property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        stages = sum(walk_width(stage.vine) for member in self.members for stage in member)
        stages += self.other.width if self.other else 0
        return 100 + stages + (4 * len(self.shares.values) if self.shares else 0)

    @cached_property
    def needed(self) -> list[int]:
        """The features whose values a prediction reads, those of the vines first."""
        return self._features_read()

    @cached_property
    def uses_missingness(self) -> bool:
        """Whether the vines use that a feature is missing."""
        first = self.first_derived
        own = any(self.derived[c - first].table.on_missing for c in self.predictors if c >= first)
        return own or (self.other is not None and self.other.uses_missingness)

    def widening(self) -> float:
        """The factor on a row's normal scores, in the first member."""
        return self.spreads[0] if self.spreads else 1.0

    def weighed_with(self, other: Regression, weight: float) -> Regression:
        """The regression that gives this weight to another."""
        return replace(self, other=other, other_weight=weight) if weight else self

    def first_fold(self) -> Regression:
        """The first member and the first fold's location, which say about as much as all."""
        return replace(
            self,
            members=self.members[:1],
            spreads=self.spreads[:1],
            shift=self.shift and self.shift.first(),
            other=self.other and self.other.first_fold(),
        )

    def selected(self, with_indicators: bool = True) -> list[int]:
        """The features that the vines use, directly or through a derived predictor."""
        features: list[int] = []
        for column in self.predictors:
            if column < self.n_columns:
                features.append(column)
            elif column >= self.first_derived:
                table = self.derived[column - self.first_derived].table
                features += table.columns if with_indicators or not table.on_missing else ()
        return list(dict.fromkeys([*features, *(self.shares.table.columns if self.shares else ())]))

    def names(self, features: Sequence[str]) -> list[str]:
        """The predictors' names."""
        location = ["location"] * (self.shift is not None)
        return [*features, *location, *(derived.table.name(features) for derived in self.derived)]

    def distribution(self, matrix: Array) -> PredictiveDistribution:
        """The distribution of the target given each row, with its missing values integrated out."""
        missing = np.isnan(matrix)
        # 0 for a whole row, 1 for an incomplete one, and 2 for one that says nothing at all.
        kinds = missing[:, self.needed].any(axis=1).astype(np.intp)
        if kinds.any() and not self.uses_missingness:
            kinds += kinds * missing.all(axis=1)
        makers = self.conditional, self._integrated, self._marginal
        present, owners = np.unique(kinds, return_inverse=True)
        parts = [makers[kind](matrix[kinds == kind], missing[kinds == kind]) for kind in present]
        return self._distribution(parts, owners)

    def conditional(self, matrix: Array, missing: Array, mixed: bool = False) -> Conditional:
        """The distribution given rows whose missing values, marked in `missing`, have been drawn.

        The chains' quantiles are averaged, unless `mixed` asks for their probabilities to be, which
        is far quicker in a mixture over draws.
        """
        weight = self.other_weight
        parts = [self._own(matrix, missing)] if weight < 1 else []
        if self.other is not None:
            scale, chain = self.other.conditional(matrix, missing)
            # A stored model has two copies of a margin. They differ only if a trend added values.
            is_shared = scale is self.other.target and len(scale.atoms) == len(self.target.atoms)
            parts.append(Conditional(self.target if is_shared else scale, chain))
        weights = np.array([1 - weight, weight] if len(parts) > 1 else [1.0])
        if self.margin_weight:
            parts.append(self._marginal(matrix, missing))
            weights = np.append((1 - self.margin_weight) * weights, self.margin_weight)
        if len(parts) > 1 and not mixed and not len(self.target.atoms):
            return Conditional(self.target, QuantileAverage(parts, weights, self.target))
        if len(parts) > 1 or self.shares or (self.other and len(self.target.atoms)):
            parts = [on_margin(part, self.target) for part in parts]
        scale, chain = parts[0]
        if len(parts) > 1:
            chains, discrete = [part.chain for part in parts], self.target.is_discrete
            cuts = cuts_of(self.target) if discrete else np.empty(0)
            chain = Mixed(chains, weights, cuts) if mixed or discrete else Average(chains, weights)
        if self.shares is not None:
            chain = self.shares.blend(chain, self.target, matrix)
        return Conditional(scale, chain)

    def inputs(self, matrix: Array, missing: Array) -> tuple[dict[int, Intervals], TargetScale]:
        """The predictors' intervals by place, and the map from the target to scores."""
        predictors = {}
        for column in self.predictors:
            if column < self.n_columns:
                predictors[column] = self.margins[column].encode(matrix[:, column])
            elif column >= self.first_derived:
                derived = self.derived[column - self.first_derived]
                predictors[column] = derived.margin.encode(derived.values(matrix, missing))
        if self.shift is None:
            return predictors, self.target
        location = self.shift.predict(self.margins, matrix)
        if self.shift.location_scale is not None:
            self.shift.location_scale.warn_if_beyond(location)
        predictors[self.n_columns] = self.shift.margin.encode(location)
        return predictors, self.shift.scale(self.target, location)

    def fill(self, matrix: Array, wanted: Sequence[int], points: Array) -> Array:
        """Each row once for each point, with draws for what the `wanted` features lack."""
        missing = np.isnan(matrix)
        table = np.column_stack([matrix, *(own.values(matrix, missing) for own in self.derived)])
        margins = [*self.margins, *(derived.margin for derived in self.derived)]
        return self.predictor_model.fill(margins, table, wanted, points)[:, : self.n_columns]

    @cached_property
    def predictor_model(self) -> PredictorModel:
        """`joint`, over the features and then the derived predictors."""
        if self.joint is None:
            raise ValueError("Column values are missing, and the model has no record of them.")
        return self.joint

    def predictor_intervals(self, problem: Problem) -> dict[int, Intervals]:
        """The completed features that vary, and the indicators that say something about them."""
        sample, matrix, missing = problem.sample, problem.matrix, problem.missing
        intervals = {c: self.margins[c].encode(matrix[:, c]) for c in problem.order}
        indicators = {
            own.table.columns[0]: k for k, own in enumerate(self.derived) if own.table.on_missing
        }
        for column in (c for c in problem.order if c in indicators):
            derived = self.derived[indicators[column]]
            flags = mean_scores(derived.margin.encode(derived.values(matrix, missing)))
            # The draws differ from the known values if being missing tells of the target.
            shift = correlation_matrix([flags, mean_scores(intervals[column])], sample.weights)[
                0, 1
            ]
            if shift**2 * sample.size / 2 - 1 > chance_gain(len(indicators)):
                intervals[self.n_columns + indicators[column]] = Intervals.points(flags)
        return intervals

    def vines(self, matrix: Array | None, y: Array | None) -> list[TitledVine]:
        """The first member's vines, each with its predictors and what is left of the response."""
        stages, fitted = self.members[0], []
        titles = [f"stage {k + 1}" if len(stages) > 1 else "" for k in range(len(stages))]
        if matrix is None or y is None:
            return [TitledVine(t, stage.vine, []) for t, stage in zip(titles, stages, strict=True)]
        predictors, scale = self.inputs(matrix, np.isnan(matrix))
        response = scale.encode(y)
        for title, stage in zip(titles, stages, strict=True):
            intervals = [predictors[column] for column in sorted(stage.path)]
            fitted.append(TitledVine(title, stage.vine, [*intervals, response]))
            response = Chain(stage.steps(predictors)).forward(response)
        return fitted

    def _features_read(self) -> list[int]:
        columns = self.selected(with_indicators=False) if self.other_weight < 1 else []
        columns += [*range(self.n_columns)] * (self.shift is not None)
        columns += self.other.needed if self.other else []
        return [column for column in dict.fromkeys(columns) if self.margins[column].n_params]

    def _own(self, matrix: Array, missing: Array) -> Conditional:
        predictors, scale = self.inputs(matrix, missing)
        chains = []
        for number, member in enumerate(self.members):
            steps = [step for stage in member for step in stage.steps(predictors)]
            chains.append(Calibrated(steps, self._spread(number, steps, len(matrix)), self.rarity))
        even = np.full(len(chains), 1 / len(chains))
        return Conditional(scale, chains[0] if len(chains) == 1 else Average(chains, even))

    def _spread(self, member: int, steps: Sequence[Step], n_rows: int) -> Array:
        return np.full(n_rows, self.spreads[member] if steps and self.spreads else self.bare_spread)

    def _distribution(self, parts: Sequence[Conditional], owners: Array) -> PredictiveDistribution:
        return (WholeNumbers if self.is_whole else PredictiveDistribution)(parts, owners)

    def _marginal(self, matrix: Array, missing: Array) -> Conditional:
        return Conditional(
            self.target, Calibrated([], self._spread(0, [], len(matrix)), self.rarity)
        )

    def _integrated(self, matrix: Array, missing: Array) -> Conditional:
        few = self.target.is_discrete and len(self.target.atoms) <= _FEW_CLASSES
        n_draws = _N_DRAWS_FOR_CLASSES if few and self.shift is None else _N_DRAWS
        points = fixed_points(n_draws, self.predictor_model.n_coordinates(self.needed))

        def piece(rows: slice) -> Array:
            filled = self.fill(matrix[rows], self.needed, points)
            draws = self.conditional(filled, missing[rows].repeat(n_draws, axis=0), mixed=True)
            if len(self.target.atoms):
                draws = on_margin(draws, self.target)
            table = tabulate(draws, len(missing[rows]), n_draws, self.target)
            return np.stack([table.scores, table.levels], axis=1)

        tables = in_chunks(piece, len(matrix), n_draws * (self.width + 10 * self.n_columns))
        return Conditional(self.target, Tabulated(tables[:, 0], tables[:, 1]))
