"""What a smooth margin leaves out of a column: its step, its heaping and its hard ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from scipy.special import ndtr, ndtri

from .._margins import Margin
from .._margins.atoms import PointMasses
from .._model.functions import nearest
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
    `limits`. Of the draws that the heaping leaves, `shares[k]` are rounded to the step `coarser[k]`
    or a later one.
    """

    atoms: Array
    bounds: Array
    step: Step
    heaping: Heaping
    limits: Array
    only_heaped: bool = False
    coarser: Array = field(default_factory=lambda: np.empty(0))
    shares: Array = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not (
            self.bounds.shape == self.limits.shape == (2,)
            and self.limits[0] <= self.limits[1]
            and self.bounds[0] <= self.bounds[1]
            and self.atoms.ndim == 1
            and len(self.heaping.values) >= self.only_heaped
        ):
            raise ValueError("A column's bounds and heaping do not fit together.")
        if not (
            self.shares.shape == self.coarser.shape == (self.coarser.size,)
            and np.all(self.coarser > 0)
        ):
            raise ValueError("Each coarser step must be positive, and have a share.")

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
            values = draws()
            if len(values := values[~np.isin(values, atoms)]) > 1:
                return values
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
        moved = np.where(moved > high, 2 * high - moved, moved)
        values = self.central(moved.clip(*self.bounds))
        marks = rng.random(len(x) if len(self.coarser) else 0)
        for size, share in zip(self.coarser, self.shares, strict=True):
            coarse = _free_multiples(moved, size, np.append(self.heaping.values, self.atoms))
            usable = coarse == coarse.clip(*self.bounds)
            values = np.where(usable & (marks < share), coarse, values)
        return np.where(np.isin(x, self.atoms), x, np.where(np.isnan(heaped), values, heaped))

    def apply_within(self, x: Array, low: Array, high: Array, *, rng: np.random.Generator) -> Array:
        """The first within range of: `apply`, a neighbouring value on the step, and `x` itself."""
        size = self.step.size
        options = [self.apply(x, rng), *(self.step.round(x + move) for move in (0, size, -size))]
        return np.select([(low <= option) & (option <= high) for option in options], options, x)

    def central(self, x: Array) -> Array:
        """The nearest values that the column can hold, for a median."""
        if not self.only_heaped:
            return self.nearest(x)[0]
        values = np.union1d(self.heaping.values, self.atoms)
        return values[nearest(values, x)]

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


def _free_multiples(x: Array, size: float, taken: Array) -> Array:
    """The nearer of the two multiples around each value that is neither `taken` nor 0; else NaN."""
    near = np.rint(x / size)
    result = np.full(len(x), np.nan)
    for units in near + np.sign(x / size - near), near:
        # Dividing gives the float that spells a decimal, where multiplying may miss it.
        values = units * size if size >= 1 else units / np.rint(1 / size)
        result = np.where(np.isin(values, taken) | (values == 0), result, values)
    return result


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
