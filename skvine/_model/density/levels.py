"""A vine of what is left once levels, such as subjects or products, shift and scale the columns.

No order of the levels lets a pair copula hold what they say about several columns. Here they move
the margins instead, as in a random-effects model, and the vine joins the residuals.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from ..._core.intervals import Intervals, clip_scores, log_normal_pdf
from ..._core.normal_mixture import fixed_points
from ..._core.resampling import N_TRIES, weighted_points
from ..._margins.base import IMPOSSIBLE, Margin
from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from .component import Component
from .frequencies import Frequencies

# The proposal for a missing level has Student's tails, with so many degrees of freedom.
_DEGREES = 4


class Moments(NamedTuple):
    """The mean and the standard deviation of the shifted columns' scores, as (row, column)."""

    means: Array
    spreads: Array


def combined(shifts: Array, scales: Array, errors: Array) -> Moments:
    """The moments under several keys' effects, which lie along the first axis."""
    return Moments(shifts.sum(axis=0), scales.prod(axis=0) * np.sqrt(1 + errors.sum(axis=0)))


@stored("level_vine")
@dataclass(frozen=True, eq=False)
class LevelVine:
    """The `inner` vine joins the residuals of the `shifted` columns, and all others but the keys.

    Effects act on a column's scores under its `margins`, so bounds and point masses stay. Keys are
    independent but for the `combinations` that were seen. In a mixture this part has the
    probability `share`, and adds `gain` to a new row's log density.

    `shifts`, `scales` and `errors` have a table for each of the `keys`, as (level, shifted column).
    A last level stands for any other. `errors` are the variances of the shifts, over that of a row.
    """

    margins: tuple[Margin, ...]
    shifted: tuple[int, ...]
    keys: tuple[int, ...]
    shifts: tuple[Array, ...]
    scales: tuple[Array, ...]
    errors: tuple[Array, ...]
    inner: Component
    combinations: Frequencies | None = None
    share: float = 0.5
    gain: float = 0.0

    def __post_init__(self) -> None:
        used, size = [*self.shifted, *self.keys], len(self.margins)
        tables = self.shifts, self.scales, self.errors
        if not (
            size == len(self.inner.margins)
            and len(set(used) & set(range(size))) == len(used)
            and self.keys
            and all([table.shape for table in by_key] == self._shapes for by_key in tables)
            and (self.combinations is None or self.combinations.cells.shape[1] == len(self.keys))
            and 0 < self.share < 1
        ):
            raise ValueError("A vine of level effects needs them for each level and column.")
        shifts, scales, errors = map(np.vstack, tables)
        if not (np.isfinite([shifts, scales, errors]).all() and scales.min() > 0 <= errors.min()):
            raise ValueError("Each level needs a shift, a positive scale and an error.")

    @property
    def _shapes(self) -> list[tuple[int, int]]:
        """The shape of each key's tables of effects."""
        return [(len(self.inner.margins[key].atoms) + 1, len(self.shifted)) for key in self.keys]

    @property
    def n_params(self) -> float:
        """Effective number of parameters. A shift counts as far as it is not shrunk."""
        shifts = sum((1 - errors / errors[-1]).sum() for errors in self.errors)
        return self.inner.n_params + float(shifts)

    @cached_property
    def width(self) -> int:
        """About how many numbers are kept for each draw."""
        return self.inner.width + 10 * len(self.margins)

    def codes(self, matrix: Array) -> Array:
        """Each row's place among the levels, as (key, row): -1 if it is missing or new."""
        found = [(self.inner.margins[key].atoms, matrix[:, key]) for key in self.keys]
        return np.array([np.where(np.isin(x, seen), seen.searchsorted(x), -1) for seen, x in found])

    def log_alone(self, levels: Array) -> Array:
        """The log probability of rows of the keys' values, were the keys independent."""
        margins = (self.inner.margins[key] for key in self.keys)
        return np.sum([m.log_density(x) for m, x in zip(margins, levels.T, strict=True)], axis=0)

    def log_density_by_level(self, matrix: Array, n_trees: int, n_draws: int) -> Array:
        """As for a `Component`, but the whole density stands for every truncation."""
        logs = self.log_density_at(matrix, self.moments(self.codes(matrix)), n_draws)
        return np.tile(logs, (n_trees + 1, 1))

    def log_density_at(self, matrix: Array, moments: Moments, n_draws: int) -> Array:
        """The log density, if the levels have these moments. A missing level is summed out."""
        result, keyed = np.empty(len(matrix)), ~np.isnan(matrix[:, self.keys]).any(axis=1)
        if keyed.any():
            intervals, logs = self._encode(
                matrix[keyed], Moments(*(moment[keyed] for moment in moments))
            )
            result[keyed] = logs.sum(axis=0) + self._log_association(matrix[keyed])
            if self.inner.vine.pair_copulas:
                result[keyed] += self.inner.conditioner.log_copula_by_level(intervals, n_draws)[-1]
        if len(rest := matrix[~keyed]):
            result[~keyed] = in_chunks(
                lambda rows: logsumexp(self.candidates(rest[rows], n_draws)[1], axis=1),
                len(rest),
                n_draws * self.width,
            )
        return result

    def candidates(self, matrix: Array, n_draws: int) -> tuple[Array, Array]:
        """As for a `Component`. A missing level is drawn anew for each completion."""
        points = fixed_points(n_draws, self._n_coordinates)
        rows, logs = self._completed(matrix, np.broadcast_to(points, (len(matrix), *points.shape)))
        return rows, logs - np.log(n_draws)

    def fill(self, matrix: Array, rng: np.random.Generator) -> Array:
        """The rows with one draw for each missing value, given the rest of the row."""

        def piece(rows: slice) -> Array:
            known, size = matrix[rows], self._n_coordinates
            points = weighted_points(
                lambda at: self._completed(known, at)[1], len(known), size, rng
            )
            return self._completed(known, points)[0][:, 0]

        return in_chunks(piece, len(matrix), N_TRIES * self.width)

    def values(self, residuals: Array) -> Array:
        """Rows of the table, from complete rows of the inner vine."""
        rows, (means, spreads) = residuals.copy(), self.moments(self.codes(residuals))
        for column, scores in zip(
            self.shifted, (means + spreads * rows[:, self.shifted]).T, strict=True
        ):
            rows[:, column] = self.margins[column].quantile(clip_scores(scores))
        return rows

    @property
    def _n_coordinates(self) -> int:
        return len(self.keys) + 1 + len(self.margins)

    def moments(self, codes: Sequence[Array] | Array) -> Moments:
        """The moments at each key's `codes`."""
        by_key = zip(self.shifts, self.scales, self.errors, codes, strict=True)
        parts = [(shifts[at], scales[at], errors[at]) for shifts, scales, errors, at in by_key]
        return combined(*np.swapaxes(parts, 0, 1))

    def encode_shifted(self, column: int, x: Array, moments: Moments) -> tuple[Intervals, Array]:
        """A shifted column's intervals in the inner vine, and its log density given the levels."""
        margin, inner = self.margins[column], self.inner.margins[column]
        mean, spread = self.moments_of(column, moments)
        scores = margin.encode(x)
        residuals = residual_intervals(scores, mean, spread, inner)
        point = np.where(scores.missing, 0, scores.centre)
        densities = inner.log_density((point - mean) / spread) - np.log(spread)
        masses = np.log(residuals.mass.clip(np.exp(IMPOSSIBLE)) / scores.mass.clip(1e-300))
        ratios = np.where(scores.wide | scores.missing, masses, densities - log_normal_pdf(point))
        return residuals, margin.log_density(x) + ratios

    def moments_of(self, column: int, moments: Moments) -> tuple[Array, Array]:
        """The mean and the standard deviation of one shifted column's score in each row."""
        place = self.shifted.index(column)
        return moments.means[:, place], moments.spreads[:, place]

    def _encode(self, matrix: Array, moments: Moments) -> tuple[list[Intervals], Array]:
        """The inner vine's intervals, and the log densities given the levels, as (column, row)."""
        encoded = [
            self.encode_shifted(column, x, moments)
            if column in self.shifted
            else (self.inner.margins[column].encode(x), self.margins[column].log_density(x))
            for column, x in enumerate(matrix.T)
        ]
        return [intervals for intervals, _ in encoded], np.array([logs for _, logs in encoded])

    def _log_association(self, matrix: Array) -> Array:
        """The log probability of each row's levels together, less that were they independent."""
        if (table := self.combinations) is None:
            return np.zeros(len(matrix))
        places = np.ravel_multi_index(self.codes(matrix), list(map(len, self.shifts)), "wrap")
        _, first, copies = np.unique(places, True, True)
        levels = matrix[first][:, self.keys]
        ratios = table.agreeing(levels).sum(axis=1) / np.exp(self.log_alone(levels))
        ratios += 1 - table.masses.sum()
        return np.log(ratios)[copies]

    def _completed(self, matrix: Array, points: Array) -> tuple[Array, Array]:
        """A completion for each of a row's normal `points`, and its log weight."""
        shape, n_keys = points.shape[:2], len(self.keys)
        rows, log_weights = matrix[:, None].repeat(shape[1], axis=1), np.zeros(shape)
        for place, key in enumerate(self.keys):
            if len(lacking := np.flatnonzero(np.isnan(matrix[:, key]))):
                drawn = self._draw_levels(place, matrix[lacking], ndtr(points[lacking, :, place]))
                rows[lacking, :, key] = drawn[:, 0]
                log_weights[lacking] += drawn[:, 1]
        rows = rows.reshape(-1, matrix.shape[1])
        intervals, logs = self._encode(rows, self.moments(self.codes(rows)))
        # A drawn level's probability is in its weight already.
        logs[np.isnan(matrix).repeat(shape[1], axis=0).T] = 0
        conditioner = self.inner.conditioner
        scores, more = conditioner.complete(
            intervals, points[..., n_keys:].reshape(len(rows), 1, -1)
        )
        more = more[:, 0] + logs.sum(axis=0) + self._log_association(rows)
        drawn = self.values(conditioner.values(rows, scores[:, 0]))
        rows = np.where(np.isnan(rows), drawn, rows).reshape(*shape, -1)
        return rows, log_weights + more.reshape(shape)

    def _draw_levels(self, place: int, matrix: Array, marks: Array) -> Array:
        """Levels that suit the rows, and their log weights, as (row, level or weight, mark)."""
        margin = self.inner.margins[self.keys[place]]
        levels, log_prior = margin.atoms, margin.log_density(margin.atoms)

        def piece(rows: slice) -> Array:
            codes = list(self.codes(matrix[rows])[:, :, None].repeat(len(levels), axis=2))
            codes[place] = np.broadcast_to(np.arange(len(levels)), codes[0].shape)
            means, spreads = self.moments(codes)
            logs = log_prior + np.zeros(codes[0].shape)
            for column, mean, spread in zip(self.shifted, means.T, spreads.T, strict=True):
                intervals = self.margins[column].encode(matrix[rows, column])
                off = (mean - mean.clip(intervals.lower, intervals.upper)) / spread
                widened = np.hypot(spread, np.minimum(intervals.upper - intervals.lower, 2))
                terms = np.log(widened) + (_DEGREES + 1) / 2 * np.log1p(off**2 / _DEGREES)
                logs -= (terms * ~intervals.missing).T
            shares = softmax(logs, axis=1)
            ends = shares.cumsum(axis=1)[:, :-1]
            chosen = np.array(list(map(np.searchsorted, ends, marks[rows])))
            proposed = np.log(np.take_along_axis(shares, chosen, axis=1).clip(1e-300))
            return np.stack([levels[chosen], log_prior[chosen] - proposed], axis=1)

        return in_chunks(piece, len(matrix), 6 * self.shifts[place].size)


def residual_intervals(scores: Intervals, mean: Array, spread: Array, margin: Margin) -> Intervals:
    """Standardised scores, on the copula scale of the residuals' `margin`."""
    lower, upper = (
        np.where(np.isinf(end), end, clip_scores(margin.cdf_score((end - mean) / spread)))
        for end in (scores.lower, scores.upper)
    )
    return Intervals(lower, upper)
