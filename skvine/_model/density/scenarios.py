"""A mixture given values or ranges of some columns: the chance of that, and draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ..._core.importance import choose
from ..._core.intervals import Intervals
from ..._margins.base import Margin
from ..._utils.typing import Array
from ..._vine.given import Ends
from ..._vine.scenarios import (
    MOST_DRAWS,
    SamplerFor,
    box_chances,
    count_effective,
    draw_scores,
    log_chances,
)
from ..._vine.sequential import Conditions, Sampler
from .component import Component
from .frequencies import Frequencies
from .level_sampler import LevelSampler, condition_margins
from .levels import LevelVine
from .mixture import Mixture

# The draws that weigh the parts: for one scenario with many rows, and for one with a single row.
_LIMITS, _LIMITS_OF_A_ROW = (256, 4096), (32, 32)


class _Part(NamedTuple):
    """One of a mixture's vines. Conditions are on its `margins`, and `rows` reads its draws."""

    log_share: float
    margins: Sequence[Margin]
    sampler_for: SamplerFor
    rows: Callable[[Array], Array]

    def conditions(self, ends: Ends, with_values: bool = True) -> Conditions:
        """The conditions in normal scores. Unless `with_values`, a value is a range of one atom."""
        is_value = (ends.low == ends.high).T & with_values
        limits = np.empty((2, *is_value.shape))
        for column, margin in enumerate(self.margins):
            low, high, rows = ends.low[:, column], ends.high[:, column], is_value[column]
            ranges = margin.between(low, high)
            limits[:, column] = ranges.lower, ranges.upper
            if rows.any():
                values = margin.encode(low[rows])
                limits[:, column, rows] = values.lower, values.upper
        return Conditions(Intervals(*limits), is_value)

    def log_odds(self, ends: Ends, seed: int, limits: tuple[int, int]) -> Array:
        """The part's share times the chance of each scenario, in which values count by density."""
        columns = zip(self.margins, ends.values.T, strict=True)
        logs = log_chances(self.sampler_for, self.conditions(ends), seed, limits, lambda _: 0.01)[0]
        return self.log_share + logs + sum(margin.log_density(x) for margin, x in columns)


def chances(
    mixture: Mixture, ends: Ends, seed: int = 0, n_samples: int = MOST_DRAWS
) -> tuple[Array, Array]:
    """The probability of each scenario, and its standard error."""
    totals, variances, whole = np.zeros(len(ends.low)), np.zeros(len(ends.low)), 0.0
    for part in _parts(mixture):
        share, boxes = np.exp(part.log_share), part.conditions(ends, with_values=False)
        found, errors = box_chances(part.sampler_for, boxes, seed, n_samples)
        totals, whole = totals + share * found, whole + share
        variances += (share * errors) ** 2
    if table := mixture.frequencies:
        totals, whole = totals + _inside(table, ends).sum(axis=1), whole + table.masses.sum()
    return np.minimum(totals / whole, 1), np.sqrt(variances)


def draws_given(
    mixture: Mixture, ends: Ends, n_draws: int, rng: np.random.Generator, quasi: bool = False
) -> tuple[Array, float]:
    """So many rows for each scenario, and how many of them all are effective.

    Either there is one scenario, or one row for each.
    """
    parts, scenarios = list(_parts(mixture)), np.arange(len(ends.low)).repeat(n_draws)
    marks = rng.random(len(scenarios))
    if quasi:
        marks = (rng.permutation(len(marks)) + marks) / len(marks)
    chosen = choose(_posterior(mixture, parts, ends, rng), scenarios, marks)
    rows, effective = np.empty((len(scenarios), mixture.n_columns)), 0.0
    for place, part in enumerate(parts):
        if len(own := np.flatnonzero(chosen == place)):
            distinct = np.unique(scenarios[own])
            each, conditions = len(own) // len(distinct), part.conditions(ends.take(distinct))
            scores, points = draw_scores(part.sampler_for, conditions, each, rng, quasi)
            rows[own], effective = part.rows(scores), effective + count_effective(points, each)
    if table := mixture.frequencies:
        cells = chosen >= len(parts)
        rows[cells], effective = table.cells[chosen[cells] - len(parts)], effective + cells.sum()
    return rows.clip(*ends), effective


def _posterior(
    mixture: Mixture, parts: Sequence[_Part], ends: Ends, rng: np.random.Generator
) -> Array:
    """Each scenario's probability of each of the `parts`, and then of each cell of frequencies."""
    if len(parts) == 1 and mixture.frequencies is None:
        logs = np.where(parts[0].conditions(ends).is_impossible, -np.inf, 0.0)[:, None]
    else:
        seed, limits = int(rng.integers(2**62)), _LIMITS_OF_A_ROW if len(ends.low) > 1 else _LIMITS
        logs = np.column_stack([part.log_odds(ends, seed, limits) for part in parts])
    if table := mixture.frequencies:
        with np.errstate(divide="ignore"):
            logs = np.hstack([logs, np.log(_inside(table, ends))])
    if (empty := np.isneginf(logs).all(axis=1)).any():
        raise ValueError(
            f"given has a range that is empty under the model, in scenario {empty.argmax()}: it "
            "lies beyond a column's bounds or between its values. Widen it."
        )
    return softmax(logs, axis=1)


def _parts(mixture: Mixture) -> Iterator[_Part]:
    """The components, and the vine of level effects: with its keys apart, and with them joined."""
    for log_share, part in zip(mixture.log_shares, mixture.parts, strict=True):
        if isinstance(part, Component):
            vine, coarsenings = part.vine, part.conditioner.coarsenings
            sampler_for: SamplerFor = partial(
                Sampler, vine.structure, vine.pair_copulas, coarsenings=coarsenings
            )
            yield _Part(log_share, part.margins, sampler_for, partial(_values, part))
            continue
        seen = part.combinations.masses.sum() if part.combinations else 0.0
        for together, share in (False, 1 - seen), (True, seen):
            if share:
                sampler_for, rows = partial(LevelSampler, part, together), partial(_values, part)
                yield _Part(log_share + np.log(share), condition_margins(part), sampler_for, rows)


def _values(part: Component | LevelVine, scores: Array) -> Array:
    """Rows of the table, from a sampler's scores."""
    if isinstance(part, LevelVine):
        return part.values(_values(part.inner, scores))
    return np.column_stack([m.quantile(x) for m, x in zip(part.margins, scores.T, strict=True)])


def _inside(table: Frequencies, ends: Ends) -> Array:
    """The probability of each cell that keeps to a scenario, as (scenario, cell)."""
    masses = np.tile(table.masses, (len(ends.low), 1))
    for column, values in enumerate(table.cells.T):
        low, high = (end[:, column, None] for end in ends)
        slack = table.tolerance(column)
        masses *= ~((values < low - slack) | (values > high + slack))
    return masses
