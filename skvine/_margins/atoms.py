"""Margins in which some values have a probability of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from .._core.intervals import Intervals, score_of
from .._stored import stored
from .._utils.typing import Array
from .base import Margin, Params
from .confined import Confined
from .spline import Spline

# A value not seen in fit has about this share of its neighbours' probability: enough to mark it as
# odd, and too little for one such row to decide a mean log score. Stored models rely on it.
UNSEEN = 1e-3


@dataclass(frozen=True, eq=False)
class _WithAtoms(Margin):
    """A value within `tolerance` of one of `values` is taken for it."""

    values: Array
    masses: Array
    tolerance: float

    def __post_init__(self) -> None:
        if not (
            self.values.shape == self.masses.shape == (self.values.size,) != (0,)
            and np.isfinite(self.values).all()
            and np.all(np.diff(self.values) > 0)
            and np.all(self.masses > 0)
            and (abs(self.masses.sum() - 1) < 1e-6 if self.is_discrete else self.masses.sum() < 1)
            and 0 <= self.tolerance < np.inf
        ):
            raise ValueError("A margin needs rising values, with positive probabilities.")

    @property
    def atoms(self) -> Array:
        return self.values

    @cached_property
    def _below(self) -> Array:
        """The probability of the atoms under each atom, and of all."""
        return np.append(0, self.masses.cumsum())

    @cached_property
    def _above(self) -> Array:
        """The probability of each atom and those over it, and of none."""
        return np.append(self.masses[::-1].cumsum()[::-1], 0)

    def nearest(self, x: Array) -> tuple[Array, Array]:
        """The nearest atom to each value, and whether the value is that atom."""
        nearest = (self.values[1:] / 2 + self.values[:-1] / 2).searchsorted(x)
        return nearest, np.abs(x - self.values[nearest]) <= self.tolerance

    def between(self, low: Array, high: Array) -> Intervals:
        ends = np.array([low, high])
        nearest, on_atom = self.nearest(ends)
        return super().between(*np.where(on_atom, self.values[nearest], ends))


@stored("discrete_margin")
@dataclass(frozen=True, eq=False)
class Discrete(_WithAtoms):
    """A new value is a point between its neighbours' intervals, or falls in the outermost one.

    Its probability is about `unseen` times its neighbours'. `params` are those of the SciPy family
    that it tabulates, if any.
    """

    method: str = "frequencies"
    df: float | None = None
    unseen: float = UNSEEN
    params: Params = ()
    is_discrete = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.unseen < 1:
            raise ValueError("A discrete margin needs a share between 0 and 1 for new values.")

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.params)

    @property
    def n_params(self) -> float:
        return len(self.values) - 1 if self.df is None else self.df

    def describe(self) -> str:
        if len(self.values) == 1:
            return "constant"
        return f"{self.method} of {len(self.values)} values" if self.df is None else self.method

    def cdf_score(self, x: Array) -> Array:
        return np.where(np.isnan(x), np.nan, self._cuts[self.values.searchsorted(x, "right")])

    def quantile(self, scores: Array) -> Array:
        return self.values[self._cuts[1:-1].searchsorted(scores)]

    def log_density(self, x: Array) -> Array:
        nearest, seen = self.nearest(x)
        result = np.where(np.isnan(x), 0, np.log(self.masses)[nearest])
        if len(new := np.flatnonzero(~seen & ~np.isnan(x))):
            unit = np.log(np.ptp(self.values) or np.abs(self.values[0]) or 1)
            distance = np.log(np.abs(x[new] - self.values[nearest[new]])) - unit
            nearby = np.interp(x[new], self.values, np.log(self.masses))
            result[new] = np.log(self.unseen) + nearby - 2 * np.logaddexp(0, distance)
        return result

    def encode(self, x: Array) -> Intervals:
        nearest, seen = self.nearest(x)
        first, last = nearest, nearest + 1
        if not seen.all():
            between = ~seen & (x > self.values[0]) & (x < self.values[-1])
            cut, missing = self.values.searchsorted(x), np.isnan(x)
            first = np.select([between, missing], [cut, 0], first)
            last = np.select([between, missing], [cut, len(self.values)], last)
        return Intervals(self._cuts[first], self._cuts[last])

    @cached_property
    def _cuts(self) -> Array:
        return score_of(self._below, self._above)


@stored("point_mass_margin")
@dataclass(frozen=True, eq=False)
class PointMasses(_WithAtoms):
    """A few atoms, and a continuous `rest`."""

    rest: Spline | Confined

    @property
    def parameters(self) -> dict[str, float]:
        return self.rest.parameters

    @property
    def n_params(self) -> float:
        return len(self.values) + self.rest.n_params

    def describe(self) -> str:
        pairs = zip(self.values, self.masses, strict=True)
        return f"{self.rest.describe()}, " + ", ".join(f"{m:.0%} at {v:g}" for v, m in pairs)

    def unconfined(self) -> PointMasses:
        return replace(self, rest=self.rest.unconfined())

    def cdf_score(self, x: Array) -> Array:
        return self._score(self.rest.cdf_score(x), self.values.searchsorted(x, "right"))

    def quantile(self, scores: Array) -> Array:
        lower, upper = self._intervals
        passed = upper.searchsorted(scores)
        nearest = np.minimum(passed, len(self.values) - 1)
        below = np.maximum(ndtr(scores) - self._below[passed], 0) / self._share
        above = np.maximum(ndtr(-scores) - self._above[passed], 0) / self._share
        rest = self.rest.quantile(score_of(below, above))
        ends = np.concatenate([[-np.inf], self.values, [np.inf]])
        on_atom = (scores >= lower[nearest]) & (scores <= upper[nearest])
        return np.where(on_atom, self.values[nearest], rest.clip(ends[passed], ends[passed + 1]))

    def log_density(self, x: Array) -> Array:
        nearest, on_atom = self.nearest(x)
        rest = self.rest.log_density(x) + np.log(self._share) * ~np.isnan(x)
        return np.where(on_atom, np.log(self.masses)[nearest], rest)

    def encode(self, x: Array) -> Intervals:
        nearest, on_atom = self.nearest(x)
        lower, upper = self._intervals
        # A value beyond a cap or a floor is most like the values on it.
        spline = self.rest.unconfined()
        on_atom |= (x < spline.lower) & (lower[0] == -np.inf)
        on_atom |= (x > spline.upper) & (upper[-1] == np.inf)
        rest = self.rest.scores(x) if isinstance(self.rest, Confined) else spline.cdf_score(x)
        points = Intervals.points(self._score(rest, self.values.searchsorted(x, "right")))
        return Intervals(
            np.where(on_atom, lower[nearest], points.lower),
            np.where(on_atom, upper[nearest], points.upper),
        )

    @cached_property
    def _share(self) -> float:
        return 1 - self.masses.sum()

    @cached_property
    def _intervals(self) -> tuple[Array, Array]:
        rest, passed = self.rest.cdf_score(self.values), np.arange(len(self.values))
        return self._score(rest, passed), self._score(rest, passed + 1)

    def _score(self, rest: Array, passed: Array) -> Array:
        """The score of the rest's probability up to the scores `rest`, and of `passed` atoms."""
        below, above = self._share * ndtr(rest), self._share * ndtr(-rest)
        return score_of(below + self._below[passed], above + self._above[passed])
