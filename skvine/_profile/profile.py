"""The facts of one column, each worked out once and only if something reads it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._utils.typing import Array
from .bounds import UNBOUNDED, Bounds, piles_up, sign_bounds, stops_abruptly
from .far_values import n_far
from .point_masses import is_apart, n_sentinels, stand_out
from .steps import Step
from .value_counts import ValueCounts

_SIDES = np.array([1, -1])


@dataclass(frozen=True, eq=False)
class Profile:
    """Margins, locations, draws and summaries read these facts, and do not find their own.

    The `declared` bounds overrule those that the values show. A column that is not `numeric` holds
    the codes of labels, which have no other values between or beyond them. Without
    `has_point_masses`, a continuous column has a density everywhere.
    """

    distinct: ValueCounts
    discrete: bool
    declared: Bounds | None = None
    numeric: bool = True
    has_point_masses: bool = True

    @cached_property
    def ordinary(self) -> slice:
        """The places of the values between the sentinels, such as -1 and 999, at the two ends."""
        if self.numeric and self.has_point_masses:
            start, above = (
                n_sentinels(distinct) for distinct in (self.distinct, self.distinct.mirrored())
            )
            if len(self.distinct) - start - above >= 2:
                return slice(start, len(self.distinct) - above)
        return slice(0, len(self.distinct))

    @cached_property
    def point_masses(self) -> Array:
        """The values with a probability of their own: sentinels, and those that stand out."""
        chosen = np.ones(len(self.distinct), dtype=bool)
        chosen[self.ordinary] = False
        if self.has_point_masses and not self.discrete and len(self.distinct):
            chosen |= stand_out(self.distinct.ties)
        return self.distinct.values[chosen] if np.sum(~chosen) >= 2 else np.empty(0)

    @cached_property
    def rest(self) -> ValueCounts:
        """The values that are no point masses."""
        if not len(self.point_masses):
            return self.distinct
        return self.distinct[~np.isin(self.distinct.values, self.point_masses)]

    @cached_property
    def step(self) -> Step:
        """The step of the `rest`."""
        return Step.of(self.rest) if self.numeric else Step()

    @cached_property
    def bounds(self) -> Bounds:
        """No value lies beyond these: 0 and 1 by the signs, and an end where rows pile up."""
        if self.declared is not None or not self.numeric or len(self.distinct) < 2:
            return self.declared or UNBOUNDED
        ends = self.distinct.values[[0, -1]]
        return _pair(np.where(self.piled, ends, sign_bounds(self.distinct.values)))

    @cached_property
    def piled(self) -> Array:
        """Whether rows pile up on the least value, and on the greatest."""
        piled = np.isin(self.distinct.values[[0, -1]], self.point_masses)
        return piled | _at_both_ends(piles_up, self.distinct) if self.discrete else piled

    @cached_property
    def rest_bounds(self) -> Bounds:
        """The bounds of the `rest`, which stops at the innermost sentinel of a closed end."""
        closed, values = self._closed, self.distinct.values
        inner = values[[max(self.ordinary.start - 1, 0), min(self.ordinary.stop, len(values) - 1)]]
        bounds = np.where(closed, inner, self.bounds)
        # Sentinels may hide the rest's own sign, as -1 does beside a share.
        own = np.array(sign_bounds(self.rest.values))
        hidden = _SIDES * own > _SIDES * bounds
        if (hidden & closed).any() and self.declared is None:
            bounds = np.where(hidden, own, bounds)
        return _pair(bounds)

    @cached_property
    def edges(self) -> Bounds:
        """Where the `rest` stops without thinning out. Draws keep to these; a trend may pass."""
        if len(self.rest) < 2:
            return UNBOUNDED
        abrupt = _at_both_ends(lambda own: stops_abruptly(own, self.discrete), self.rest)
        edges = np.where(abrupt & (self.declared is None), self.rest.values[[0, -1]], UNBOUNDED)
        return _pair(np.where(np.isfinite(self.clearances), self.clearances, edges))

    @cached_property
    def clearances(self) -> Bounds:
        """The ends of a continuous `rest`, on the sides where it lies well clear of a sentinel."""
        all_distinct = self.distinct, self.distinct.mirrored()
        counts = self.ordinary.start, len(self.distinct) - self.ordinary.stop
        # Many zeros are an amount, which small amounts may come close to.
        clear = [
            count and not self.discrete and own.values[count - 1] and is_apart(own, count - 1)
            for own, count in zip(all_distinct, counts, strict=True)
        ]
        ends = self.distinct.values[self.ordinary][[0, -1]]
        return _pair(np.where(self._closed & np.array(clear, dtype=bool), ends, UNBOUNDED))

    @cached_property
    def usual_range(self) -> Bounds:
        """On a side with far values, the last value before them; on any other, no limit."""
        # Rows piled on one value would hide the width of the others, and are never far themselves.
        piled = np.isin(self.distinct.values, self.point_masses) & (self.distinct.ties > 1)
        if not (self.numeric and len(others := self.distinct[~piled])):
            return UNBOUNDED
        below, above = n_far(others), n_far(others.mirrored())
        usual = np.append(self.distinct.values[piled], others.values[[below, -1 - above]])
        return _pair(np.where([below, above], [usual.min(), usual.max()], UNBOUNDED))

    @property
    def _closed(self) -> Array:
        """Whether each end is a point mass on its bound."""
        ends = self.distinct.values[[0, -1]]
        return np.isin(ends, self.point_masses) & (ends == self.bounds)


def _at_both_ends(rule: Callable[[ValueCounts], bool], distinct: ValueCounts) -> Array:
    return np.array([rule(distinct), rule(distinct.mirrored())])


def _pair(ends: Array) -> Bounds:
    return float(ends[0]) + 0.0, float(ends[1]) + 0.0
