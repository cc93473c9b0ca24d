"""The target as a residual around its location, whatever its kind.

A continuous value is a centre plus a spread times a residual. A count is such a value, rounded.
An atom, such as an exact zero, has a probability that is logistic in the location, as in a
zero-inflated model. So every kind moves with the location, however far that goes.

References
----------
Lambert (1992). Zero-inflated Poisson regression, with an application to defects in manufacturing.
Technometrics 34, 1-14.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._core.moments import moments
from .._core.tobit import Tobit
from .._margins import fit_smooth_margin
from .._margins.atoms import Discrete
from .._margins.spline import Spline
from .._model.regression.scales import ResidualScale, RoundedScale, ScaleWithAtoms
from .._stored import stored
from .._utils.doubts import warn
from .._utils.typing import Array
from .lines import SUREST, at, kind_shares, least_squares, logistic_lines, spread_line
from .problem import Problem
from .support import Support

# Rows for the few parameters here, and the fewest off the atoms that can show a residual.
_MOST_ROWS, _LEAST_ROWS = 20_000, 3
# An error is far if it is this many times one that so large a share of the errors stays under.
_FAR, _USUAL = 2.0, 0.98
# A residual has at least this share of the target's spread. Less would be rounding error.
_LEAST_NOISE = 1e-6


@stored("location_scale")
@dataclass(frozen=True, eq=False)
class LocationScale:
    """Lines in the location, each an intercept and a slope, and the `residual` around them.

    The spread is its line, but at least 1. `log_odds` has a line for each point mass of the
    `support`, against the rest.
    """

    support: Support
    residual: Spline
    centre: Array
    spread: Array
    log_odds: Array

    def __post_init__(self) -> None:
        if not (
            self.centre.shape == self.spread.shape == (2,)
            and self.log_odds.shape == (2, len(self.support.point_masses))
            and all(np.isfinite(line).all() for line in (self.centre, self.spread, self.log_odds))
        ):
            raise ValueError(
                "A residual needs finite lines: a centre, a spread, and one a point mass."
            )

    @classmethod
    def fit(cls, problem: Problem, location: Array) -> LocationScale | None:
        """None if the target has no room to move, as a flag has not, or leaves no residual.

        A point mass at an end may be a kind of its own, or values that would have lain beyond it.
        """
        if not (support := Support.of(problem.target, problem.profile)):
            return None
        # A far value has no say in the lines, and is whole again in the residual.
        y, weights = problem.pulled_in(location), problem.sample.weights
        excess, rng = problem.y - y, np.random.default_rng(problem.seed)
        if support.step:
            y = y + support.step * rng.uniform(-0.5, 0.5, len(y))
        kept = ~support.is_point_mass(problem.y)
        if kept.sum() < _LEAST_ROWS or not np.ptp(location[kept]):
            return None
        centre = np.array([0.0, 1.0])
        if not kept.all():
            centre = least_squares(location[kept], y[kept], weights[kept])
        options = [(centre, y, kept)]
        low, high = support.ends
        under, over = problem.y == low, problem.y == high
        if under.any() or over.any():
            ends = np.column_stack([y, y])
            ends[under], ends[over] = (
                (-np.inf, low + support.step / 2),
                (high - support.step / 2, np.inf),
            )
            rows, shares = kept | under | over, rng.random(len(y))
            tobit = Tobit.fit(location[rows], ends[rows], weights[rows])
            drawn = tobit.value(location, tobit.residuals(location, ends).inner(shares))
            options.append((tobit.line, np.where(under | over, drawn, y), rows))
        fits = (
            cls._around(support, line, latent + excess, rows, problem, location)
            for line, latent, rows in options
        )
        found = [fit for fit in fits if fit is not None]
        if len(found) > 1:
            return max(found, key=lambda fit: fit.loglik(problem, location))
        return found[0] if found else None

    @classmethod
    def _around(
        cls,
        support: Support,
        centre: Array,
        latent: Array,
        kept: Array,
        problem: Problem,
        location: Array,
    ) -> LocationScale | None:
        """The model whose rest has the `latent` values on the `kept` rows."""
        sample, m = problem.sample.take(kept), location[kept]
        errors, rows = latent[kept] - at(centre, m), sample.evenly(_MOST_ROWS)
        if support.step:
            errors = _drawn_in(errors, sample.weights, support.step)
        least = _LEAST_NOISE * moments(problem.y, problem.sample.weights / problem.sample.size)[1]
        errors = errors + least * np.random.default_rng(problem.seed).normal(size=len(errors))
        spread = spread_line(m[rows], np.abs(errors[rows]), min(sample.size, _MOST_ROWS))
        residuals = _standardised(errors, np.maximum(at(spread, m), 1), rows)
        residual = fit_smooth_margin(residuals, sample.weights)
        if not isinstance(residual, Spline):
            return None
        location_scale = cls(
            support, residual, centre, spread, np.zeros((2, len(support.point_masses)))
        )
        return (
            location_scale._with_log_odds(problem, location)
            if len(support.point_masses)
            else location_scale
        )

    def loglik(self, problem: Problem, location: Array) -> float:
        """The log-likelihood of the training rows, less the degrees of freedom."""
        return problem.log_density(self.scale(location)) @ problem.sample.weights - self.n_params

    @property
    def n_params(self) -> float:
        """The residual's degrees of freedom, and the lines'."""
        return self.residual.n_params + np.count_nonzero([self.spread[1], *self.log_odds.flat])

    def scale(self, location: Array) -> ResidualScale:
        """The map from the target to scores, for rows with this location."""
        scale, support = self._rest(location), self.support
        if len(support.point_masses):
            masses = kind_shares(at(self.log_odds, location[:, None]))[:, 1:]
            scale = ScaleWithAtoms(scale, support.point_mass_margin, masses, support.ends)
        target = support.margin
        return RoundedScale(scale, target) if isinstance(target, Discrete) else scale

    def warn_if_beyond(self, location: Array) -> None:
        """A count has only so many values, and must not stop at the last in silence."""
        centres, (low, high) = at(self.centre, location), self.support.horizons
        if np.any(centres < low) or np.any(centres > high):
            warn(
                f"The location of some rows is beyond {high if centres.max() > high else low:g}, "
                "the furthest value that this discrete target can take, so their predictions stop "
                "there. To follow a trend so far, fit with target_type='continuous'.",
            )

    def _rest(self, location: Array) -> ResidualScale:
        centre, spread = at(self.centre, location), np.maximum(at(self.spread, location), 1)
        support = self.support
        # At a point mass the rest is censored, not truncated.
        floor = -np.inf if support.floor in support.point_masses else support.floor
        ceiling = np.inf if support.ceiling in support.point_masses else support.ceiling
        return self._scale_within(centre, spread, floor, ceiling)

    def _scale_within(
        self, centre: Array, spread: Array, floor: float, ceiling: float
    ) -> ResidualScale:
        return ResidualScale(self.residual, centre, floor, ceiling, spread)

    def _with_log_odds(self, problem: Problem, location: Array) -> LocationScale:
        """Fit the point masses' lines by maximum likelihood, beside what the rest gives each."""
        rows = problem.sample.evenly(_MOST_ROWS)
        nearest, on_point_mass = self.support.point_mass_margin.nearest(problem.y[rows])
        kinds, m = np.where(on_point_mass, nearest + 1, 0), location[rows]
        bare = replace(self, log_odds=self.log_odds - [[SUREST], [0]]).scale(m)
        # The chance of a row's own kind of value, given the rest and given each point mass.
        chances = 1.0 * (kinds[:, None] == np.arange(1 + len(self.support.point_masses)))
        chances[on_point_mass, 0] = bare.encode(problem.y[rows]).mass[on_point_mass]
        return replace(self, log_odds=logistic_lines(m, chances))


def _standardised(errors: Array, spreads: Array, rows: Array) -> Array:
    """The errors over their spreads, but for what lies far beyond those of the `rows`.

    That part is no matter of the spread, and would be multiplied where the spread is large.
    """
    limit = _FAR * np.quantile(np.abs(errors / spreads)[rows], _USUAL)
    usual = (errors / spreads).clip(-limit, limit)
    return usual + (errors - usual * spreads) / np.maximum(spreads, spreads[rows].mean())


def _drawn_in(errors: Array, weights: Array, step: float) -> Array:
    """Errors less the variance that spreading them within a step, and rounding again, would add."""
    centre, spread = moments(errors, weights / weights.sum())
    return centre + (errors - centre) * np.sqrt(max(1 - (step / spread) ** 2 / 6, 0.1))
