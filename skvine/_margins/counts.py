"""Counts, and other values in even steps: probabilities between and beyond the values seen.

A value's frequency is shrunk towards a kernel estimate by a gamma-Poisson model, the empirical
Bayes estimate of a rate. A tail is beta-geometric: the predictive distribution of a geometric
excess over a high value. Their use together, and the rules for an end, are our own.

References
----------
Clayton and Kaldor (1987). Empirical Bayes estimates of age-standardized relative risks for use in
disease mapping. Biometrics 43, 671-681.
"""

import numpy as np
from scipy.special import gammaln

from .._core.cells import normal_mass
from .._utils.typing import Array
from .atoms import Discrete
from .bounds import Bounds, ordinary_bounds
from .heaps import ordinary_range
from .kernel import kernel_spline
from .tally import Tally

# A value may miss its step by this share of one, as single precision makes it.
_SLACK = 1e-3
# The least gap seen may be a few steps, in a small sample.
_MOST_STEPS_A_GAP = 4
# Scores such as the CRPS sum over every value, so no more than this are added to those seen.
_MOST_ADDED = 1500
# A value that was due this often and never came is ruled out: chance does that 1 time in 150.
_DUE = 5
# Such a value inside the range still gets this share of one observation.
_HOLE = 0.1
# With no tail, values that fill less than this share of their steps are a list, like price tiers.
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


def find_step(tally: Tally) -> float | None:
    """The step between the values, if all but a few lone ones keep to one."""
    for values in tally.values[tally.ties > 1], tally.values:
        if len(values) < 2:
            continue
        offsets, gaps = values - values[0], np.diff(values)
        for parts in range(1, _MOST_STEPS_A_GAP + 1):
            with np.errstate(all="ignore"):
                # Taken over the whole range, the step loses the rounding error of one gap.
                step = offsets[-1] / np.round(gaps / gaps.min() * parts).sum()
                on_step = _is_whole((tally.values - values[0]) / step)
                if _is_whole(offsets / step).all() and on_step.mean() >= 0.9:
                    return float(step)
    return None


def count_margin(tally: Tally, bounds: Bounds) -> Discrete | None:
    """The margin of values in even steps, or None if they are not. Codes keep their shares."""
    ordinary = ordinary_range(tally, strays=True)
    seen = tally[ordinary]
    step = find_step(seen)
    if step is None:
        return None
    origin = seen.values[seen.ties.argmax()]
    places = (seen.values - origin) / step
    if not _is_whole(places).all():
        return None
    steps = Tally(places.round(), seen.counts, seen.ties)
    below, above = _tail(steps.mirrored()), _tail(steps)
    width = np.ptp(steps.values) + 1
    if not len(below) + len(above) and len(seen) < _LEAST_FILLED * width:
        return None

    own = ordinary_bounds(tally, ordinary)
    low = max(bounds[0], own[0], _short_of_code(tally, ordinary.start, step))
    mirrored = _short_of_code(tally.mirrored(), len(tally) - ordinary.stop, step)
    high = min(bounds[1], own[1], -mirrored)
    places, counts = _between(steps)
    below, counts[0] = _cut(below, (seen.values[0] - low) / step, counts[0])
    above, counts[-1] = _cut(above, (high - seen.values[-1]) / step, counts[-1])
    places = np.concatenate(
        [places[0] + np.arange(-len(below), 0), places, places[-1] + 1 + np.arange(len(above))]
    )
    values = (origin + step * places).clip(*bounds)
    values[places.searchsorted(steps.values)] = seen.values
    counts = np.concatenate([below[::-1], counts, above])
    counts *= seen.counts.sum() / counts.sum()

    first, last = tally[: ordinary.start], tally[ordinary.stop :]
    values = np.concatenate([first.values, values, last.values])
    counts = np.concatenate([first.counts, counts, last.counts])
    if np.any(np.diff(values) <= 0):  # steps too fine for floating point
        return None
    tolerance = min(tally.tolerance(), _SLACK * step)
    if len(values) == len(tally):
        return Discrete(values, tally.counts / tally.counts.sum(), tolerance, unseen=_OFF_SUPPORT)
    masses = counts / counts.sum()
    return Discrete(values, masses, tolerance, "smoothed counts", len(tally) - 1.0, _OFF_SUPPORT)


def _is_whole(places: Array) -> Array:
    # Past a billion steps, floating point makes any number look whole.
    return (np.abs(places - places.round()) <= _SLACK) & (np.abs(places) < 1e9)


def _short_of_code(tally: Tally, n_codes: int, step: float) -> float:
    """Where a lower tail stops: halfway to the nearest code, or next to a heap at 0."""
    if not n_codes:
        return -np.inf
    code, least = tally.values[n_codes - 1 : n_codes + 1]
    return step / 2 if code == 0 else (code + least) / 2


def _between(steps: Tally) -> tuple[Array, Array]:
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
    return places, np.where((counts == 0) & (smooth > _DUE), _HOLE, due)


def _tail(steps: Tally) -> Array:
    """The observations due at each step above the greatest; none if the values end abruptly."""
    values, ties = steps.values, steps.ties
    fades = ties[-1] <= max(ties.max() / 2, 2)
    due_next = ties[-1] * min(ties[-1] / ties[-2], 1)
    if len(values) < 3 or not fades or due_next >= _DUE:
        return np.empty(0)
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
    # A new row exceeds all n others at most 1 time in n + 1, and less often where they tie.
    return min(ties[-1] * failures / stops, 1) * -np.diff(left) * steps.counts.sum() / ties.sum()


def _cut(tail: Array, room: float, end: float) -> tuple[Array, float]:
    """The tail within `room` steps, and the count at the `end` that it starts from.

    What is cut off stays on this side, so that a bound changes no other probability.
    """
    kept = tail[: int(np.clip(room + _SLACK, 0, len(tail)))]
    return (kept * tail.sum() / kept.sum(), end) if len(kept) else (kept, end + tail.sum())
