"""A vine of level effects given values or ranges: pick the levels, then walk the inner vine."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from ..._core.importance import choose
from ..._core.intervals import Intervals
from ..._margins.base import Margin
from ..._utils.typing import Array
from ..._vine.sequential import Conditions, Sampler
from .levels import LevelVine, residual_intervals

# Levels are proposed as if the residuals were Student's, with so many degrees of freedom.
_DEGREES = 4
# The log weight of a level that a condition rules out.
_RULED_OUT = -1e4


def condition_margins(part: LevelVine) -> list[Margin]:
    """The margins on whose scales a `LevelSampler` takes its conditions."""
    pairs = enumerate(zip(part.margins, part.inner.margins, strict=True))
    return [outer if column in part.shifted else inner for column, (outer, inner) in pairs]


class LevelSampler(Sampler):
    """The keys are independent or, if `together`, one of the part's combinations.

    One more coordinate for each key, or one for all, picks their levels. Draws are scores of the
    inner vine's margins.
    """

    def __init__(self, part: LevelVine, together: bool, conditions: Conditions) -> None:
        self._part, self._all = part, conditions
        keys, margins = list(part.keys), part.inner.margins
        lower, upper = conditions.limits.lower.copy(), conditions.limits.upper.copy()
        lower[keys], upper[keys] = -np.inf, np.inf
        vine, inner = part.inner.vine, Conditions(Intervals(lower, upper), conditions.is_value)
        super().__init__(
            vine.structure, vine.pair_copulas, inner, part.inner.conditioner.coarsenings
        )
        self._moved = [c for c in part.shifted if self.values[c] or self.ranges[c]]
        # Each table has its keys, their levels as (cell, key), and the cells' probabilities.
        self._tables = [
            ([k], margins[k].atoms[:, None], np.exp(margins[k].log_density(margins[k].atoms)))
            for k in keys
        ]
        if together and (seen := part.combinations):
            self._tables = [(keys, seen.cells, seen.masses / seen.masses.sum())]
        self._tables = [self._sorted(*table) for table in self._tables]
        self._marks = list(range(self.n_coordinates, self.n_coordinates + len(self._tables)))
        self.n_coordinates += len(self._marks)
        self.weighted += self._marks * bool(self._moved)

    def _closed_form(self) -> Array:
        return np.zeros(len(self.conditions))

    def _limits(self, scenarios: Array, points: Array) -> tuple[dict[int, Intervals], Array]:
        part, (limits, logs) = self._part, super()._limits(scenarios, points)
        matrix, key_logs = self._levels(scenarios, points)
        moments, logs = part.moments(part.codes(matrix)), logs + key_logs
        for column in self._moved:
            margin, scores = part.margins[column], limits[column]
            if self.values[column]:
                x = margin.quantile(scores.centre)
                limits[column], log_density = part.encode_shifted(column, x, moments)
                logs += log_density - margin.log_density(x)
            else:
                mean, spread = part.moments_of(column, moments)
                limits[column] = residual_intervals(
                    scores, mean, spread, part.inner.margins[column]
                )
        return limits, logs

    def _scores(self, scenarios: Array, points: Array) -> Array:
        scores, matrix = super()._scores(scenarios, points), self._levels(scenarios, points)[0]
        for key in self._part.keys:
            scores[:, key] = self._part.inner.margins[key].encode(matrix[:, key]).centre
        return scores

    def _levels(self, scenarios: Array, points: Array) -> tuple[Array, Array]:
        """Rows that hold only each draw's levels, and the draws' log weights for those."""
        matrix = np.full((len(scenarios), len(self._part.margins)), np.nan)
        logs, (distinct, rows) = np.zeros(len(scenarios)), np.unique(scenarios, return_inverse=True)
        conditions = self._all.take(distinct)
        for mark, (keys, cells, masses) in zip(self._marks, self._tables, strict=True):
            priors = np.log(masses) + self._log_allowed(keys, cells, conditions)
            proposal = priors + self._log_promise(keys, cells, conditions)
            chosen = choose(softmax(proposal, axis=1), rows, ndtr(points[mark]))
            matrix[:, keys] = cells[chosen]
            logs += (priors - proposal)[rows, chosen] + logsumexp(proposal, axis=1)[rows]
        return matrix, logs

    def _log_allowed(self, keys: list[int], cells: Array, conditions: Conditions) -> Array:
        """The log weight that the keys' own conditions give, as (scenario, cell)."""
        logs = np.zeros((len(conditions), len(cells)))
        for key, levels in zip(keys, cells.T, strict=True):
            limits, steps = conditions.limits[key], self._part.inner.margins[key].encode(levels)
            inside = (limits.lower[:, None] < steps.centre) & (steps.centre < limits.upper[:, None])
            # As in any column, a value counts by its ratio to the margin's probability.
            ratios = -np.log(steps.mass) * conditions.is_value[key][:, None]
            logs += np.where(inside, ratios, _RULED_OUT)
        return logs

    def _log_promise(self, keys: list[int], cells: Array, conditions: Conditions) -> Array:
        """Roughly how well each cell suits the shifted columns' conditions: (scenario, cell)."""
        logs = np.zeros((len(conditions), len(cells)))
        for column in self._moved:
            (mean, spread), limits = self._moments(keys, cells, column), conditions.limits[column]
            off = (mean - mean.clip(limits.lower[:, None], limits.upper[:, None])) / spread
            logs -= (_DEGREES + 1) / 2 * np.log1p(off**2 / _DEGREES)
        return logs

    def _moments(self, keys: list[int], cells: Array, column: int) -> tuple[Array, Array]:
        """A shifted column's mean and spread in each cell, with the other keys unknown."""
        matrix = np.full((len(cells), len(self._part.margins)), np.nan)
        matrix[:, keys] = cells
        return self._part.moments_of(column, self._part.moments(self._part.codes(matrix)))

    def _sorted(
        self, keys: list[int], cells: Array, masses: Array
    ) -> tuple[list[int], Array, Array]:
        """A table in the order of its effect, so that the weight is smooth in its coordinate."""
        column = next((c for c in self._order if c in self._moved), self._part.shifted[0])
        order = np.argsort(self._moments(keys, cells, column)[0], kind="stable")
        return keys, cells[order], masses[order]
