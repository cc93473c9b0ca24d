"""What a smooth margin leaves out of a column: its step, its heaping and its hard ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from .._margins import Margin
from .._margins.atoms import PointMasses
from .._profile import UNBOUNDED, Bounds, Profile, Step, Tally
from .._stored import stored
from .._utils.typing import Array
from .heaping import Heaps
from .round_numbers import coarser_steps, free_multiples

# So many of a margin's quantiles stand for the model's draws, where those do not serve.
_N_QUANTILES = 4096
# A smooth margin leaks a few hundredths of its draws past a true edge, and never this share.
_PASSED = 0.25


@stored("grain")
@dataclass(frozen=True, eq=False)
class Resolution:
    """Values are the margin's `atoms`, or lie between the `bounds` and on the `step`.

    Of the draws that are no `heaps`, `shares[k]` are rounded to `coarser[k]` or beyond. The
    `bounds` may be mere edges of the sample; a value that others determine keeps only to `limits`.
    """

    atoms: Array
    bounds: Array
    step: Step
    heaps: Heaps
    coarser: Array
    shares: Array
    limits: Array
    only_heaps: bool = False

    def __post_init__(self) -> None:
        if not (
            self.bounds.shape == self.limits.shape == (2,)
            and self.limits[0] <= self.limits[1]
            and self.bounds[0] <= self.bounds[1]
            and self.atoms.ndim == self.coarser.ndim == 1
            and self.shares.shape == self.coarser.shape
            and np.all(self.coarser > 0)
            and len(self.heaps.values) >= self.only_heaps
        ):
            raise ValueError("A column's bounds, heaps and steps do not fit together.")

    @classmethod
    def fit(
        cls, profile: Profile, margin: Margin, edges: Bounds, draws: Callable[[], Array]
    ) -> Resolution:
        """Heaps are cut from the model's `draws`; without any, from the margin."""
        none, rest, step = np.empty(0), profile.rest, profile.step
        atoms = margin.atoms[~step.holds(margin.atoms)] if margin.is_discrete else margin.atoms
        bounds = _support(profile.tally, margin, step)
        limits = np.array(profile.bounds) if margin.is_discrete else bounds
        if margin.is_discrete:
            return cls(atoms, bounds, step, Heaps.none(), none, none, limits)

        def between_atoms() -> Array:
            own = draws()
            if len(own := own[~np.isin(own, atoms)]) > 1:
                return own
            levels = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
            return _continuous_part(margin).quantile(ndtri(levels))

        bounds = np.where(np.isfinite(edges), edges, bounds)
        heaps = Heaps.fit(rest, step.size, between_atoms)
        others = rest[~np.isin(rest.values, heaps.values)]
        coarser = coarser_steps(step, others.values, others.ties, np.append(heaps.values, atoms))
        return cls(atoms, bounds, step, heaps, *coarser, limits, only_heaps=not len(others))

    def apply(self, x: Array, rng: np.random.Generator) -> Array:
        """The model's draws as the column would hold them."""
        low, high = self.bounds + np.array([-0.5, 0.5]) * self.step.size
        moved, heaped = self.heaps.apply(x)
        # Mirrored, for clipping would make a heap of the end.
        moved = np.where(moved < low, 2 * low - moved, moved)
        moved = np.where(moved > high, 2 * high - moved, moved)
        values = self.central(moved.clip(*self.bounds))
        if len(self.coarser):
            marks = rng.random(len(x))
            for size, share in zip(self.coarser, self.shares, strict=True):
                coarse = free_multiples(moved, size, np.append(self.heaps.values, self.atoms))
                usable = coarse == coarse.clip(*self.bounds)
                values = np.where(usable & (marks < share), coarse, values)
        return np.where(np.isin(x, self.atoms), x, np.where(np.isnan(heaped), values, heaped))

    def central(self, x: Array) -> Array:
        """The nearest values that the column can hold, for a median."""
        if not self.only_heaps:
            return self.nearest(x)[0]
        values = np.union1d(self.heaps.values, self.atoms)
        return values[(values[1:] / 2 + values[:-1] / 2).searchsorted(x)]

    def nearest(self, x: Array, determined: bool = False) -> tuple[Array, Array]:
        """The nearest values on the step and within the bounds, and which had to be moved in."""
        x = np.where(np.isin(x, self.atoms), x, self.step.round(x))
        ends = self.limits if determined else self.bounds
        values = np.where(np.isin(x, self.atoms), x, x.clip(*ends))
        return values, values != x


def unpassed_edges(profile: Profile, imputed: Callable[[], Array]) -> Bounds:
    """The known values' edges, but for one that only marks where values start to be missing."""
    low, high = profile.edges
    if profile.discrete or profile.edges == UNBOUNDED:
        return low, high
    x = imputed()
    x = np.where(np.isin(x, profile.point_masses), np.nan, x)
    below, above = np.mean([x < low, x > high], axis=1) > _PASSED
    return -np.inf if below else low, np.inf if above else high


def _continuous_part(margin: Margin) -> Margin:
    return margin.rest if isinstance(margin, PointMasses) else margin


def _support(tally: Tally, margin: Margin, step: Step) -> Array:
    """The ends of the margin beside its point masses, on the step. One never seen is left out."""
    ends = _continuous_part(margin).quantile(np.array([-np.inf, np.inf]))
    inwards, seen = np.array([1, -1]), np.isin(ends, tally.values) | margin.is_discrete
    if step.size:
        ends = step.round(ends + inwards * step.size * np.where(seen, 0.499, 0.501))
    rest = tally.values[margin.is_discrete | ~np.isin(tally.values, margin.atoms)]
    return np.array([min(ends[0], rest[0]), max(ends[1], rest[-1])])
