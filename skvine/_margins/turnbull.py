"""The frequencies of a column whose values are known only to lie between two ends.

Each censored value is spread over its interval by Turnbull's estimate, which under right censoring
is Kaplan and Meier's. It is found on bins, where it is smooth. The shape within a bin, and so the
tail beyond the last end, is that of a normal distribution after a power transformation.

References
----------
Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
truncated data. Journal of the Royal Statistical Society B 38, 290-295.
Box and Cox (1964). An analysis of transformations. Journal of the Royal Statistical Society B 26,
211-252.
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import Intervals, clip_scores, normal_mass
from .._core.measures import mid_ranks
from .._core.tobit import Tobit
from .._core.unit_cube import golden_shares
from .._rows import Sample
from .._utils.typing import Array

# The powers between the logarithm's and the plain value's. A Weibull of shape k needs 0.27 k.
_POWERS = (0.2, 0.4, 0.7)
# The estimate of a distribution function from intervals converges as the cube root of the rows.
_BINS_A_CUBE_ROOT = 3
_MOST_ROWS, _MOST_STEPS, _SETTLED = 20_000, 1000, 1e-6
# A logarithm is held within this, so that squares of the values stay finite.
_MOST_LOG = 100

# From some rows' positions, and a share for each, to the values with that share of their interval
# under them.
Spreader = Callable[[Array, Array], Array]


class Scale(Protocol):
    """A map from values to normal scores, such as a margin."""

    def encode(self, x: Array) -> Intervals: ...

    def cdf_score(self, x: Array) -> Array: ...


def spread_out(ends: Array, sample: Sample, within: Spreader) -> tuple[Array, Array, Array]:
    """The exact values, and a lattice over the others' intervals, with weights and draws."""
    exact = ends[:, 0] == ends[:, 1]
    rows = np.flatnonzero(~exact)
    rows = rows[np.lexsort(ends[rows].T)]
    rows = rows[sample.take(rows).evenly(_MOST_ROWS)] if len(rows) else rows
    values = within(rows, golden_shares(np.arange(len(rows))))
    weight = sample.weights @ ~exact / max(len(rows), 1)
    return (
        np.append(ends[exact, 0], values),
        np.append(sample.weights[exact], np.full(len(rows), weight)),
        np.append(sample.counts[exact], np.ones(len(rows))),
    )


def turnbull(ends: Array, sample: Sample, location: Array) -> Spreader:
    """The estimate within strata of a `location`, so that censoring may depend on the features."""
    unit = np.abs(ends[np.isfinite(ends)]).max()
    power, base = _best_power(ends / unit, sample.weights, location)
    intervals = base.residuals(location, _powered(ends / unit, power))
    n_strata = max(int(np.cbrt(sample.size) / _BINS_A_CUBE_ROOT), 1)
    strata = (n_strata * mid_ranks(location, sample.weights) / sample.size).astype(int)
    spreaders = {
        k: _on_scores(intervals[strata == k], sample.take(strata == k)) for k in set(strata)
    }

    def within(rows: Array, shares: Array) -> Array:
        scores = np.empty(len(rows))
        for stratum, spreader in spreaders.items():
            asked = strata[rows] == stratum
            scores[asked] = spreader(intervals[rows[asked]], shares[asked])
        values = base.value(location[rows], scores)
        if power == 0:
            return unit * np.exp(values.clip(-_MOST_LOG, _MOST_LOG))
        return unit * (values if power == 1 else np.maximum(values, 0) ** (1 / power))

    return within


def encode_ends(scale: Scale, ends: Array) -> Intervals:
    """The intervals of values between `ends`, as (row, side), equal for an exact value."""
    exact, known = ends[:, 0] == ends[:, 1], np.where(np.isfinite(ends), ends, 0)
    points = scale.encode(known[:, 0])
    lower, upper = np.where(np.isfinite(ends.T), [scale.cdf_score(x) for x in known.T], ends.T)
    return Intervals.between(
        np.where(exact, points.lower, lower), np.where(exact, points.upper, upper)
    )


def _on_scores(intervals: Intervals, sample: Sample) -> Callable[[Intervals, Array], Array]:
    """The estimate for scores that are about standard normal, as a prior of one row says."""
    ends = np.unique([intervals.lower, intervals.upper])
    ends = ends[np.isfinite(ends)]
    places = np.linspace(0, len(ends) - 1, int(_BINS_A_CUBE_ROOT * np.cbrt(sample.size)) + 2)
    edges = np.r_[-np.inf, ends[np.unique(places.astype(int))[: len(ends)]], np.inf]
    prior = np.maximum(normal_mass(edges[:-1], edges[1:]), 1e-300)

    def overlaps(own: Intervals) -> Array:
        """The share of each bin that lies in each interval. A point has the whole of its own."""
        cuts = edges.clip(own.lower[:, None], own.upper[:, None])
        shares = np.maximum(normal_mass(cuts[:, :-1], cuts[:, 1:]), 0) / prior
        points = np.flatnonzero(~shares.any(axis=1))
        shares[points, edges[1:-1].searchsorted(own.upper[points])] = 1.0
        return shares / shares.max(axis=1, keepdims=True)

    rows, times = np.unique(sample.evenly(_MOST_ROWS), return_counts=True)
    seen, weights, masses = (
        overlaps(intervals[rows]),
        times * sample.size / times.sum(),
        prior + 1e-9,
    )
    for _ in range(_MOST_STEPS):
        counts = masses * (weights / (seen @ masses) @ seen) + prior
        masses, before = counts / counts.sum(), masses
        if np.abs(masses - before).max() < _SETTLED:
            break

    def within(own: Intervals, shares: Array) -> Array:
        chances = overlaps(own) * masses
        passed = chances.cumsum(axis=1) / chances.sum(axis=1, keepdims=True)
        bins = (passed[:, :-1] < shares[:, None]).sum(axis=1)
        start, end = (np.c_[0 * shares, passed][np.arange(len(own)), bins + k] for k in (0, 1))
        piece = Intervals(*(edges[bins + k].clip(own.lower, own.upper) for k in (0, 1)))
        return clip_scores(piece.inner((shares - start) / np.maximum(end - start, 1e-300)))

    return within


def _best_power(ends: Array, weights: Array, location: Array) -> tuple[float, Tobit]:
    """The plain values, unless none is negative and a logarithm or a power is clearly better."""
    fit = partial(_fit_power, ends, weights, location)
    if (ends[np.isfinite(ends)] < 0).any() or (ends[ends[:, 1] == 0, 0] < 0).any():
        return 1, fit(1, slice(None))
    # An exact zero is a point mass, and says nothing of the shape above it.
    fits = {power: fit(power, ends[:, 1] > 0) for power in (1, 0, *_POWERS)}
    best = max((0, *_POWERS), key=lambda power: fits[power].loglik - (power != 0))
    best = best if fits[best].loglik - fits[1].loglik - 1 > chance_gain(len(fits) - 1) else 1
    return best, fits[best]


def _fit_power(
    ends: Array, weights: Array, location: Array, power: float, rows: Array | slice
) -> Tobit:
    ends, weights = ends[rows], weights[rows]
    fit = Tobit.fit(location[rows], _powered(ends, power), weights)
    if power == 1:
        return fit
    exact = ends[:, 0] == ends[:, 1]
    log_slopes = np.log(power or 1) + (power - 1) * np.log(ends[exact, 0])
    return fit._replace(loglik=fit.loglik + weights[exact] @ log_slopes)


def _powered(x: Array, power: float) -> Array:
    if power == 1:
        return x
    with np.errstate(divide="ignore"):
        return (
            np.maximum(x, 0) ** power if power else np.log(np.maximum(x, 1e-300 * (x[:, 1:] == 0)))
        )
