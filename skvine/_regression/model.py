"""A fitted regression: margins, an optional location, and chains of vines."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.cells import Cells
from .._core.normal_mixture import fixed_points
from .._margins import Margin
from .._pair.base import is_independence
from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .._vine.chain import Chain
from .._vine.copula import TitledVine, walk_width
from .cell_shares import CellShares
from .chains import Average, ChainLike, Conditional, Widened
from .derived import Derived
from .distribution import PredictiveDistribution
from .gaps import PredictorModel
from .location import LocationTerm
from .rebased import on_margin
from .stage import Stage
from .tabulated import Tabulated, tabulate
from .target_scale import TargetScale

# Draws of a row's gaps. They are stratified, so a linear model's spread is right to about 1%.
# A few classes need a few knots only, which pays for finer probabilities.
_N_DRAWS, _N_DRAWS_FOR_CLASSES, _FEW_CLASSES = 32, 128, 5
# Products of numbers below this stay finite.
_HUGE = 1e100


@stored("regression")
@dataclass(frozen=True, eq=False)
class Regression:
    """Each member is a sequence of stages, and the members' quantiles are averaged.

    The predictors are the features, then the location if `shift` has one, then the `derived`.
    Each degree of freedom that a row's prediction uses adds `optimism` to its scores' variance,
    and the choice of each step's predictor and family counts for `choice_df` of them. The
    target's margin counts for `margin_df`.
    `vine_gain` is the share taken off the CRPS of the location with its errors' plain quantiles.
    """

    margins: tuple[Margin, ...]
    target: Margin
    members: tuple[tuple[Stage, ...], ...]
    shift: LocationTerm | None
    importances: Array
    optimism: float
    derived: tuple[Derived, ...] = ()
    joint: PredictorModel | None = None
    shares: CellShares | None = None
    # Set on the accuracy benchmark, with the optimism.
    choice_df: float = 12.0
    margin_df: float = 0.0
    # Format 1 integrates the chains themselves, slowly, and its means must not move.
    sketched: bool = False
    vine_gain: float | None = None

    def __post_init__(self) -> None:
        n_features = len(self.margins)
        stages = [stage for member in self.members for stage in member]
        columns = [column for stage in stages for column in (*stage.path, *stage.candidates)]
        if not (
            self.members
            and all(self.members)
            and all(0 <= x < _HUGE for x in (self.optimism, self.choice_df, self.margin_df))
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
        return 100 + stages + (4 * len(self.shares.values) if self.shares else 0)

    @cached_property
    def needed(self) -> list[int]:
        """The features whose values a prediction reads, those of the vines first."""
        columns = self.selected(with_gaps=False)
        if self.shift is not None:
            # A location that was fitted to gaps has its own way with them.
            unflagged = set(range(self.n_columns)) - set(self.shift.location.flagged)
            columns = [c for c in dict.fromkeys([*columns, *sorted(unflagged)]) if c in unflagged]
        return [column for column in columns if self.margins[column].n_params]

    @cached_property
    def telling_gaps(self) -> Array:
        """For each feature, whether the vines use that it is missing."""
        used = (
            self.derived[c - self.first_derived] for c in self.predictors if c >= self.first_derived
        )
        columns = [own.table.columns[0] for own in used if own.table.on_gaps]
        return np.isin(np.arange(self.n_columns), columns)

    def widening(self) -> float:
        """The factor on a whole row's normal scores, in the first member."""
        copulas = (copula for stage in self.members[0] for _, copula in stage.response_pairs)
        used = sum(c.n_params + self.choice_df for c in copulas if not is_independence(c))
        return float(self._spread(used))

    def selected(self, with_gaps: bool = True) -> list[int]:
        """The features that the vines use, directly or through a derived predictor."""
        features: list[int] = []
        for column in self.predictors:
            if column < self.n_columns:
                features.append(column)
            elif column >= self.first_derived:
                table = self.derived[column - self.first_derived].table
                features += table.columns if with_gaps or not table.on_gaps else ()
        return list(dict.fromkeys([*features, *(self.shares.table.columns if self.shares else ())]))

    def names(self, features: Sequence[str]) -> list[str]:
        """The predictors' names."""
        location = ["location"] * (self.shift is not None)
        return [*features, *location, *(derived.table.name(features) for derived in self.derived)]

    def distribution(self, matrix: Array) -> PredictiveDistribution:
        """The distribution of the target given each row, with its gaps integrated out."""
        gaps = np.isnan(matrix)
        # 0 for a whole row, 1 for one with gaps, and 2 for one that says nothing at all.
        kinds = gaps[:, self.needed].any(axis=1).astype(np.intp)
        if kinds.any() and not self.telling_gaps.any():
            kinds += kinds * gaps.all(axis=1)
        makers = self.conditional, self._integrated, self._marginal
        present, owners = np.unique(kinds, return_inverse=True)
        parts = [makers[kind](matrix[kinds == kind], gaps[kinds == kind]) for kind in present]
        return PredictiveDistribution(parts, owners, self.sketched)

    def conditional(self, matrix: Array, gaps: Array) -> Conditional:
        """The distribution given rows whose `gaps` are filled. Any other gap's pairs drop out."""
        predictors, scale = self.inputs(matrix, gaps)
        chains = []
        for member in self.members:
            steps = [step for stage in member for step in stage.steps(predictors)]
            used = np.zeros(len(matrix))
            for step in steps:
                used += (step.copula.n_params + self.choice_df) * ~step.known.missing
            chains.append(Widened(steps, self._spread(used)))
        chain: ChainLike = chains[0] if len(chains) == 1 else Average(chains)
        if self.shares is not None:
            scale, chain = on_margin(Conditional(scale, chain), self.target)
            chain = self.shares.blend(chain, self.target, matrix)
        return Conditional(scale, chain)

    def inputs(self, matrix: Array, gaps: Array) -> tuple[dict[int, Cells], TargetScale]:
        """The predictors' cells by place, and the map from the target to scores."""
        predictors = {}
        for column in self.predictors:
            if column < self.n_columns:
                predictors[column] = self.margins[column].encode(matrix[:, column])
            elif column >= self.first_derived:
                derived = self.derived[column - self.first_derived]
                predictors[column] = derived.margin.encode(derived.values(matrix, gaps))
        if self.shift is None:
            return predictors, self.target
        location = self.shift.predict(self.margins, matrix)
        if self.shift.placement is not None:
            self.shift.placement.warn_if_beyond(location)
        predictors[self.n_columns] = self.shift.margin.encode(location)
        return predictors, self.shift.scale(self.target, location)

    def fill(self, matrix: Array, wanted: Sequence[int], points: Array) -> Array:
        """Each row once for each point, with draws in the gaps of the `wanted` features."""
        gaps = np.isnan(matrix)
        table = np.column_stack([matrix, *(own.values(matrix, gaps) for own in self.derived)])
        margins = [*self.margins, *(derived.margin for derived in self.derived)]
        return self.predictor_model.fill(margins, table, wanted, points)[:, : self.n_columns]

    @cached_property
    def predictor_model(self) -> PredictorModel:
        """`joint`, over the features and then the derived predictors. Format 1 has none."""
        return self.joint or PredictorModel.of_stage(self.members[0][0], self.n_columns)

    def vines(self, matrix: Array | None, y: Array | None) -> list[TitledVine]:
        """The first member's vines, each with its predictors and what is left of the response."""
        stages, fitted = self.members[0], []
        titles = [f"stage {k + 1}" if len(stages) > 1 else "" for k in range(len(stages))]
        if matrix is None or y is None:
            return [TitledVine(t, stage.vine, []) for t, stage in zip(titles, stages, strict=True)]
        predictors, scale = self.inputs(matrix, np.isnan(matrix))
        response = scale.encode(y)
        for title, stage in zip(titles, stages, strict=True):
            cells = [predictors[column] for column in sorted(stage.path)]
            fitted.append(TitledVine(title, stage.vine, [*cells, response]))
            response = Chain(stage.steps(predictors)).forward(response)
        return fitted

    def _spread(self, used: Array | float) -> Array:
        """The widening for the margin and `used` further degrees of freedom."""
        return np.sqrt(1 + self.optimism * (self.margin_df + used))

    def _marginal(self, matrix: Array, gaps: Array) -> Conditional:
        return Conditional(self.target, Widened([], self._spread(np.zeros(len(matrix)))))

    def _integrated(self, matrix: Array, gaps: Array) -> Conditional:
        few = self.target.is_discrete and len(self.target.atoms) <= _FEW_CLASSES
        n_draws = _N_DRAWS_FOR_CLASSES if few and self.shift is None else _N_DRAWS
        points = fixed_points(n_draws, self.predictor_model.n_coordinates(self.needed))

        def piece(rows: slice) -> Array:
            filled = self.fill(matrix[rows], self.needed, points)
            draws = self.conditional(filled, gaps[rows].repeat(n_draws, axis=0))
            if len(self.target.atoms):
                draws = on_margin(draws, self.target)
            table = tabulate(draws, len(gaps[rows]), n_draws, self.target)
            return np.stack([table.scores, table.levels], axis=1)

        tables = in_chunks(piece, len(matrix), n_draws * (self.width + 10 * self.n_columns))
        return Conditional(self.target, Tabulated(tables[:, 0], tables[:, 1]))
