"""A joint distribution: a mixture of one or more vines, each with its own margins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import ndtr, softmax

from ..._core.intervals import SCORE_LIMIT, Intervals, clip_scores, score_of
from ..._margins.base import Margin
from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.chain import Chain
from ..._vine.copula import TitledVine, walk_width
from ..._vine.structure import edges_by_column
from ..._vine.walk import Route, Walk
from .component import Component
from .frequencies import Frequencies
from .levels import LevelVine

# A row's completions. They give its log density to about 0.02 under a Gaussian vine.
N_DRAWS = 64
_BISECTIONS = 44


@stored("mixture")
@dataclass(frozen=True, eq=False)
class Mixture:
    """Components that can all be walked in `order`, with their probabilities.

    The `frequencies` or the `level_vine`, if any, take their probability from all components alike.
    The Rosenblatt transform leaves the second out, for it has an order of its own.
    """

    shares: Array
    components: tuple[Component, ...]
    order: tuple[int, ...]
    frequencies: Frequencies | None = None
    level_vine: LevelVine | None = None

    def __post_init__(self) -> None:
        if not (
            self.shares.shape == (len(self.components),)
            and np.all(self.shares > 0)
            and abs(self.shares.sum() - 1) < 1e-6
            and all(sorted(self.order) == list(range(len(c.margins))) for c in self.components)
            and (self.frequencies is None or self.frequencies.cells.shape[1] == len(self.order))
            and (self.level_vine is None or len(self.level_vine.margins) == len(self.order))
        ):
            raise ValueError("A mixture needs components of one size, and shares that sum to 1.")
        for component in self.components:
            edges_by_column(component.vine.structure, self.order)

    @classmethod
    def of(cls, component: Component) -> Mixture:
        """A single vine."""
        return cls(np.ones(1), (component,), tuple(component.vine.structure.order))

    @property
    def n_params(self) -> float:
        """Effective number of parameters."""
        vines = sum(part.n_params + 1 for part in self.parts) - 1
        table = self.frequencies
        return vines if table is None else vines + table.masses.sum() * len(table.masses)

    @property
    def parts(self) -> tuple[Component | LevelVine, ...]:
        """The components, and then any vine of level effects."""
        return (*self.components, self.level_vine) if self.level_vine else self.components

    @property
    def log_shares(self) -> Array:
        """The log probability of each of the `parts`."""
        taken, shares = (
            0.0 if self.frequencies is None else self.frequencies.masses.sum(),
            self.shares,
        )
        if self.level_vine:
            shares = np.append(shares * (1 - self.level_vine.share), self.level_vine.share)
        return np.log(shares) + np.log1p(-taken)

    @property
    def without_levels(self) -> Mixture:
        """The mixture with no vine of level effects."""
        return replace(self, level_vine=None) if self.level_vine else self

    @property
    def n_columns(self) -> int:
        """Number of columns."""
        return len(self.order)

    @property
    def n_trees(self) -> int:
        """The most trees in any component."""
        return max(len(component.vine.pair_copulas) for component in self.components)

    @property
    def width(self) -> int:
        """About how many numbers a walk through all components keeps for each row."""
        n_cells = 0 if self.frequencies is None else len(self.frequencies.masses)
        return 3 * n_cells + sum(walk_width(component.vine) for component in self.components)

    @cached_property
    def unconfined(self) -> Mixture:
        """The mixture with no tails drawn in to bounds, which a shift of a column would lose."""
        parts = (
            Component(tuple(m.unconfined() for m in c.margins), c.vine) for c in self.components
        )
        return replace(self, components=tuple(parts))

    def is_incomplete(self, matrix: Array) -> Array:
        """Which rows lack a column that has a distribution."""
        medians = [margin.quantile(np.zeros(1))[0] for margin in self.components[0].margins]
        return np.any(np.isnan(matrix) & ~np.isnan(medians), axis=1)

    def log_density(self, matrix: Array) -> Array:
        """The log density of each row."""
        return self.log_density_by_level(matrix, 0)[:, 0]

    def log_density_by_level(self, matrix: Array, n_trees: int, n_draws: int = N_DRAWS) -> Array:
        """The same under each truncation, as (row, level). The last level has all trees."""

        def piece(rows: slice) -> Array:
            parts = np.array(
                [c.log_density_by_level(matrix[rows], n_trees, n_draws) for c in self.parts]
            )
            total = np.logaddexp.reduce(parts + self.log_shares[:, None, None])
            if self.frequencies is not None:
                with np.errstate(divide="ignore"):
                    own = np.log(self.frequencies.agreeing(matrix[rows]).sum(axis=1))
                total = np.logaddexp(total, own)
            return total.T

        return in_chunks(piece, len(matrix), self.width // len(self.components))

    def vines(self, matrix: Array | None) -> list[TitledVine]:
        """Each component's vine, with the rows that a draw by their posterior gives to it."""
        many = len(self.components) > 1
        titles = [f"component {k + 1}" if many else "" for k in range(len(self.components))]
        pairs = zip(titles, self.components, strict=True)
        if matrix is None:
            return [TitledVine(title, component.vine, []) for title, component in pairs]
        logs = np.array([Mixture.of(c).log_density(matrix) for c in self.components]).T
        noise = np.random.default_rng(0).gumbel(size=logs.shape)
        owner = (logs + np.log(self.shares) + noise).argmax(axis=1)
        return [
            TitledVine(t, c.vine, c.intervals(matrix[owner == k])) for k, (t, c) in enumerate(pairs)
        ]

    def rosenblatt(self, matrix: Array) -> Array:
        """Each value's interval of probability given the columns before it: (row, column, end)."""
        routes = self._routes()

        def piece(rows: slice) -> Array:
            walk = _MixedWalk(self, routes, len(matrix[rows]))
            ends = np.empty((*matrix[rows].shape, 2))
            for column in self.order:
                ends[:, column] = walk.observe(column, matrix[rows, column])
            return ends

        return in_chunks(piece, len(matrix), self.width)

    def inverse_rosenblatt(self, levels: Array) -> Array:
        """Rows from independent normal scores of shape (column, row). NaN stays missing."""
        routes = self._routes()

        def piece(rows: slice) -> Array:
            matrix = np.empty(levels[:, rows].T.shape)
            walk = _MixedWalk(self, routes, len(matrix))
            for column in self.order:
                level = levels[column, rows]
                values = walk.quantile(column, clip_scores(np.nan_to_num(level)))
                matrix[:, column] = np.where(np.isnan(level), np.nan, values)
                walk.observe(column, matrix[:, column])
            return matrix

        return in_chunks(piece, levels.shape[1], self.width)

    def _routes(self) -> list[Route]:
        return [Route(c.vine.structure, c.vine.pair_copulas, self.order) for c in self.components]


class _MixedWalk:
    """A walk through all components at once, with their probabilities given what was observed."""

    def __init__(self, mixture: Mixture, routes: Sequence[Route], n_rows: int) -> None:
        self.components, self.table = mixture.components, mixture.frequencies
        self.walks = [Walk(route) for route in routes]
        # One row for each component, and then one for each cell of the frequencies.
        cells = () if self.table is None else np.log(self.table.masses)
        self.log_shares = np.append(mixture.without_levels.log_shares, cells)[:, None] + np.zeros(
            n_rows
        )

    def observe(self, column: int, values: Array) -> Array:
        shares, ends = softmax(self.log_shares, axis=0), np.zeros((len(values), 2))
        for k, (component, walk) in enumerate(zip(self.components, self.walks, strict=True)):
            margin = component.margins[column]
            terms = np.zeros((len(component.vine.pair_copulas), len(values)))
            intervals = walk.observe(column, margin.encode(values), terms, finish=True)
            ends += shares[k][:, None] * ndtr(np.column_stack([intervals.lower, intervals.upper]))
            self.log_shares[k] += margin.log_density(values) + terms.sum(axis=0)
        if self.table is not None:
            rest, equal = slice(len(self.walks), None), self.table.matches(column, values).T
            under = (self.table.cells[:, column, None] < values) & ~equal
            ends += np.column_stack([(shares[rest] * own).sum(0) for own in (under, under | equal)])
            self.log_shares[rest][~equal] = -np.inf
        return ends

    def quantile(self, column: int, levels: Array) -> Array:
        margins = [component.margins[column] for component in self.components]
        chains = [walk.chain(column) for walk in self.walks]
        own = [m.quantile(chain.backward(levels)) for m, chain in zip(margins, chains, strict=True)]
        if self.table is not None:
            values = self.table.cells[:, column]
            own += [np.full(len(levels), end) for end in (values.min(), values.max())]
        if len(own) == 1:
            return own[0]
        # The mixture's quantile lies among its components'. Bisection copes with jumps.
        low, high = np.min(own, axis=0), np.max(own, axis=0)
        score = partial(self._score, column, chains, softmax(self.log_shares, axis=0))
        low = np.where(score(low) >= levels, low - (high - low), low)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + high)
            reached = score(middle) >= levels
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return _snap(high, low, np.concatenate([margin.atoms for margin in margins]), margins[0])

    def _score(self, column: int, chains: list[Chain], shares: Array, values: Array) -> Array:
        scores = np.array(
            [
                chain.forward(Intervals.points(component.margins[column].cdf_score(values))).upper
                for component, chain in zip(self.components, chains, strict=True)
            ]
        )
        own, rest = np.split(shares, [len(chains)])
        below, above = (own * ndtr(scores)).sum(axis=0), (own * ndtr(-scores)).sum(axis=0)
        if self.table is not None:
            under = self.table.cells[:, column, None] <= values
            below, above = below + (rest * under).sum(axis=0), above + (rest * ~under).sum(axis=0)
        return np.clip(score_of(below, above), -SCORE_LIMIT, SCORE_LIMIT)


def _snap(high: Array, low: Array, atoms: Array, margin: Margin) -> Array:
    """Move values that bisection left next to an atom onto it."""
    if not len(atoms):
        return high
    atoms = np.unique(atoms)
    nearest = atoms[np.searchsorted((atoms[1:] + atoms[:-1]) / 2, high)]
    on_atom = margin.is_discrete | margin.encode(high).wide
    return np.where(on_atom | (np.abs(high - nearest) <= 4 * (high - low)), nearest, high)
