"""Counts, and other values in even steps: probabilities between and beyond the values seen.

A value's frequency is shrunk towards a kernel estimate by a gamma-Poisson model, the empirical
Bayes estimate of a rate. A tail is beta-geometric: the predictive distribution of a geometric
excess over a high value. Their use together is our own.

References
----------
Clayton and Kaldor (1987). Empirical Bayes estimates of age-standardized relative risks for use in
disease mapping. Biometrics 43, 671-681.
"""

import numpy as np
from scipy.special import gammaln

from .._core.intervals import normal_mass
from .._profile import Bounds, Profile, ValueCounts
from .._profile.bounds import DUE
from .._profile.far_values import body
from .._profile.steps import SLACK
from .._utils.typing import Array
from .atoms import Discrete
from .kernel import kernel_spline

# Scores such as the CRPS sum over every value, so no more than this are added to those seen.
_MOST_ADDED = 1500
# A value inside the range that was due and never came still gets this share of one observation.
_HOLE = 0.1
# Values that all recur, yet fill less than this share of their steps, are a list like price tiers.
_LEAST_FILLED = 0.6
# A tail's decay is read from this many of the outermost observations, to within about a third.
_TAIL_TIES = 10
# A tail ends where this share of it is left: one row in a thousand samples like the one seen.
_TAIL_END = 1e-3
# It also ends this many ranges of the data out, because each step slows the sums over a prediction.
_TAIL_RANGES = 2
# The prior's strength in observations, from the bare frequencies to the kernel estimate.
_STRENGTHS = 4.0 ** np.arange(-2, 6)
# Values off the support add less than rounding error to a sum of probabilities.
_OFF_SUPPORT = 1e-7


def count_margin(profile: Profile) -> Discrete | None:
    """The margin of values in even steps, or None if they are not.

    Sentinels, values that lie apart and any that are off the step keep their own shares.
    """
    distinct, step, seen = profile.distinct, profile.step, profile.rest[body(profile.rest)]
    seen = seen[step.holds(seen.values)]
    if not step.is_seen_in(seen.values) or step.days:
        return None
    origin = seen.values[seen.ties.argmax()]
    steps = ValueCounts(((seen.values - origin) / step.size).round(), seen.counts, seen.ties)
    if seen.ties.min() > 1 and len(seen) < _LEAST_FILLED * (np.ptp(steps.values) + 1):
        return None
    others = distinct[~np.isin(distinct.values, seen.values)]
    low, high = _reach(profile, seen.values[[0, -1]], others.values)
    places, counts = _between(steps)
    below, above = (
        _tail(own, room / step.size)
        for own, room in ((steps.mirrored(), seen.values[0] - low), (steps, high - seen.values[-1]))
    )
    places = np.concatenate(
        [places[0] + np.arange(-len(below), 0), places, places[-1] + 1 + np.arange(len(above))]
    )
    values = step.round(origin + step.size * places).clip(*profile.bounds)
    values[places.searchsorted(steps.values)] = seen.values
    counts = np.concatenate([below[::-1], counts, above])
    values = np.append(values, others.values)
    counts = np.append(counts * seen.counts.sum() / counts.sum(), others.counts)
    order = np.argsort(values)
    if np.any(np.diff(values[order]) <= 0):  # steps too fine for floating point
        return None
    tolerance = min(distinct.tolerance(), SLACK * step.size)
    if len(values) == len(distinct):
        return Discrete(distinct.values, distinct.shares, tolerance, unseen=_OFF_SUPPORT)
    masses, df = counts[order] / counts.sum(), len(distinct) - 1.0
    return Discrete(values[order], masses, tolerance, "smoothed counts", df, _OFF_SUPPORT)


def _reach(profile: Profile, ends: Array, others: Array) -> Bounds:
    """Where the tails stop: at a bound or an edge, or halfway to a value with its own share."""
    # Many zeros are an amount, which a tail may come next to.
    limits = np.where(others == 0, profile.step.size / 2 * np.sign(ends[:, None]), others / 2)
    limits += (others != 0) * ends[:, None] / 2
    low = limits[0, others < ends[0]].max(initial=max(profile.rest_bounds[0], profile.edges[0]))
    high = limits[1, others > ends[1]].min(initial=min(profile.rest_bounds[1], profile.edges[1]))
    return low, high


def _between(steps: ValueCounts) -> tuple[Array, Array]:
    """The steps from the least to the greatest value, and how many observations each is due."""
    values, mode = steps.values, steps.values[steps.ties.argmax()]
    near = np.arange(max(values[0], mode - _MOST_ADDED), min(values[-1], mode + _MOST_ADDED) + 1)
    places = np.union1d(values, near)
    counts = np.zeros(len(places))
    counts[places.searchsorted(values)] = steps.counts
    if len(places) == len(values):
        return places, counts
    edges = kernel_spline(values, steps.counts).cdf_score((places[1:] + places[:-1]) / 2)
    smooth = counts.sum() * normal_mass(np.append(-np.inf, edges), np.append(edges, np.inf))
    smooth = np.maximum(smooth, 1e-12)
    k = _STRENGTHS[:, None]
    # The negative binomial likelihood of the counts, but for terms free of the strength.
    logliks = gammaln(counts + k) - gammaln(k) + k * np.log(k) - (counts + k) * np.log(smooth + k)
    strength = _STRENGTHS[logliks.sum(axis=1).argmax()]
    due = smooth * (counts + strength) / (smooth + strength)
    return places, np.where((counts == 0) & (smooth > DUE), _HOLE, due)


def _tail(steps: ValueCounts, room: float) -> Array:
    """The observations due at each of at most `room` steps above the greatest value."""
    values, ties = steps.values, steps.ties
    # The outermost observations, all above the mode unless that leaves none.
    start = len(values) - 1 - int(ties[::-1].cumsum().searchsorted(_TAIL_TIES))
    mode = len(values) - 1 - int(ties[::-1].argmax())
    start = max(start, 1, mode + 1 if ties[mode] > _TAIL_TIES else 0)
    # Each step past the threshold is a failure to stop. The prior is one stop and half a failure.
    stops = ties[start:].sum() + 1
    failures = (values[start:] - values[start - 1] - 1) @ ties[start:] + 0.5
    taken = np.arange(min(_TAIL_RANGES * np.ptp(values), _MOST_ADDED))
    left = np.append(1, np.cumprod((failures + taken) / (failures + stops + taken)))
    left = left[: max(int(np.sum(left > _TAIL_END)), 3) + 1]
    shares = -np.diff(left)[: int(np.clip(room + SLACK, 0, len(left)))]
    # A new row exceeds all n others at most 1 time in n + 1, and less often where they tie.
    due = min(ties[-1] * failures / stops, 1) * steps.counts.sum() / ties.sum()
    return due * shares / (shares.sum() or 1)
