"""A fitted regression: a pool of chains, with missing values integrated out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..._core.normal_mixture import fixed_points
from ..._margins.base import Margin
from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..functions import Lookup, check_columns
from ..imputation import Imputation
from .calibrated import Calibrated
from .cell_shares import WithCellShares
from .chain import Encoded, RegressionChain, blanked
from .distribution import PredictiveDistribution, Quadrature
from .exposure import Exposure
from .interpolation import Interpolated, interpolated
from .rebased import QuantileAverage, on_margin
from .report import Report
from .score_maps import Average, Conditional, Mixed, cuts_of
from .tabulated import Mixture, Tabulated, shifted, shifts_into_reach, tabulate, tabulate_evenly
from .whole_numbers import WholeNumbers

_MOST_DRAWS = 4096
# The draws' quantiles mostly just place a table's knots, and so may be this much rougher.
_ROUGHER = 10
# A quarter of the draws will do if they explain less than this share of any event's variance. Their
# centres then scatter by about a quarter of one draw's standard deviation.
_MOST_EXPLAINED = 0.04


@stored("regression_pool")
@dataclass(frozen=True, eq=False)
class Regression:
    """The `chains` with their `weights`, on features that have the `margins`.

    The missing values of the features `drawn` are integrated out by `n_draws` draws from the
    `imputation`, which covers the features and then the first chain's derived predictors. A row
    with no value at all gets the target's margin, with its scores divided by `empty_spread`.

    `cell_shares` gives each combination of levels its observed frequencies of the `cell_values`,
    and the chains have the rest. A continuous target that `is_whole` is rounded. The `reports` and
    the `importances` are for summaries.

    A row whose feature `subject` is missing, as a new label is, goes to `for_new_subjects`.

    `slack` is the error, in the target's unit, that a piece of an integral over a row may leave,
    where a share of the row's own spread would be less. With any, draws go through stand-ins,
    and a row whose missing values matter little takes fewer.
    """

    margins: tuple[Margin, ...]
    chains: tuple[RegressionChain, ...]
    weights: Array
    empty_spread: float
    drawn: tuple[int, ...]
    n_draws: int
    reports: tuple[Report, ...]
    importances: Array
    imputation: Imputation | None = None
    cell_shares: Lookup | None = None
    cell_values: Array | None = None
    is_whole: bool = False
    quadrature: Quadrature | None = None
    subject: int | None = None
    for_new_subjects: Regression | None = None
    slack: float = 0.0

    def __post_init__(self) -> None:
        size = len(self.margins)
        check_columns(self.drawn, size)
        check_columns([self.subject or 0], size)
        if self.imputation:
            check_columns(self.imputation.columns, size + len(self.chains[0].derived))
        if not (
            self.weights.shape == (len(self.chains),) == (len(self.reports),)
            and np.all(self.weights >= 0)
            and abs(self.weights.sum() - 1) < 1e-6
            and all(chain.n_features == size for chain in self.chains)
            and all(map(_reports_on, self.reports, self.chains))
            and 1e-3 < self.empty_spread < 1e3
            and 0 <= self.slack < np.inf
            and 8 <= self.n_draws <= _MOST_DRAWS
            and self.n_draws.bit_count() == 1
            and self.importances.shape == (size,)
            and self._has_sound_cells()
            and (len(self.chains) == 1 or not any(chain.exposure for chain in self.chains))
            and (self.subject is None) == (self.for_new_subjects is None)
            and (self.for_new_subjects or self).n_columns == size
        ):
            raise ValueError("The chains of a regression do not fit its features and weights.")

    @property
    def n_columns(self) -> int:
        """Number of features."""
        return len(self.margins)

    @property
    def target(self) -> Margin:
        """The target's margin, which is the first chain's."""
        return self.chains[0].target

    @property
    def constrained(self) -> tuple[int, ...]:
        """The features in which every quantile is monotone."""
        return max(chain.constrained for chain in self.chains)

    @property
    def exposure(self) -> Exposure | None:
        """The step of a target that has an exposure. Such a model has one chain."""
        return self.chains[0].exposure

    @property
    def n_params(self) -> float:
        """Of each chain's first member by its weight, with one a feature for a location."""
        counts = [
            chain.target.n_params
            + sum(stage.vine.n_params for stage in chain.members[0])
            + len(self.drawn) * (chain.location is not None)
            for chain in self.chains
        ]
        return float(self.weights @ counts)

    @cached_property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        cells = 0 if self.cell_values is None else 4 * len(self.cell_values)
        return sum(chain.width for chain in self.chains) + cells

    def selected(self) -> list[int]:
        """The features that the first chain's vines and the cells use, as they joined."""
        columns = [*self.chains[0].columns, *(self.cell_shares.columns if self.cell_shares else ())]
        return list(dict.fromkeys(column % self.n_columns for column in columns))

    def reads_flag(self, column: int) -> bool:
        """Whether any chain has learnt what it means that this feature is missing."""
        return any(self.n_columns + column in chain.columns for chain in self.chains)

    def distribution(self, matrix: Array) -> PredictiveDistribution:
        """The distribution of the target given each row, with its missing values integrated out."""
        if not self.for_new_subjects or not (is_new := np.isnan(matrix[:, self.subject])).any():
            return self._of_parts(*self._parts(matrix))
        owners = np.empty(len(matrix), np.intp)
        parts, owners[~is_new] = self._parts(matrix[~is_new])
        others, places = self.for_new_subjects._parts(matrix[is_new])
        owners[is_new] = len(parts) + places
        # A trend may have added values to either model's margin.
        atoms = self.target.atoms
        if not (self.exposure or all(np.array_equal(p.scale.atoms, atoms) for p in others)):
            others = [on_margin(part, self.target) for part in others]
        return self._of_parts(parts + others, owners)

    def filled_distribution(self, matrix: Array, missing: Array) -> PredictiveDistribution:
        """The distribution given rows whose missing values, marked in `missing`, are drawn."""
        return self._of_parts([self.conditional(matrix, missing)], np.zeros(len(matrix), np.intp))

    def conditional(self, matrix: Array, missing: Array, mixed: bool = False) -> Conditional:
        """The scale and the chain behind `filled_distribution`.

        The chains' quantiles are averaged, unless `mixed` asks for their probabilities to be, which
        is far quicker in a mixture over draws.
        """
        table, target, parts = np.hstack([matrix, missing]), self.target, []
        encoded: Encoded = {}
        for number in np.flatnonzero(self.weights):
            own = self.chains[number]
            scale, chain = (own.on_draws if mixed else own.conditional)(
                self.margins, table, encoded
            )
            # The chains' margins differ only if a trend added values to one.
            is_shared = scale is own.target and len(scale.atoms) == len(target.atoms)
            parts.append(Conditional(target if is_shared else scale, chain))
        weights = self.weights[self.weights > 0]
        if len(parts) > 1 and not mixed and not len(target.atoms):
            return Conditional(target, QuantileAverage(parts, weights, target))
        if len(parts) > 1 or self.cell_shares or (not self.weights[0] and len(target.atoms)):
            parts = [on_margin(part, target) for part in parts]
        scale, chain = parts[0]
        if len(parts) > 1:
            chains, discrete = [part.chain for part in parts], target.is_discrete
            cuts = cuts_of(target) if discrete else np.empty(0)
            chain = Mixed(chains, weights, cuts) if mixed or discrete else Average(chains, weights)
        if self.cell_shares and self.cell_values is not None:
            steps, shares = target.encode(self.cell_values), self.cell_shares.evaluate(table)
            chain = WithCellShares(chain, steps, shares, cuts_of(target))
        return Conditional(scale, chain)

    def _parts(self, matrix: Array) -> tuple[list[Conditional], Array]:
        """A distribution for each kind of row, and which of them each row belongs to."""
        missing = np.isnan(matrix)
        # 0 for a whole row, 1 for an incomplete one, and 2 for one that says nothing at all.
        kinds: Array = np.asarray(missing[:, self.drawn].any(axis=1), dtype=np.intp)
        reads_flags = any(c >= self.n_columns for chain in self.chains for c in chain.columns)
        if kinds.any() and not reads_flags:
            kinds += kinds * missing.all(axis=1)
        # A widened chain is integrated in another way, which must not touch the rows beside it.
        for chain in self.chains:
            if chain.extrapolation and not chain.location_scale:
                kinds[(kinds < 2) & chain.extrapolation.is_beyond(matrix).any(axis=1)] += 3
        makers = self.conditional, self._integrated, self._marginal
        if self.exposure:
            makers = self.conditional, self._at_mean_rate, self._at_mean_rate
        is_present = np.bincount(kinds) > 0
        parts = [
            makers[kind % 3](matrix[kinds == kind], missing[kinds == kind])
            for kind in is_present.nonzero()[0]
        ]
        return parts, (is_present.cumsum() - 1)[kinds]

    def _of_parts(self, parts: Sequence[Conditional], owners: Array) -> PredictiveDistribution:
        cls = WholeNumbers if self.is_whole else PredictiveDistribution
        return cls(parts, owners, self.quadrature, self.slack)

    def _marginal(self, matrix: Array, missing: Array) -> Conditional:
        spreads = np.full(len(matrix), self.empty_spread)
        return Conditional(self.target, Calibrated([], spreads, self.chains[0].rarity))

    def _integrated(self, matrix: Array, missing: Array) -> Conditional:
        """The mixture over draws of each row's missing values, as a table."""
        # Where the missing values matter little, so do the number and the places of their draws.
        few = max(self.n_draws // 4, 8) if self.slack and not self.constrained else self.n_draws
        tables = self._tables(matrix, missing, few)
        if few < self.n_draws and len(rows := np.flatnonzero(tables[:, 0] > _MOST_EXPLAINED)):
            tables[rows] = self._tables(matrix[rows], missing[rows], self.n_draws)
        return Conditional(
            shifted(self.target, tables[:, 1]), Tabulated(*np.hsplit(tables[:, 2:], 2))
        )

    def _tables(self, matrix: Array, missing: Array, n_draws: int) -> Array:
        """For each row, the share that its draws explain, its shift, its knots and their levels."""
        # Knots that followed a row's distribution would move with its constrained features.
        table_of = tabulate_evenly if self.constrained else tabulate

        def piece(rows: slice) -> Array:
            filled = self._filled(matrix[rows], missing[rows], n_draws)
            draws = self.conditional(filled, missing[rows].repeat(n_draws, axis=0), mixed=True)
            if self.slack and not self.constrained:
                draws = interpolated(draws, partial(Interpolated, slack=_ROUGHER * self.slack))
            if len(self.target.atoms):
                draws = on_margin(draws, self.target)
            sizes = len(filled) // n_draws, n_draws
            # A constrained trend stays within the margin.
            shifts = shifts_into_reach(draws, *sizes, self.target) * (not self.constrained)
            mixture = Mixture(draws, *sizes, shifted(self.target, shifts.repeat(n_draws)))
            table = table_of(mixture)
            return np.column_stack([mixture.explained, shifts, table.scores, table.levels])

        return in_chunks(piece, len(matrix), n_draws * (self.width + 10 * self.n_columns))

    def _at_mean_rate(self, matrix: Array, missing: Array) -> Conditional:
        """The distribution at the mean rate over the draws, widened by their variance."""
        (chain,), exposure = self.chains, self.exposure
        assert exposure is not None

        def rates(filled: Array) -> Array:
            location = chain.inputs(self.margins, np.hstack([filled, np.isnan(filled)]))[1]
            return exposure.rates(location).reshape(-1, self.n_draws)

        def piece(rows: slice) -> Array:
            drawn = free = rates(filled := self._filled(matrix[rows], missing[rows], self.n_draws))
            if self.constrained:  # which must not move the spread
                free = rates(blanked(filled, self.constrained))
            return np.c_[drawn.mean(axis=1), (free / free.mean(axis=1)[:, None]).var(axis=1)]

        found = in_chunks(piece, len(matrix), self.n_draws * (self.width + 10 * self.n_columns))
        return chain.exposed(np.hstack([matrix, missing]), *found.T)

    def _filled(self, matrix: Array, missing: Array, n_draws: int) -> Array:
        """Each row once for each draw of its missing values, which no constrained feature moves."""
        if (imputation := self.imputation) is None:
            raise ValueError("Column values are missing, and the model has no record of them.")
        first, free = self.chains[0], blanked(matrix, self.constrained)
        margins = [*self.margins, *first.margins[first.location is not None :]]
        points = fixed_points(n_draws, imputation.n_coordinates(self.drawn))
        table = np.hstack([free, missing])
        known = np.hstack([free, *(f.evaluate(table) for f in first.derived)])
        filled = imputation.fill(margins, known, self.drawn, points)[:, : self.n_columns]
        given = matrix.repeat(n_draws, axis=0)
        return np.where(np.isnan(given), filled, given)

    def _has_sound_cells(self) -> bool:
        """Whether each cell's shares are of rising values, and add up to under 1."""
        if self.cell_shares is None or self.cell_values is None:
            return self.cell_shares is None and self.cell_values is None
        shares = self.cell_shares.values
        return bool(
            self.cell_values.shape == (self.cell_shares.n_outputs(self.n_columns),)
            and np.all(np.diff(self.cell_values) > 0)
            and np.isfinite(self.cell_values).all()
            and shares.min() >= 0
            and shares.sum(axis=1).max() < 1
        )


def features_read(
    margins: Sequence[Margin], chains: Sequence[RegressionChain], weights: Array
) -> tuple[int, ...]:
    """The features whose values the chains with any weight read, those of the vines first."""
    columns: list[int] = []
    for chain in (chain for chain, weight in zip(chains, weights, strict=True) if weight):
        columns += [*chain.columns, *range(len(margins) * (chain.location is not None))]
    return tuple(c for c in dict.fromkeys(columns) if c < len(margins) and margins[c].n_params)


def _reports_on(report: Report, chain: RegressionChain) -> bool:
    """Whether a report has the chain's steps, and no candidate that the chain lacks."""
    check_columns(sum(report.candidates, ()), chain.n_features + len(chain.margins))
    return [g.shape for g in report.gains] == [(len(s.path),) for s in chain.members[0]]
