"""The Rosenblatt transform of a mixture, and its inverse.

A column's distribution given those before it is a mixture of the parts' conditional distributions,
weighted by the parts' posterior probabilities. So every part is walked in one order of the columns.

References
----------
Rosenblatt (1952). Remarks on a multivariate transformation. Annals of Mathematical Statistics 23,
470-472.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..._core.intervals import SCORE_LIMIT, clip_scores, score_of
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.copula import VineCopula, walk_width
from ..._vine.structure import edges_by_column
from ..._vine.walk import Route
from .component import Component
from .frequencies import Frequencies
from .levels import LevelVine
from .walkers import CellWalker, LevelWalker, NormalWalker, VineWalker, Walker

_BISECTIONS = 44


@dataclass(frozen=True)
class Rosenblatt:
    """The transform of some `components`, which can all be walked in `vine_order`, and other parts.

    `log_shares` has the components' log probabilities, and then that of any `level_vine`. That part
    needs its keys first, and so sets the order. A component that cannot be walked in it is
    approximated by a normal mixture of its scores, which can be conditioned in any order.
    """

    vine_order: Sequence[int]
    components: Sequence[Component]
    log_shares: Array
    level_vine: LevelVine | None
    frequencies: Frequencies | None

    def forward(self, matrix: Array) -> Array:
        """Each value's interval of probability given the columns before it: (row, column, end)."""

        def piece(rows: slice) -> Array:
            walk, ends = self._start(len(matrix[rows])), np.empty((*matrix[rows].shape, 2))
            for column in self._order:
                ends[:, column] = walk.observe(column, matrix[rows, column])
            return ends

        return in_chunks(piece, len(matrix), self._width)

    def backward(self, levels: Array) -> Array:
        """Rows from independent normal scores of shape (column, row). NaN stays missing."""

        def piece(rows: slice) -> Array:
            matrix = np.empty(levels[:, rows].T.shape)
            walk = self._start(len(matrix))
            for column in self._order:
                level = levels[column, rows]
                low, high = walk.bracket(column, clip_scores(np.nan_to_num(level)))
                values = high if len(walk.walkers) == 1 else self._snap(column, low, high)
                matrix[:, column] = np.where(np.isnan(level), np.nan, values)
                walk.observe(column, matrix[:, column])
            return matrix

        return in_chunks(piece, levels.shape[1], self._width)

    @cached_property
    def _order(self) -> Sequence[int]:
        if (part := self.level_vine) is None:
            return self.vine_order
        return [*part.keys, *(c for c in part.inner.vine.structure.order if c not in part.keys)]

    @cached_property
    def _routes(self) -> list[Route | None]:
        return [_route(component.vine, self._order) for component in self.components]

    @cached_property
    def _width(self) -> int:
        """About how many numbers the walkers keep for each row."""
        width = sum(
            walk_width(component.vine)
            if route
            else len(component.conditioner.proposal.shares) * len(self._order) ** 2
            for component, route in zip(self.components, self._routes, strict=True)
        )
        part = self.level_vine
        tables = self.frequencies, part.combinations if part else None
        return width + (part.width if part else 0) + sum(3 * len(t.masses) for t in tables if t)

    def _start(self, n_rows: int) -> _MixedWalk:
        log_shares, walkers = zip(*self._walkers(n_rows), strict=True)
        return _MixedWalk(walkers, np.array(log_shares)[:, None] + np.zeros(n_rows))

    def _walkers(self, n_rows: int) -> Iterator[tuple[float, Walker]]:
        """Each walker's log probability, and the walker."""
        parts = zip(self.components, self._routes, self.log_shares, strict=False)
        for component, route, log_share in parts:
            if route:
                yield log_share, VineWalker(component, route)
                continue
            for place, share in enumerate(component.conditioner.proposal.shares):
                yield log_share + np.log(share), NormalWalker(component, place, n_rows)
        if self.level_vine:
            yield self.log_shares[-1], LevelWalker(self.level_vine, n_rows)
        if self.frequencies:
            yield np.log(self.frequencies.masses.sum()), CellWalker(self.frequencies, n_rows)

    def _snap(self, column: int, low: Array, high: Array) -> Array:
        """The upper ends of brackets, or the atom that bisection left next to one."""
        margins = [component.margins[column] for component in self.components]
        if not len(atoms := np.unique(np.concatenate([margin.atoms for margin in margins]))):
            return high
        nearest = atoms[np.searchsorted((atoms[1:] + atoms[:-1]) / 2, high)]
        on_atom = margins[0].is_discrete | margins[0].encode(high).wide
        return np.where(on_atom | (np.abs(high - nearest) <= 4 * (high - low)), nearest, high)


def _route(vine: VineCopula, order: Sequence[int]) -> Route | None:
    """The vine's route through the columns in `order`; None if it has none."""
    try:
        edges_by_column(vine.structure, order)
    except ValueError:
        return None
    return Route(vine.structure, vine.pair_copulas, order)


@dataclass
class _MixedWalk:
    """All walkers at once. `log_shares`, as (walker, row), are their unnormalised posterior."""

    walkers: Sequence[Walker]
    log_shares: Array

    def observe(self, column: int, values: Array) -> Array:
        """Take in the next column, and give its intervals of probability, as (row, end)."""
        shares, ends = softmax(self.log_shares, axis=0), np.zeros((len(values), 2))
        for place, walker in enumerate(self.walkers):
            walker_ends, log_density = walker.observe(column, values)
            ends += shares[place][:, None] * walker_ends
            self.log_shares[place] += log_density
        return ends

    def bracket(self, column: int, levels: Array) -> tuple[Array, Array]:
        """Two close values, between which the next column reaches the normal scores `levels`."""
        # The mixture's quantile lies among its parts'. Bisection copes with jumps.
        ends = [end for walker in self.walkers for end in walker.bracket(column, levels)]
        low, high = np.min(ends, axis=0), np.max(ends, axis=0)
        if len(self.walkers) == 1:
            return low, high
        score = self._score_function(column)
        low = np.where(score(low) >= levels, low - (high - low), low)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + high)
            reached = score(middle) >= levels
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return low, high

    def _score_function(self, column: int) -> Callable[[Array], Array]:
        """From values of the next column to the normal scores of its distribution function."""
        shares = softmax(self.log_shares, axis=0)[:, None]

        def score(values: Array) -> Array:
            tails = np.array([walker.tails(column, values) for walker in self.walkers])
            return np.clip(score_of(*(shares * tails).sum(axis=0)), -SCORE_LIMIT, SCORE_LIMIT)

        return score
