"""The values that a target can take when it follows a trend beyond those seen."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._margins import Margin
from .._margins.atoms import Discrete, PointMasses
from .._profile import Profile
from .._utils.typing import Array

# A count can go this many ranges of the data beyond them, in this many steps at most: its mean and
# its scores are sums over all its values.
_RANGES, _MOST_ADDED = 5, 2500
# The probability of each added value, when nothing is known of the row.
_ADDED_MASS = 1e-10


class Support(NamedTuple):
    """The target's `margin`, with room for a trend, and the `point_masses` in it that do not move.

    The other values lie between `floor` and `ceiling`. A discrete target has them in even steps,
    and its `horizons` are where those run out short of a bound.
    """

    margin: Margin
    point_masses: Array
    floor: float
    ceiling: float
    step: float = 0.0
    horizons: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(cls, target: Margin, profile: Profile) -> Support | None:
        """None for a target with no room."""
        if isinstance(target, Discrete):
            return cls._of_steps(target, profile)
        if isinstance(target, PointMasses):
            return cls(target, target.atoms, float(target.rest.lower), float(target.rest.upper))
        return cls(target, target.atoms, *profile.bounds)

    @classmethod
    def _of_steps(cls, target: Discrete, profile: Profile) -> Support | None:
        """The steps, carried on towards the bounds. The least value may be a sentinel, off them."""
        values, step, bounds = target.values, profile.step.size, profile.bounds
        if len(values) < 3 or not np.allclose(np.diff(values[1:]), step, rtol=1e-2, atol=0):
            return None
        seen = profile.distinct.values
        most = min(_RANGES * round(np.ptp(seen) / step), _MOST_ADDED)
        added, point_masses, horizons = [], [], [-np.inf, np.inf]
        for end, sign in (0, -1), (-1, 1):
            if seen[end] == bounds[end]:
                point_masses.append(values[end])
                continue
            room = int(min(sign * (bounds[end] - values[end]) / step + 1e-3, most))
            added.append(values[end] + sign * step * np.arange(1, room + 1))
            if room == most:
                horizons[end] = float(added[-1][-1])
        if not added:
            return None
        if values[0] == 0:  # a point mass of zeros may lie far under the other counts
            added.append(values[1] - step * np.arange(1, min(round(values[1] / step), most)))
        new = np.concatenate(added).clip(*bounds)
        values, masses = np.append(values, new), np.append(target.masses, _ADDED_MASS + 0 * new)
        order = np.argsort(values)
        margin = replace(target, values=values[order], masses=masses[order] / masses.sum())
        return cls(
            margin, np.array(point_masses), -np.inf, np.inf, step, (horizons[0], horizons[1])
        )
