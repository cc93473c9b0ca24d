"""A vine given values or ranges of some columns, by sequential conditioning.

The columns are taken in turn. A value multiplies the weight by its conditional density. A range
multiplies it by its conditional probability, and the column is then drawn within the range. The
mean weight is the chance of the conditions, and draws in proportion to it are conditional draws.
Where no drawn column moves the weight, both are exact.

References
----------
Genz (1992). Numerical computation of multivariate normal probabilities. Journal of Computational
and Graphical Statistics 1, 141-149, for the normal distribution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from .._core.importance import integrate, resample
from .._core.intervals import Intervals, clip_scores
from .._core.unit_cube import random_scores
from .._pair.base import EdgeCopula, box_probability
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .structure import VineStructure, ranked_order
from .walk import Route, Walk

# A chance that is lost in rounding counts as this, so that weights stay comparable.
_TINY = 1e-300
# A pair's closed form has rounding errors of about 1e-15, so smaller chances are integrated.
_LEAST_EXACT = 1e-11

# From a column's drawn scores to the intervals that later columns are conditioned on.
Coarsening = Callable[[Array], Intervals]


@dataclass(frozen=True)
class Conditions:
    """Intervals of normal scores, as (column, scenario). The whole line is no condition.

    Where `is_value`, the interval was observed: it is a point, or a discrete value's step. Any
    other is a range in which the column must lie.
    """

    limits: Intervals
    is_value: Array

    @classmethod
    def of_ranges(cls, lower: Array, upper: Array) -> Conditions:
        """A box for each scenario."""
        return cls(Intervals(lower, upper), np.zeros(lower.shape, dtype=bool))

    def __len__(self) -> int:
        return self.is_value.shape[1]

    def take(self, scenarios: Array) -> Conditions:
        """Some of the scenarios."""
        limits = Intervals(self.limits.lower[:, scenarios], self.limits.upper[:, scenarios])
        return Conditions(limits, self.is_value[:, scenarios])

    @property
    def is_impossible(self) -> Array:
        """The scenarios in which a range has no probability."""
        return np.asarray(((self.limits.mass <= 0) & ~self.is_value).any(axis=0))

    def ranks(self) -> Array:
        """How early each column should come: values, the rarest range, other ranges, the rest."""
        ranks = np.where(self.limits.missing, 3, 2)
        masses = np.where(self.is_value | self.limits.missing, np.inf, self.limits.mass)
        rarest = masses.argmin(axis=0), np.arange(len(self))
        ranks[rarest] -= np.isfinite(masses[rarest])
        return np.where(self.is_value & ~self.limits.missing, 0, ranks)

    def groups(self) -> Iterator[Array]:
        """The possible scenarios, in groups that have the same `ranks`."""
        possible = np.flatnonzero(~self.is_impossible)
        codes = np.unique(self.ranks()[:, possible], axis=1, return_inverse=True)[1].ravel()
        return (possible[codes == code] for code in np.unique(codes))


class Sampler:
    """A vine under `conditions` that are one of their `groups`.

    A draw is a function of independent normal coordinates: one for each column, and any more that
    a subclass needs. Those in `weighted` move its weight.
    """

    def __init__(
        self,
        structure: VineStructure,
        copulas: Sequence[Sequence[EdgeCopula]],
        conditions: Conditions,
        coarsenings: Mapping[int, Coarsening] | None = None,
    ) -> None:
        self._structure, self._copulas = structure, copulas
        self._coarsenings, self.conditions = coarsenings or {}, conditions
        ranks = conditions.take(np.zeros(1, np.intp)).ranks()[:, 0]
        self.values, self.ranges = ranks == 0, (ranks == 1) | (ranks == 2)
        self._order = ranked_order(structure, ranks)
        length = max((k + 1 for k, c in enumerate(self._order) if ranks[c] < 3), default=0)
        self._start = Route(structure, copulas, self._order, length)
        self.n_coordinates = structure.n_columns
        self.weighted = [c for c in self._start.order[:-1] if not self.values[c]]

    def log_chances(
        self, seed: int, limits: tuple[int, int], tolerance: Callable[[Array], Array | float]
    ) -> tuple[Array, Array]:
        """Each scenario's log chance and its relative standard error; see `integrate`.

        A value counts by its copula density.
        """
        exact = self._closed_form()
        logs, errors = np.log(exact.clip(_TINY)), np.zeros(len(exact))
        if len(rest := np.flatnonzero(exact < _LEAST_EXACT)):
            logs[rest], errors[rest] = integrate(
                lambda scenarios, points: self._log_weights(rest[scenarios], points),
                len(rest),
                len(self.weighted),
                seed,
                limits,
                tolerance,
            )
        return logs, errors

    def draw(self, n_draws: int, rng: np.random.Generator, quasi: bool) -> tuple[Array, Array]:
        """Scores as (row, column), scenario by scenario, and each scenario's effective points."""
        scenarios = np.arange(len(self.conditions))
        rows = scenarios.repeat(n_draws)
        points = random_scores(len(rows), self.n_coordinates, rng, quasi)
        picked, effective = resample(self._log_weights, scenarios, len(self.weighted), n_draws, rng)
        points[self.weighted] = picked.reshape(len(rows), -1).T
        width = self._whole.width
        scores = in_chunks(lambda part: self._scores(rows[part], points[:, part]), len(rows), width)
        return scores, effective

    @cached_property
    def _whole(self) -> Route:
        return Route(self._structure, self._copulas, self._order)

    def _scores(self, scenarios: Array, points: Array) -> Array:
        """Draws as (row, column), from points of shape (coordinate, row)."""
        scores = self._walk(self._whole, scenarios, points)[0]
        return np.column_stack([scores[column] for column in sorted(scores)])

    def _limits(self, scenarios: Array, points: Array) -> tuple[dict[int, Intervals], Array]:
        """Each draw's intervals in the columns that have a condition, and its first log weight."""
        columns = np.flatnonzero(self.values | self.ranges).tolist()
        limits = {column: self.conditions.limits[column][scenarios] for column in columns}
        return limits, np.zeros(len(scenarios))

    def _closed_form(self) -> Array:
        """The chances of ranges in two columns that the first tree joins; for any others, 0."""
        order = self._start.order
        if len(order) == 2 and self.ranges[list(order)].all() and self._start.edges[order[1]]:
            copula, side, *_ = self._start.edges[order[1]][0]
            x, y = (self.conditions.limits[c] for c in (order[::-1] if side else order))
            return box_probability(copula, x, y)
        return np.zeros(len(self.conditions))

    def _log_weights(self, scenarios: Array, points: Array) -> Array:
        """The log weights at the `weighted` coordinates, given as (scenario, point, coordinate)."""
        rows = scenarios.repeat(points.shape[1])
        flat = points.reshape(len(rows), len(self.weighted))

        def piece(part: slice) -> Array:
            whole = np.zeros((self.n_coordinates, len(rows[part])))
            whole[self.weighted] = flat[part].T
            return self._walk(self._start, rows[part], whole, draws_last=False)[1]

        return in_chunks(piece, len(rows), self._start.width).reshape(points.shape[:2])

    def _walk(
        self, route: Route, scenarios: Array, points: Array, draws_last: bool = True
    ) -> tuple[dict[int, Array], Array]:
        """The scores of the route's columns, and the log weights, at (coordinate, row) points."""
        limits, logs = self._limits(scenarios, points)
        walk, scores = Walk(route), {}
        by_tree = np.zeros((len(self._copulas), len(scenarios)))
        for column in route.order:
            if self.values[column]:
                walk.observe(column, limits[column], by_tree)
                scores[column] = limits[column].centre
                continue
            levels = clip_scores(points[column])
            if self.ranges[column]:
                allowed = walk.chain(column).forward_range(limits[column])
                logs += np.log(allowed.mass.clip(_TINY))
                if column == route.order[-1] and not draws_last:
                    break
                levels = allowed.inner(ndtr(levels))
            if coarsen := self._coarsenings.get(column):
                scores[column] = _within(walk.chain(column).backward(levels), limits.get(column))
                walk.observe(column, coarsen(scores[column]))
            else:
                scores[column] = _within(walk.draw(column, levels), limits.get(column))
        return scores, logs + by_tree.sum(axis=0)


def _within(scores: Array, limits: Intervals | None) -> Array:
    """Scores strictly inside their range, which rounding can leave, as can a chance near 0."""
    if limits is None:
        return scores
    return scores.clip(np.nextafter(limits.lower, np.inf), np.nextafter(limits.upper, -np.inf))
