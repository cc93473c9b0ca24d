"""The target's scale in a regression: its margin, or the margin of its residual from a location."""

from __future__ import annotations

from copy import copy
from typing import Self

import numpy as np
from scipy.special import ndtr

from ..._core.intervals import (
    Intervals,
    clip_scores,
    log_normal_pdf,
    normal_mass,
    score_of,
    truncated,
)
from ..._margins.atoms import Discrete
from ..._margins.base import IMPOSSIBLE, Margin
from ..._utils.typing import Array

# However far outside the bounds a location lies, the residual is cut no further out than this
# score, beyond which its margin says little and the probability that is left, 3e-7, keeps
# only nine digits.
_FURTHEST_CUT = 5.0


class ResidualScale:
    """A continuous target: a location plus `spread` times a residual, within two bounds."""

    atoms, is_discrete = np.empty(0), False

    def __init__(
        self,
        residual: Margin,
        location: Array,
        floor: float,
        ceiling: Array | float = np.inf,
        spread: Array | float = 1.0,
    ) -> None:
        self.residual, self.location, self.floor = residual, location, floor
        self.ceiling, self.spread = (np.full(location.shape, a, float) for a in (ceiling, spread))
        # The residual's scores at the bounds, and its probability under, between and over them.
        self._cuts: Array | None = None
        if floor > -np.inf or np.count_nonzero(self.ceiling < np.inf):
            least, most = residual.quantile(np.array([-_FURTHEST_CUT, _FURTHEST_CUT]))
            self.location = location.clip(floor - spread * most, ceiling - spread * least)
            low, high = self._cut(floor), self._cut(ceiling)
            self._cuts = np.array([low, high, ndtr(low), normal_mass(low, high), ndtr(-high)])

    def take(self, rows: Array | slice) -> Self:
        """The scale for some of the rows."""
        taken = copy(self)
        taken.location, taken.ceiling = self.location[rows], self.ceiling[rows]
        taken.spread = self.spread[rows]
        taken._cuts = None if self._cuts is None else self._cuts[:, rows]
        return taken

    def encode(self, x: Array) -> Intervals:
        return Intervals.points(self.cdf_score(x))

    def log_density(self, x: Array) -> Array:
        density = self.residual.log_density(self._standardised(x))
        density -= np.log(self.spread if self._cuts is None else self.spread * self._cuts[3])
        return density + IMPOSSIBLE * ((x < self.floor) | (x > self.ceiling))

    def cdf_score(self, x: Array) -> Array:
        scores = self.residual.cdf_score(self._standardised(x))
        return scores if self._cuts is None else truncated(scores, *self._cuts[:2])

    def quantile(self, scores: Array) -> Array:
        uncut = scores
        if self._cuts is not None:
            under, kept, over = self._cuts[2:]
            uncut = score_of(under + kept * ndtr(scores), over + kept * ndtr(-scores))
        residuals = self.residual.quantile(uncut)
        values = np.where(np.isinf(scores), scores, self.location + self.spread * residuals)
        return values.clip(self.floor, self.ceiling)

    def _standardised(self, x: Array | float) -> Array:
        return (x - self.location) / self.spread

    def _cut(self, bound: Array | float) -> Array:
        """The residual's score at a bound, for each row."""
        if np.isinf(bound).all():
            return np.full(self.location.shape, bound)
        return self.residual.cdf_score(self._standardised(bound))


class ScaleWithAtoms(ResidualScale):
    """The `rest`, beside the atoms of `point_masses`, whose `masses` are given as (row, atom).

    What the rest puts beyond the two `ends` falls on the atoms there, as in censoring. Further
    atoms may lie beyond the ends, as 0 does under a minimum fee.
    """

    def __init__(
        self, rest: ResidualScale, point_masses: Discrete, masses: Array, ends: tuple[float, float]
    ) -> None:
        self.rest, self.point_masses, self.masses, self.ends = rest, point_masses, masses, ends
        self.atoms, self._share = point_masses.atoms, 1 - masses.sum(axis=1)
        lower, upper = [], []
        for index, atom in enumerate(self.atoms):
            x = np.full(len(masses), atom)
            lower.append(self._score(self._rest_score(np.nextafter(x, -np.inf)), index))
            upper.append(self._score(self._rest_score(x), index + 1))
        self._lower, self._upper = np.column_stack(lower), np.column_stack(upper)

    def take(self, rows: Array | slice) -> Self:
        taken = copy(self)
        taken.rest, taken.masses = self.rest.take(rows), self.masses[rows]
        taken._share = self._share[rows]
        taken._lower, taken._upper = self._lower[rows], self._upper[rows]
        return taken

    def encode(self, x: Array) -> Intervals:
        nearest, on_atom = self.point_masses.nearest(x)
        on_atom |= (x < self.ends[0]) | (x > self.ends[1])
        cells, points = (np.arange(len(x)), nearest), Intervals.points(self.cdf_score(x)).upper
        return Intervals(
            *(np.where(on_atom, end[cells], points) for end in (self._lower, self._upper))
        )

    def log_density(self, x: Array) -> Array:
        density = self.rest.log_density(x) + np.log(self._share)
        density += IMPOSSIBLE * ((x < self.ends[0]) | (x > self.ends[1]))
        return np.where(self.point_masses.nearest(x)[1], _log_mass(self.encode(x)), density)

    def cdf_score(self, x: Array) -> Array:
        return self._score(self._rest_score(x), self.atoms.searchsorted(x, "right"))

    def quantile(self, scores: Array) -> Array:
        passed = (self._upper < scores[:, None]).sum(axis=1)
        nearest = np.minimum(passed, len(self.atoms) - 1)
        on_atom = (passed == nearest) & (scores >= self._lower[np.arange(len(scores)), nearest])
        under, over = self._sides(passed)
        below, above = np.maximum(ndtr(scores) - under, 0), np.maximum(ndtr(-scores) - over, 0)
        rest = self.rest.quantile(score_of(below / self._share, above / self._share))
        limits = np.concatenate([[-np.inf], self.atoms, [np.inf]])
        return np.where(on_atom, self.atoms[nearest], rest.clip(limits[passed], limits[passed + 1]))

    def _rest_score(self, x: Array) -> Array:
        beyond = [x < self.ends[0], x >= self.ends[1]]
        return np.select(beyond, [-np.inf, np.inf], self.rest.cdf_score(x))

    def _sides(self, passed: Array | int) -> tuple[Array, Array]:
        """The masses of the first so many atoms, and of the others."""
        first = np.arange(len(self.atoms)) < np.reshape(passed, (-1, 1))
        return (self.masses * first).sum(axis=1), (self.masses * ~first).sum(axis=1)

    def _score(self, inner: Array, passed: Array | int) -> Array:
        under, over = self._sides(passed)
        return score_of(self._share * ndtr(inner) + under, self._share * ndtr(-inner) + over)


class RoundedScale(ResidualScale):
    """A discrete target: the `latent` one, rounded to the nearest value of `target`."""

    is_discrete = True

    def __init__(self, latent: ResidualScale, target: Discrete) -> None:
        self.latent, self.target, self.atoms = latent, target, target.atoms
        middles = self.atoms[1:] / 2 + self.atoms[:-1] / 2
        self._edges = np.concatenate([[-np.inf], middles, [np.inf]])

    def take(self, rows: Array | slice) -> Self:
        taken = copy(self)
        taken.latent = self.latent.take(rows)
        return taken

    def encode(self, x: Array) -> Intervals:
        nearest = self.target.nearest(x)[0]
        return Intervals(self._edge_score(nearest), self._edge_score(nearest + 1))

    def log_density(self, x: Array) -> Array:
        return _log_mass(self.encode(x)) + np.log(self.target.unseen) * ~self.target.nearest(x)[1]

    def cdf_score(self, x: Array) -> Array:
        return self._edge_score(self.atoms.searchsorted(x, "right"))

    def quantile(self, scores: Array) -> Array:
        return self.atoms[self.target.nearest(self.latent.quantile(scores))[0]]

    def _edge_score(self, index: Array) -> Array:
        edges = self._edges[index]
        scores = self.latent.cdf_score(self._edges[index.clip(1, len(self.atoms) - 1)])
        return np.where(np.isinf(edges), edges, clip_scores(scores))


class ScaleOnScores(ResidualScale):
    """A target whose normal scores under its `margin` have the `latent` scale."""

    def __init__(self, latent: ResidualScale, margin: Margin) -> None:
        self.latent, self.margin = latent, margin
        self.atoms, self.is_discrete = margin.atoms, margin.is_discrete

    def take(self, rows: Array | slice) -> Self:
        return type(self)(self.latent.take(rows), self.margin)

    def encode(self, x: Array) -> Intervals:
        intervals = self.margin.encode(x)
        if intervals.all_points:
            return Intervals.points(self._carried(intervals.upper))
        return Intervals(self._carried(intervals.lower), self._carried(intervals.upper))

    def log_density(self, x: Array) -> Array:
        intervals = self.margin.encode(x)
        ratio = self.latent.log_density(intervals.centre) - log_normal_pdf(intervals.centre)
        if not intervals.all_points:
            ratio = np.where(
                intervals.wide, _log_mass(self.encode(x)) - _log_mass(intervals), ratio
            )
        return self.margin.log_density(x) + ratio

    def cdf_score(self, x: Array) -> Array:
        return self._carried(self.margin.cdf_score(x))

    def quantile(self, scores: Array) -> Array:
        inner = self.latent.quantile(scores)
        # A finite level keeps a finite value, however heavy the latent tail.
        return self.margin.quantile(np.where(np.isinf(scores), inner, clip_scores(inner)))

    def _carried(self, scores: Array) -> Array:
        inner = clip_scores(self.latent.cdf_score(clip_scores(scores)))
        return np.where(np.isinf(scores), scores, inner)


def _log_mass(intervals: Intervals) -> Array:
    return np.log(intervals.mass + 1e-300)


# A map between the target and normal scores.
TargetScale = Margin | ResidualScale
