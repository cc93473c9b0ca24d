"""What a smooth margin leaves out of a column: its step, its heaping and its hard ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from .._margins import Margin
from .._margins.atoms import PointMasses
from .._profile import UNBOUNDED, Bounds, Profile, Step, ValueCounts
from .._stored import stored
from .._utils.typing import Array
from .heaping import Heaping

# So many of a margin's quantiles stand for the model's draws, where those do not serve.
_N_QUANTILES = 4096
# An edge is passed if this share of the missing values lies beyond it. Two smooth margins' leaks
# past a true edge differ by up to the second share of all values.
_PASSED, _LEAK = 0.25, 0.01

# One column's margin in each component of a mixture, with the component's share.
Marginal: TypeAlias = list[tuple[float, Margin]]


@stored("resolution")
@dataclass(frozen=True, eq=False)
class Resolution:
    """Values are the margin's `atoms`, or lie between the `bounds` and on the `step`.

    The `bounds` may be mere edges of the sample; a value that others determine keeps only to the
    `limits`.
    """

    atoms: Array
    bounds: Array
    step: Step
    heaping: Heaping
    limits: Array
    only_heaped: bool = False

    def __post_init__(self) -> None:
        if not (
            self.bounds.shape == self.limits.shape == (2,)
            and self.limits[0] <= self.limits[1]
            and self.bounds[0] <= self.bounds[1]
            and self.atoms.ndim == 1
            and len(self.heaping.values) >= self.only_heaped
        ):
            raise ValueError("A column's bounds and heaping do not fit together.")

    @classmethod
    def plain(cls, profile: Profile, margin: Margin) -> Resolution:
        """The margin's atoms and bounds, and the step."""
        step = profile.step
        atoms = margin.atoms[~step.holds(margin.atoms)] if margin.is_discrete else margin.atoms
        bounds = _support(profile.distinct, margin, step)
        limits = np.array(profile.bounds) if margin.is_discrete else bounds
        return cls(atoms, bounds, step, Heaping.none(), limits)

    @classmethod
    def fit(
        cls, profile: Profile, margin: Margin, edges: Bounds, draws: Callable[[], Array]
    ) -> Resolution:
        """With hard ends, and heaping that is cut from the model's `draws`, or else the margin."""
        plain, rest, step = cls.plain(profile, margin), profile.rest, profile.step
        atoms, bounds, limits = plain.atoms, plain.bounds, plain.limits
        if margin.is_discrete:
            return plain

        def between_atoms() -> Array:
            own = draws()
            if len(own := own[~np.isin(own, atoms)]) > 1:
                return own
            levels = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
            return _continuous_part(margin).quantile(ndtri(levels))

        bounds = np.where(np.isfinite(edges), edges, bounds)
        heaping = Heaping.fit(rest, step.size, between_atoms)
        only_heaped = len(heaping.values) == len(rest)
        return cls(atoms, bounds, step, heaping, limits, only_heaped)

    def apply(self, x: Array, rng: np.random.Generator) -> Array:
        """The model's draws as the column would hold them."""
        low, high = self.bounds + np.array([-0.5, 0.5]) * self.step.size
        moved, heaped = self.heaping.apply(x)
        # Mirrored, for clipping would make a point mass of the end.
        moved = np.where(moved < low, 2 * low - moved, moved)
        values = self._rounded(np.where(moved > high, 2 * high - moved, moved), rng)
        return np.where(np.isin(x, self.atoms), x, np.where(np.isnan(heaped), values, heaped))

    def _rounded(self, x: Array, rng: np.random.Generator) -> Array:
        return self.central(x.clip(*self.bounds))

    def central(self, x: Array) -> Array:
        """The nearest values that the column can hold, for a median."""
        if not self.only_heaped:
            return self.nearest(x)[0]
        values = np.union1d(self.heaping.values, self.atoms)
        return values[(values[1:] / 2 + values[:-1] / 2).searchsorted(x)]

    def nearest(self, x: Array, determined: bool = False) -> tuple[Array, Array]:
        """The nearest values on the step and within the bounds, and which had to be moved in."""
        x = np.where(np.isin(x, self.atoms), x, self.step.round(x))
        ends = self.limits if determined else self.bounds
        values = np.where(np.isin(x, self.atoms), x, x.clip(*ends))
        return values, values != x


def unpassed_edges(profile: Profile, known: Margin, model: Marginal, missing: float) -> Bounds:
    """The `known` values' edges, but for one that only marks where values start to be missing.

    There the `model`, which takes in the `missing` share of the values, has many more beyond.
    """
    edges, sides = np.array(profile.edges), np.array([1, -1])

    def beyond(margin: Margin) -> Array:
        share = 1 - margin.masses.sum() if isinstance(margin, PointMasses) else 1
        return share * ndtr(sides * _continuous_part(margin).cdf_score(edges))

    if not profile.discrete and profile.edges != UNBOUNDED:
        excess = sum(share * beyond(margin) for share, margin in model) - beyond(known)
        edges = np.where(excess > _PASSED * missing + _LEAK, UNBOUNDED, edges)
    return float(edges[0]), float(edges[1])


def _continuous_part(margin: Margin) -> Margin:
    return margin.rest if isinstance(margin, PointMasses) else margin


def _support(frequencies: ValueCounts, margin: Margin, step: Step) -> Array:
    """The ends of the margin beside its point masses, on the step. One never seen is left out."""
    ends = _continuous_part(margin).quantile(np.array([-np.inf, np.inf]))
    inwards, seen = np.array([1, -1]), np.isin(ends, frequencies.values) | margin.is_discrete
    if step.size:
        ends = step.round(ends + inwards * step.size * np.where(seen, 0.499, 0.501))
    rest = frequencies.values[margin.is_discrete | ~np.isin(frequencies.values, margin.atoms)]
    return np.array([min(ends[0], rest[0]), max(ends[1], rest[-1])])
