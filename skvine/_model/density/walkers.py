"""Each part of a mixture as a series of conditional distributions, one column after another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf
from ..._core.measures import score_moments
from ..._margins.base import IMPOSSIBLE
from ..._utils.typing import Array
from ..._vine.walk import Route, Walk
from .component import Component
from .frequencies import Frequencies
from .levels import LevelVine, residual_intervals

_TINY = 1e-300


class Walker(Protocol):
    """The distribution of the next column, given those observed. Values have the shape (row,)."""

    def tails(self, column: int, values: Array) -> Array:
        """The probabilities of at most each value, and of more, as (side, row)."""

    def bracket(self, column: int, levels: Array) -> Sequence[Array]:
        """Values among which lie the quantiles at the normal scores `levels`."""

    def observe(self, column: int, values: Array) -> tuple[Array, Array]:
        """Take the column in. Give its intervals of probability, as (row, end), and log density."""


class VineWalker:
    """A vine, on a `route` that its structure allows."""

    def __init__(self, component: Component, route: Route) -> None:
        self.margins, self.walk = component.margins, Walk(route)
        self.n_trees = len(component.vine.pair_copulas)

    def tails(self, column: int, values: Array) -> Array:
        return self.tails_of_scores(column, self.margins[column].cdf_score(values))

    def bracket(self, column: int, levels: Array) -> Sequence[Array]:
        return [self.margins[column].quantile(self.walk.chain(column).backward(levels))]

    def observe(self, column: int, values: Array) -> tuple[Array, Array]:
        margin = self.margins[column]
        ends, log_copula = self.observe_intervals(column, margin.encode(values))
        return ends, margin.log_density(values) + log_copula

    def tails_of_scores(self, column: int, scores: Array) -> Array:
        """As `tails`, for values on the copula scale."""
        return _tails(self.walk.chain(column).forward(Intervals.points(scores)).upper)

    def observe_intervals(self, column: int, intervals: Intervals) -> tuple[Array, Array]:
        """As `observe`, for values on the copula scale and with the copula's density."""
        by_tree = np.zeros((self.n_trees, len(intervals)))
        conditional = self.walk.observe(column, intervals, by_tree, finish=True)
        return _ends(conditional), by_tree.sum(axis=0)


class NormalWalker:
    """The normal distribution at one `place` in the mixture that approximates a vine's scores.

    A score that is known only to lie in an interval updates the others by matching moments.
    """

    def __init__(self, component: Component, place: int, n_rows: int) -> None:
        self.margins, size = component.margins, len(component.margins)
        normals, coupled = component.conditioner.proposal, component.conditioner.coupled
        mean, covariance = np.zeros(size), np.eye(size)
        mean[coupled] = normals.means[place]
        covariance[np.ix_(coupled, coupled)] = normals.covariances[place]
        self.means = np.tile(mean, (n_rows, 1))
        self.covariances = np.tile(covariance, (n_rows, 1, 1))

    def tails(self, column: int, values: Array) -> Array:
        mean, spread = self._moments(column)
        return _tails(
            (Intervals.points(self.margins[column].cdf_score(values)).upper - mean) / spread
        )

    def bracket(self, column: int, levels: Array) -> Sequence[Array]:
        mean, spread = self._moments(column)
        return [self.margins[column].quantile(clip_scores(mean + spread * levels))]

    def observe(self, column: int, values: Array) -> tuple[Array, Array]:
        margin, (mean, spread) = self.margins[column], self._moments(column)
        scores = margin.encode(values)
        standard = scores.mapped(lambda ends: (ends - mean) / spread)
        masses = np.log(standard.mass.clip(_TINY) / scores.mass.clip(_TINY))
        point = (scores.centre - mean) / spread
        densities = log_normal_pdf(point) - np.log(spread) - log_normal_pdf(scores.centre)
        log_copula = np.where(scores.wide | scores.missing, masses, densities)
        surprise, explained = score_moments(standard)
        slopes = self.covariances[:, column] / spread[:, None]
        self.means += slopes * surprise[:, None]
        self.covariances -= (slopes.T * explained).T[:, :, None] * slopes[:, None]
        return _ends(standard), margin.log_density(values) + log_copula

    def _moments(self, column: int) -> tuple[Array, Array]:
        """The mean and the standard deviation of a column's score in each row."""
        return self.means[:, column].copy(), np.sqrt(self.covariances[:, column, column])


class CellWalker:
    """A table of frequencies. `masses`, as (row, cell), are those of the cells that still agree."""

    def __init__(self, table: Frequencies, n_rows: int) -> None:
        self.table, self.masses = table, np.tile(table.masses, (n_rows, 1))

    @property
    def total(self) -> Array:
        """The probability of the cells that agree with each row so far; never quite 0."""
        return self.masses.sum(axis=1).clip(_TINY)

    def tails(self, column: int, values: Array) -> Array:
        under = self.table.cells[:, column] <= values[:, None]
        return (self.masses * [under, ~under]).sum(axis=2) / self.total

    def bracket(self, column: int, levels: Array) -> Sequence[Array]:
        values = self.table.cells[:, column]
        return [np.full(len(levels), end) for end in (values.min(), values.max())]

    def observe(self, column: int, values: Array) -> tuple[Array, Array]:
        equal, total = self.table.matches(column, values), self.total
        under = (self.table.cells[:, column] < values[:, None]) & ~equal
        ends = (self.masses * [under, under | equal]).sum(axis=2) / total
        self.masses = self.masses * equal
        with np.errstate(divide="ignore"):
            return ends.T, np.log(self.masses.sum(axis=1) / total)


class LevelWalker:
    """A vine of level effects: its keys, and then the other columns in the inner vine's order."""

    def __init__(self, part: LevelVine, n_rows: int) -> None:
        vine, table = part.inner.vine, part.combinations
        self.part, self.order = part, vine.structure.order
        self.inner = VineWalker(part.inner, Route(vine.structure, vine.pair_copulas, self.order))
        self.known = np.full((n_rows, len(self.order)), np.nan)
        self.moments = part.moments(part.codes(self.known))
        self.combinations = CellWalker(table, n_rows) if table else None
        # The probability that the keys are independent and have the values observed so far.
        self.independent = np.full(n_rows, 1 - table.masses.sum() if table else 1.0)

    def tails(self, column: int, values: Array) -> Array:
        if column in self.part.keys:
            tails = _tails(self.part.inner.margins[column].cdf_score(values))
            if self.combinations is None:
                return tails
            seen = self.combinations.tails(self.part.keys.index(column), values)
            share = self._seen_share(self.combinations)
            return (1 - share) * tails + share * seen
        if column not in self.part.shifted:
            return self.inner.tails(column, values)
        scores = Intervals.points(self.part.margins[column].cdf_score(values))
        moments = self.part.moments_of(column, self.moments)
        residuals = residual_intervals(scores, *moments, self.part.inner.margins[column])
        return self.inner.tails_of_scores(column, residuals.upper)

    def bracket(self, column: int, levels: Array) -> Sequence[Array]:
        if column in self.part.keys:
            atoms = self.part.inner.margins[column].atoms
            return [np.full(len(levels), end) for end in atoms[[0, -1]]]
        (values,) = self.inner.bracket(column, levels)
        if column not in self.part.shifted:
            return [values]
        mean, spread = self.part.moments_of(column, self.moments)
        return [self.part.margins[column].quantile(clip_scores(mean + spread * values))]

    def observe(self, column: int, values: Array) -> tuple[Array, Array]:
        self.known[:, column] = values
        if column in self.part.keys:
            result = self._observe_key(column, values)
        elif column in self.part.shifted:
            residuals, log_density = self.part.encode_shifted(column, values, self.moments)
            ends, log_copula = self.inner.observe_intervals(column, residuals)
            result = ends, log_density + log_copula
        else:
            result = self.inner.observe(column, values)
        self._pass_keys(column)
        return result

    def _observe_key(self, column: int, values: Array) -> tuple[Array, Array]:
        margin, place = self.part.inner.margins[column], self.part.keys.index(column)
        ends, log_density = _ends(margin.encode(values)), margin.log_density(values)
        if self.combinations is not None:
            share = self._seen_share(self.combinations)
            seen_ends, seen_logs = self.combinations.observe(place, values)
            self.independent = self.independent * np.exp(log_density)
            ends = (1 - share[:, None]) * ends + share[:, None] * seen_ends
            mixed = (1 - share) * np.exp(log_density) + share * np.exp(seen_logs)
            log_density = np.log(mixed.clip(_TINY))
        codes = self.part.codes(self.known)
        self.moments = self.part.moments(codes)
        # A new or missing subject is left to the other parts, which describe all subjects at once.
        return ends, log_density + IMPOSSIBLE * (place == 0) * (codes[0] < 0)

    def _seen_share(self, combinations: CellWalker) -> Array:
        """The probability that a row is one of the combinations, given the keys so far."""
        return combinations.total / (combinations.total + self.independent)

    def _pass_keys(self, column: int) -> None:
        """Give the inner vine the keys that come next in its order. No pair depends on them."""
        keys = self.part.keys
        if column not in keys[:-1]:
            for key in self.order[0 if column in keys else self.order.index(column) + 1 :]:
                if key not in keys:
                    break
                self.inner.observe(key, self.known[:, key])


def _tails(scores: Array) -> Array:
    """The probabilities under and over normal scores, as (side, row)."""
    return ndtr([scores, -scores])


def _ends(intervals: Intervals) -> Array:
    """Intervals of normal scores as probabilities, as (row, end)."""
    return ndtr(np.column_stack([intervals.lower, intervals.upper]))
