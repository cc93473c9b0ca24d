"""The target as a residual around its location, whatever its kind.

A continuous value is a centre plus a spread times a residual. A count is such a value, rounded.
A point mass, such as an exact zero, has a probability that is logistic in the location, as in a
zero-inflated model. So every kind moves with the location, however far that goes.

References
----------
Lambert (1992). Zero-inflated Poisson regression, with an application to defects in manufacturing.
Technometrics 34, 1-14.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..._margins.atoms import Discrete, PointMasses
from ..._margins.base import Margin
from ..._stored import stored
from ..._utils.doubts import warn
from ..._utils.typing import Array
from .scales import ResidualScale, RoundedScale, ScaleOnScores, ScaleWithAtoms


@stored("location_scale_step")
@dataclass(frozen=True, eq=False)
class LocationScale:
    """Lines in the location, each an intercept and a slope, and the `residual` around them.

    The `spread` is its line, but at least 1. `log_odds` has a line for each of the `point_masses`
    against the other values, as (2, point mass), and is held within `surest`. The other values lie
    between `floor` and `ceiling`; with a `headroom`, the ceiling stays that many spreads above the
    centre.

    `margin` has the values that the target can take. A discrete one has them in even steps, and
    its `horizons` are where those run out short of a bound. With a `warp`, all this describes the
    target's scores under that margin.
    """

    margin: Margin
    point_masses: Array
    floor: float
    ceiling: float
    step: float
    horizons: tuple[float, float]
    residual: Margin
    centre: Array
    spread: Array
    log_odds: Array
    surest: float
    headroom: float | None = None
    warp: Margin | None = None

    def __post_init__(self) -> None:
        lines = self.centre, self.spread, self.log_odds, self.headroom or 0
        if not (
            self.point_masses.ndim == 1
            and np.isin(self.point_masses, self.margin.atoms).all()
            and np.all(np.diff(self.point_masses) > 0)
            and self.floor < self.ceiling
            and (not self.step or len(self.margin.atoms))
            and self.centre.shape == self.spread.shape == (2,)
            and self.log_odds.shape == (2, len(self.point_masses))
            and all(np.isfinite(line).all() for line in lines)
            and 0 < self.surest < 30
        ):
            raise ValueError(
                "A residual needs a floor below its ceiling, and finite lines: a centre, a spread, "
                "and one for each point mass of its margin."
            )

    @property
    def n_params(self) -> float:
        """The residual's degrees of freedom, and the lines'."""
        lines = np.count_nonzero([self.spread[1], *self.log_odds.flat])
        return self.residual.n_params + lines + (self.warp.n_params if self.warp else 0)

    @cached_property
    def point_mass_margin(self) -> Discrete:
        """A margin of the point masses alone, which tells a value that is one."""
        assert isinstance(self.margin, Discrete | PointMasses)
        masses = np.full(len(self.point_masses), 1 / len(self.point_masses))
        return Discrete(self.point_masses, masses, self.margin.tolerance)

    @property
    def ends(self) -> tuple[float, float]:
        """Where the other values stop, on each side with a point mass there, and else infinite."""
        low, high = self.margin.atoms[[0, -1]] if self.step else (self.floor, self.ceiling)
        return (
            low if low in self.point_masses else -np.inf,
            high if high in self.point_masses else np.inf,
        )

    @cached_property
    def _truncation(self) -> tuple[float, float]:
        """The floor and the ceiling. At a point mass the other values are censored instead."""
        return (
            -np.inf if self.floor in self.point_masses else self.floor,
            np.inf if self.ceiling in self.point_masses else self.ceiling,
        )

    def lines(self, location: Array) -> tuple[Array, Array]:
        """The centre and the spread at each location."""
        return line_at(self.centre, location), np.maximum(line_at(self.spread, location), 1)

    def room(self, location: Array, residuals: Array) -> Array:
        """How far these residuals lie within the nearer bound that truncates them, in spreads."""
        (centre, spread), (floor, ceiling) = self.lines(location), self._truncation
        below, above = (
            (centre - floor) / spread + residuals,
            (ceiling - centre) / spread - residuals,
        )
        return np.minimum(below, above).clip(0, 1e100)

    def scale(
        self, location: Array, shifts: Array | float = 0, stretches: Array | float = 1
    ) -> ResidualScale:
        """The map from the target to scores, with the residual stretched and then shifted."""
        centre, spread = self.lines(location)
        centre, spread = centre + spread * shifts, spread * stretches
        floor, ceiling = self._truncation[0], np.full(len(centre), self._truncation[1])
        if self.headroom is not None:
            ceiling = np.maximum(ceiling, centre + self.headroom * spread)
        scale = ResidualScale(self.residual, centre, floor, ceiling, spread)
        if self.warp:
            return ScaleOnScores(scale, self.warp)
        if len(self.point_masses):
            masses = shares_of(line_at(self.log_odds, location[:, None]), self.surest)[:, 1:]
            scale = ScaleWithAtoms(scale, self.point_mass_margin, masses, self.ends)
        return RoundedScale(scale, self.margin) if isinstance(self.margin, Discrete) else scale

    def warn_if_beyond(self, location: Array) -> None:
        """A count has only so many values, and must not stop at the last in silence."""
        centres, (low, high) = line_at(self.centre, location), self.horizons
        if np.any(centres < low) or np.any(centres > high):
            warn(
                f"The location of some rows is beyond {high if centres.max() > high else low:g}, "
                "the furthest value that this discrete target can take, so their predictions stop "
                "there. To follow a trend so far, fit with target_type='continuous'.",
            )


def line_at(line: Array, location: Array) -> Array:
    """The value at each location of a line, which is an intercept and a slope."""
    return line[0] + line[1] * location


def shares_of(log_odds: Array, surest: float) -> Array:
    """The probability of the other values and then of each point mass, as (row, kind)."""
    return softmax(np.insert(log_odds.clip(-surest, surest), 0, 0, axis=1), axis=1)
