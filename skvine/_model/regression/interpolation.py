"""Quick stand-ins for chains, for integrals that read each row at dozens of levels.

The method is our own. The quantiles, probabilities and draws of a complete row never use it.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np
from scipy.special import ndtr, ndtri

from ..._core.intervals import SCORE_LIMIT, Intervals, clip_scores, log_normal_pdf, normal_mass
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array, Rows
from .calibrated import Calibrated
from .curves import on_probabilities
from .extrapolation import Widened
from .rebased import QuantileAverage, Rebased
from .repeated import Repeated
from .scales import TargetScale
from .score_maps import ChainLike, Combined, Conditional, Mixed, weighted_sum

# A standard deviation integrates the quantiles over these scores, which crowd where the mass is.
NODES = 1.6 * np.sinh(np.linspace(-2, 2, 193))
WEIGHTS = np.exp(log_normal_pdf(NODES)) * np.hypot(NODES, 1.6)
# The scores at which a trace starts. Beyond 8 a probability rounds to 1.
_FIRST = 2 * np.sinh(np.linspace(-1, 1, 11) * np.arcsinh(4))
# A piece is cut while it may cost the mean this share of the row's spread. A piece in line with its
# neighbours could still hide a bump, so it counts as bent by a little. On the benchmark's tables
# that takes about 35 points, and means are off by at most 6e-4 of the target's spread.
_TOLERANCE, _LEAST_BEND = 2e-3, 0.05
# A model's slack loosens that for narrow rows, but no further than this.
_LOOSEST = 3e-2
# A round cuts a piece into at most four, so that twelve bring a jump's area down by 6e-8.
_MOST_CUTS, _MOST_ROUNDS = 3, 12
# With errors counted this many times, a trace's probabilities are right to about 3e-4.
_PROBABILITY_WEIGHT = 30.0
# A variance depends on the tails more than a mean does, so its errors count this many times.
_STD_WEIGHT = 8.0
# A sum over a discrete target starts from at most this many of its values.
_FIRST_ATOMS = 12
# The curves' probabilities are right to rounding, so the score of a smaller one would be noise.
_LEAST = 1e-10
# Rows lie end to end, this far apart, so that one call interpolates all.
_ROOM = 32.0


class Trace(NamedTuple):
    """Runs of points on each row's distribution function, which between them is a normal one."""

    rows: Array
    scores: Array
    levels: Array
    values: Array
    probabilities: Array

    @classmethod
    def of(
        cls, part: Conditional, n_rows: int, slack: float, weight: float = 1.0, smooth: bool = False
    ) -> Trace:
        """Add points wherever probability and value both rise, as in a narrow mode or a gap.

        `Regression` explains `slack`. An error counts by the distribution's `weight` in a pool.
        With `smooth`, the values go on rising within the step of an atom.
        """
        # With a slack, a widened chain is traced by the scores that it has before it is widened.
        traced = part.chain.chain if slack and isinstance(part.chain, Widened) else part.chain
        is_forward = isinstance(traced, Interpolated)

        def at(x: Array, rows: Array) -> Array:
            def points(some: slice) -> Array:
                scale, chain = part.take(rows[some])
                scores, levels = _point(chain, x[some], is_forward)
                values = _unrounded(scale, scores) if smooth else scale.quantile(scores)
                return np.array([x[some], scores, levels, values, ndtr(levels)]).T

            return in_chunks(points, len(x)).T

        rows, settled = np.arange(n_rows).repeat(len(_FIRST)), []
        found = at(np.tile(_FIRST, n_rows), rows)
        for _ in range(_MOST_ROUNDS):
            excess = weight * _excess(rows, found[2:], slack)
            if not len(coarse := (excess > 1).nonzero()[0]):
                break
            cuts = np.cbrt(excess[coarse]).clip(1, _MOST_CUTS).astype(int)
            before, x = coarse.repeat(cuts), found[0]
            ranks = np.arange(1, len(before) + 1) - (cuts.cumsum() - cuts).repeat(cuts)
            new = x[before] + (x[before + 1] - x[before]) * ranks / (cuts.repeat(cuts) + 1)
            order = np.append(np.arange(len(rows)), before).argsort(kind="stable")
            found = np.concatenate([found, at(new, rows[before])], axis=1)
            is_open = np.bincount(rows[coarse], minlength=n_rows) > 0
            rows = np.append(rows, rows[before])[order]
            going = is_open[rows]
            settled.append((rows[~going], found.take(order[~going], axis=1)))
            rows, found = rows[going], found.take(order[going], axis=1)
        numbers, points = zip(*settled, (rows, found), strict=True)
        return cls(np.concatenate(numbers), *np.concatenate(points, axis=1)[1:])

    def means(self) -> Array:
        """Each row's mean, with values that are nearly linear in the level between the points."""
        rows, _, levels, values, _ = self
        widths, rises, masses, bends = self._pieces()
        moments = -np.diff(np.exp(log_normal_pdf(levels))) - levels[:-1] * masses
        # On a very short piece the moment is mostly rounding error.
        passed = np.divide(moments, widths, out=masses / 2, where=widths > 1e-4)
        # A parabola's mean lies under its chord's by a twelfth of its change of slope.
        passed -= masses * bends / 12
        sums = np.bincount(rows[1:], values[:-1] * masses + rises * passed)
        return sums / np.bincount(rows[1:], masses)

    def quantiles(self, levels: Array, rows: Array) -> Array:
        """The values at some levels, on the parabolas that `means` integrates.

        Chords would lie outside a heavy tail, and overstate its variance.
        """
        _, rises, _, bends = self._pieces()
        places = self.reader(np.arange(len(self.rows), dtype=float))(levels, rows)
        pieces = np.minimum(places.astype(np.intp), len(rises) - 1)
        shares, bends = places - pieces, bends[pieces] / 2
        return self.values[pieces] + rises[pieces] * shares * (1 - bends * (1 - shares))

    def reader(self, heights: Array) -> Callable[[Array, Array], Array]:
        """The function from levels and their rows to `heights`, which has one for each point."""
        # No level may fall between two rows, so each row's outer points move out to the limits.
        order = self.rows.argsort(kind="stable")
        numbers, heights = self.rows[order], heights[order]
        ends = np.diff(numbers, append=-1) != 0
        levels = np.select(
            [ends, np.roll(ends, 1)], [SCORE_LIMIT, -SCORE_LIMIT], self.levels[order]
        )
        knots = np.maximum.accumulate(clip_scores(levels) + _ROOM * numbers)
        return lambda levels, rows: np.interp(levels + _ROOM * rows, knots, heights)

    def _pieces(self) -> tuple[Array, Array, Array, Array]:
        """Each piece's steps in level, value and probability, and the sum of its ends' bends."""
        within = self.rows[1:] == self.rows[:-1]
        points = self.levels, self.values, self.probabilities
        widths, rises, masses = (np.diff(x) * within for x in points)
        bends = _bends(widths, rises)
        return widths, rises, masses, bends[:-1] + bends[1:]


def _point(chain: ChainLike, x: Array, is_forward: bool) -> tuple[Array, Array]:
    """The scores and levels of a trace at `x`, which are scores if `is_forward`, or else levels."""
    if not is_forward:
        return chain.backward(x), x
    if isinstance(chain, Widened):
        levels = _point(chain.chain, x, is_forward)[1]
        return chain.moved(x, levels), levels
    return x, chain.forward(Intervals(x, x)).upper


def _unrounded(scale: TargetScale, scores: Array) -> Array:
    """A discrete scale's quantiles without their jumps, which a few points would sample badly.

    Beside a continuous part they get a gentle slope instead. Chains are averaged by their scores,
    so a chain's scores within a point mass count wherever another chain has left it.
    """
    values, spacings = scale.quantile(scores), np.diff(scale.atoms)
    if not scale.is_discrete:
        low, high = (scale.quantile(np.full(len(scores), end)) for end in (-2.0, 2.0))
        return values + (high - low) / 8 * scores
    widths = np.minimum(np.r_[np.inf, spacings], np.r_[spacings, np.inf])
    steps = scale.encode(values)
    shares = (normal_mass(steps.lower, scores) / np.maximum(steps.mass, 1e-300)).clip(0, 1)
    return values + (shares - 0.5) * np.interp(values, scale.atoms, widths)


def _excess(rows: Array, points: Array, slack: float) -> Array:
    """What each piece may cost its row's mean, over what it is allowed to.

    `points` are levels, values and probabilities. The cost is at most the area of the piece's
    rectangle. A row's spread is half Gini's mean difference.
    """
    widths, rises, masses = (points[:, 1:] - points[:, :-1]) * (rows[1:] == rows[:-1])
    middles = points[2, :-1] + masses / 2
    spreads = np.bincount(rows[1:], rises * middles * (1 - middles)) + 1e-300
    bends = np.abs(_bends(widths, rises))
    shares = np.minimum(_LEAST_BEND + np.maximum(bends[:-1], bends[1:]), 1)
    allowed = np.clip(slack, _TOLERANCE * spreads, _LOOSEST * spreads)
    return shares * masses * rises / allowed[rows[1:]]


def _bends(widths: Array, rises: Array) -> Array:
    """At each point, the change of slope over the sum of the two slopes."""
    left, right = rises[:-1] * widths[1:], rises[1:] * widths[:-1]
    return np.concatenate([[0.0], (right - left) / (np.abs(left + right) + 1e-300), [0.0]])


class Interpolated:
    """Stands in for a chain, with no density: forwards by its steps' curves, back by a trace."""

    def __init__(
        self, chain: Calibrated, scale: TargetScale, slack: float, weight: float = 1.0
    ) -> None:
        self.steps = [on_probabilities(step) for step in chain.steps]
        self.ending = Calibrated([], chain.spread, chain.rarity)
        self.rows = np.arange(len(chain.spread))
        self.inverse = cache(partial(copy(self)._inverse, scale, slack, weight))

    def take(self, rows: Rows) -> Interpolated:
        taken = copy(self)
        taken.rows = self.rows[rows]
        return taken

    def forward(self, intervals: Intervals) -> Intervals:
        return intervals.mapped(self._level)

    def backward(self, levels: Array) -> Array:
        return self.inverse()(levels, self.rows)

    def log_density(self, intervals: Intervals) -> Array:
        raise NotImplementedError

    def _level(self, scores: Array) -> Array:
        v = ndtr(scores)
        for step in self.steps:
            v = step(v, self.rows)
        levels = np.where(np.isinf(scores), scores, ndtri(v.clip(_LEAST, 1 - _LEAST)))
        return self.ending.take(self.rows).limited(scores, levels)

    def _inverse(
        self, scale: TargetScale, slack: float, weight: float
    ) -> Callable[[Array, Array], Array]:
        smooth = bool(slack) and len(scale.atoms) > (_FIRST_ATOMS if scale.is_discrete else 0)
        trace = Trace.of(Conditional(scale, self), len(self.rows), slack, weight, smooth)
        return trace.reader(trace.scores)


class _Scores:
    """As much of a scale as a trace reads, with each score for its own value."""

    is_discrete = False
    quantile = staticmethod(clip_scores)


def by_scores(chain: Calibrated, _: TargetScale) -> Interpolated:
    """A stand-in that is traced as if its scores were its values, so no heavy tail coarsens it."""
    return Interpolated(chain, cast(TargetScale, _Scores()), 0.0, _PROBABILITY_WEIGHT)


def interpolated(
    part: Conditional, stand_in: Callable[[Calibrated, TargetScale], ChainLike]
) -> Conditional:
    """The distribution with a `stand_in` for each of its chains."""
    scale, chain = part
    if isinstance(chain, Calibrated):
        chain = stand_in(chain, scale)
    elif isinstance(chain, Combined | Widened | Repeated):
        chain = chain.mapped(lambda part: interpolated(Conditional(scale, part), stand_in).chain)
    elif isinstance(chain, Rebased):
        chain = Rebased(interpolated(chain.source, stand_in), chain.target)
    return Conditional(scale, chain)


def traced_moments(part: Conditional, n_rows: int, with_std: bool, slack: float) -> Array:
    """Each row's mean, and its standard deviation if that is wanted."""
    scale, chain = part
    weights, parts = np.ones(1), [part]
    if isinstance(chain, QuantileAverage):
        weights, parts = chain.weights, chain.parts
    elif isinstance(chain, Mixed):
        weights, parts = chain.weights, [Conditional(scale, part) for part in chain.chains]
    # Both average the means, so a chain of little weight needs few points.
    pairs = list(zip(weights, parts, strict=True))
    traces = [Trace.of(part, n_rows, slack, w, scale.is_discrete) for w, part in pairs]
    means = weighted_sum(weights, [trace.means() for trace in traces])
    if not with_std:
        return means[:, None]
    traces = [
        Trace.of(part, n_rows, slack, _STD_WEIGHT * w, scale.is_discrete) for w, part in pairs
    ]
    values = np.array([t.quantiles(NODES, np.arange(n_rows)[:, None]).T for t in traces])
    if isinstance(chain, Mixed):
        pooled = values.reshape(-1, n_rows), np.kron(weights, WEIGHTS)[:, None]
    else:
        pooled = np.tensordot(weights, values, 1), WEIGHTS[:, None]
    return np.column_stack([means, weighted_moments(*pooled)[:, 1]])


def summed_moments(
    level_at: Callable[[Array, Array], Array], atoms: Array, n_rows: int, slack: float
) -> Array:
    """A discrete target's means and deviations, from its levels at some rows and values.

    Runs of atoms are halved while their rectangle's area exceeds `slack`. The others' levels are
    interpolated.
    """
    last, stride = len(atoms) - 1, 1 << ((len(atoms) - 1) // _FIRST_ATOMS).bit_length()
    levels, below = np.full((len(atoms), n_rows), SCORE_LIMIT), np.ones((len(atoms), n_rows))

    def evaluate(places: Array, rows: Array) -> None:
        levels[places, rows] = found = clip_scores(level_at(rows, atoms[places]))
        below[places, rows] = ndtr(found)

    first = np.arange(0, last, stride)
    evaluate(np.tile(first, n_rows), np.arange(n_rows).repeat(len(first)))
    while stride := stride // 2:
        middles = np.arange(stride, last, 2 * stride)
        left, right = middles - stride, np.minimum(middles + stride, last)
        areas = (below[right] - below[left]) * (atoms[right] - atoms[left])[:, None]
        levels[middles] = (levels[left] + levels[right]) / 2
        below[middles] = ndtr(levels[middles])
        rows, places = (slack < areas.T).nonzero()
        evaluate(middles[places], rows)
    return weighted_moments(atoms[:, None], np.diff(below, axis=0, prepend=0))


def weighted_moments(values: Array, weights: Array) -> Array:
    """Counted from the first value, so that a constant has a spread of exactly 0."""
    weights, rises = weights / weights.sum(axis=0), values - values[0]
    mean = (rises * weights).sum(axis=0)
    return np.column_stack([values[0] + mean, np.sqrt(((rises - mean) ** 2 * weights).sum(axis=0))])
