"""The conditional distribution of the target, for many rows at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from ..._core.expectation import MOST_ATOMS_TO_SUM
from ..._core.intervals import Intervals, clip_scores
from ..._utils.checks import as_generator
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array, Seed
from .cell_shares import WithCellShares
from .exposure import ExposedScale
from .interpolation import Interpolated, by_scores, interpolated, summed_moments, traced_moments
from .rebased import QuantileAverage, Rebased
from .repeated import Repeated
from .scales import TargetScale
from .score_maps import ChainLike, Conditional, Mixed, bisected

# The curves of this many rows take at most 5 MB a step, and make NumPy's overhead small.
_INTERPOLATED_ROWS = 2048
# From a distribution, some of its rows and a value for each of those, to an answer for each.
_Question = Callable[[Conditional, Array, Array], Array]


class Quadrature(Protocol):
    """A way to integrate distributions, which a stored model may bring in place of today's."""

    def stand_in(self, part: Conditional) -> Conditional:
        """A quick approximation of a distribution."""

    def moments(self, distribution: PredictiveDistribution) -> Array:
        """Each row's mean and standard deviation, as (row, 2)."""


class PredictiveDistribution:
    """The distribution of the target given each row, as `predict_distribution` returns it.

    Methods have SciPy's names. Their arguments broadcast against the rows, which are the last
    axis: a number or one value a row gives shape (n_rows,), and `q[:, None]` gives
    (len(q), n_rows).

    `len` gives the number of rows. An index, a slice or a mask gives the distribution of those
    rows; a single row is a distribution of length 1.

    A target of whole numbers keeps to them, also where they are too many to list as `atoms`.

    Attributes
    ----------
    atoms : ndarray
        The values that have a probability of their own; none for a continuous target.
    is_discrete : bool
        Whether the target takes only those values.
    """

    def __init__(
        self,
        parts: Sequence[Conditional],
        owners: Array,
        quadrature: Quadrature | None = None,
        slack: float = 0.0,
    ) -> None:
        self._quadrature, self._slack = quadrature, slack
        scale = parts[0].scale
        if isinstance(scale, ExposedScale):  # each part lists what its own rows may reach, if few
            scale = max((part.scale for part in parts), key=lambda s: len(s.atoms) or np.inf)
        self.atoms, self.is_discrete = scale.atoms.copy(), bool(scale.is_discrete)
        self._parts, self._owners, self._n_rows = parts, owners, len(owners)
        self._places = np.empty(len(owners), np.intp)
        for number in range(len(parts)):
            mine = (owners == number).nonzero()[0]
            self._places[mine] = np.arange(len(mine))

    def __len__(self) -> int:
        return self._n_rows

    def __getitem__(self, rows: ArrayLike | slice) -> PredictiveDistribution:
        chosen = np.arange(self._n_rows)[rows]  # type: ignore[index]
        if chosen.ndim > 1:
            raise IndexError(f"A distribution has one axis, its rows; got the index {rows!r}.")
        return self._take(np.atleast_1d(chosen))

    def __repr__(self) -> str:
        return f"<PredictiveDistribution of {self._n_rows} rows>"

    def cdf(self, y: ArrayLike) -> Array:
        """The probability of at most `y`."""
        return ndtr(self._scores(_numbers(y, "y")))

    def sf(self, y: ArrayLike) -> Array:
        """The probability of more than `y`, precise in the upper tail."""
        return ndtr(-self._scores(_numbers(y, "y")))

    def logpdf(self, y: ArrayLike) -> Array:
        """The log density at `y`; the log probability where `y` has one of its own."""
        y = _numbers(y, "y")
        return np.where(np.isinf(y), -np.inf, self._log_density(np.where(np.isinf(y), 0, y)))

    def pdf(self, y: ArrayLike) -> Array:
        """The density at `y`; the probability where `y` has one of its own."""
        return np.exp(self.logpdf(y))

    def ppf(self, q: ArrayLike) -> Array:
        """The least value whose `cdf` is at least `q`."""
        # A level that equals a discrete value's cdf must not be rounded up to the next value.
        return self._at_scores(ndtri(_probabilities(q, "q")) - 1e-8 * self._is_stepwise)

    def interval(self, confidence: ArrayLike) -> tuple[Array, Array]:
        """The lower and upper ends of the central intervals that hold this probability."""
        share = _probabilities(confidence, "confidence")
        return self.ppf((1 - share) / 2), self.ppf((1 + share) / 2)

    def median(self) -> Array:
        """The median of each row."""
        return self.ppf(0.5)

    def mean(self) -> Array:
        """The mean of each row, right to about 1e-3 of its spread or the target's, if larger.

        With whole numbers that are too many to list, it may also be off by a tenth.
        """
        return moments(self, with_std=False)[:, 0]

    def var(self) -> Array:
        """The variance of each row."""
        return self.std() ** 2

    def std(self) -> Array:
        """The standard deviation of each row."""
        return moments(self, with_std=True)[:, 1]

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Seed = None) -> Array:
        """Draw from each row's distribution.

        Parameters
        ----------
        size : int or tuple of int, optional
            An integer gives that many draws for each row, with shape (size, n_rows). A tuple is
            the shape of the result, and must end in the number of rows. By default, one a row.
        random_state : int, RandomState or Generator, optional
            The seed.

        Returns
        -------
        ndarray
            The draws.
        """
        counts = () if size is None else (size,)
        shape = size if isinstance(size, tuple) else (*counts, len(self))
        positive = all(isinstance(n, int | np.integer) and n > 0 for n in shape)
        if not positive or len(self) not in (1, *shape[-1:]):
            raise ValueError(
                f"size must be a count, or a shape ending in {len(self)}; got {size!r}."
            )
        return self._at_scores(as_generator(random_state).standard_normal(shape))

    @property
    def _is_stepwise(self) -> bool:
        return self.is_discrete

    def _moments(self, with_std: bool) -> Array:
        is_exposed = isinstance(self._parts[0].scale, ExposedScale)
        if not is_exposed and self.is_discrete and len(self.atoms) <= MOST_ATOMS_TO_SUM:
            return summed_moments(partial(self._each, _score), self.atoms, len(self), self._slack)
        return self._integrated_moments(with_std)

    def _integrated_moments(self, with_std: bool) -> Array:
        if self._quadrature:
            return self._quadrature.moments(self)
        results = np.empty((len(self), 1 + with_std))
        for number, part in enumerate(self._parts):
            mine = self._owners == number
            if isinstance(scale := part.scale, ExposedScale):
                results[mine] = np.c_[scale.means, np.sqrt(scale.variances)][:, : 1 + with_std]
            else:
                results[mine] = traced_moments(part, mine.sum(), with_std, self._slack)
        return results

    def _take(self, rows: Array) -> PredictiveDistribution:
        if np.array_equal(rows, np.arange(len(self))):
            return self
        present, owners = np.unique(self._owners[rows], return_inverse=True)
        parts = [self._parts[k].take(self._places[rows[self._owners[rows] == k]]) for k in present]
        # With no rows, one part still says what values the target takes.
        return type(self)(parts or self._parts[:1], owners, self._quadrature, self._slack)

    def _interpolated(self) -> PredictiveDistribution:
        today = partial(interpolated, stand_in=partial(Interpolated, slack=self._slack))
        stand_in = self._quadrature.stand_in if self._quadrature else today
        parts = [stand_in(part) for part in self._parts]
        return PredictiveDistribution(parts, self._owners, self._quadrature, self._slack)

    def _scores(self, y: Array) -> Array:
        return self._map(_score, y)

    def _intervals(self, y: Array) -> Intervals:
        lower = self._map(lambda part, rows, y: _interval(*part.take(rows), y).lower, y)
        upper = self._map(lambda part, rows, y: _interval(*part.take(rows), y).upper, y)
        return Intervals(lower, upper)

    def _log_density(self, y: Array) -> Array:
        return self._map(_log_density, y)

    def _at_scores(self, levels: Array) -> Array:
        return self._map(_quantile, levels)

    def _map(self, function: _Question, values: Array) -> Array:
        """Apply `function` to every value, each with the distribution of its own row."""
        try:
            values, rows = np.broadcast_arrays(values, np.arange(self._n_rows))
        except ValueError:
            raise ValueError(
                f"An argument of shape {values.shape} does not broadcast against the "
                f"{self._n_rows} rows. To try several values on every row, pass values[:, None]."
            ) from None
        if not values.size:
            return values + 0.0
        # With each row's values side by side, interpolation finds each from the one before.
        values, rows = values.T, rows.T

        def piece(some: slice) -> Array:
            return self._each(function, rows.flat[some], values.flat[some])

        return in_chunks(piece, values.size).reshape(values.shape).T

    def _each(self, function: _Question, rows: Array, values: Array) -> Array:
        """Apply `function` to each of some values, with the distribution of its one of `rows`."""

        def piece(some: slice) -> Array:
            asked, arguments = rows[some], values[some]
            if len(self._parts) == 1:
                return function(self._parts[0], asked, arguments)
            results = np.empty(len(asked))
            for number, part in enumerate(self._parts):
                if len(mine := (self._owners[asked] == number).nonzero()[0]):
                    results[mine] = function(part, self._places[asked[mine]], arguments[mine])
            return results

        return in_chunks(piece, len(rows)) if len(rows) else np.empty(0)


def scores_at(distribution: PredictiveDistribution, y: Array) -> Array:
    """The normal scores of `distribution.cdf(y)`, which keep both tails."""
    return distribution._scores(y)


def scale_quantiles(distribution: PredictiveDistribution, scores: Array) -> Array:
    """Each row's quantiles at some normal scores, before any chain acts on them."""
    return distribution._map(lambda part, rows, z: part.take(rows).scale.quantile(z), scores)


def rows_of(distribution: PredictiveDistribution, rows: Array) -> PredictiveDistribution:
    """The distribution of some of the rows."""
    return distribution._take(rows)


def values_at(distribution: PredictiveDistribution, scores: Array) -> Array:
    """The quantiles at the probabilities whose normal scores are given."""
    return distribution._at_scores(scores)


def probability_transform(distribution: PredictiveDistribution, y: Array) -> Intervals:
    """Where each row's own target lies in its distribution: a point, or the step of an atom."""
    return distribution._intervals(y)


def quantiles_beyond(distribution: PredictiveDistribution, y: Array, levels: Array) -> Array:
    """The quantiles given that each row's target exceeds `y`."""
    logs = log_ndtr(-clip_scores(scores_at(distribution, y))) + np.log1p(-levels)
    return distribution._at_scores(-ndtri_exp(logs))


def on_interpolants(
    distribution: PredictiveDistribution,
    function: Callable[[PredictiveDistribution, Array], Array],
    stand_in: Callable[
        [PredictiveDistribution], PredictiveDistribution
    ] = PredictiveDistribution._interpolated,
) -> Array:
    """Join the results of `function` on quick stand-ins for blocks of rows, and their numbers."""
    # Each part of a block has a fixed cost, so a part's rows are kept together.
    order, results = distribution._owners.argsort(kind="stable"), []
    for start in range(0, len(order), _INTERPOLATED_ROWS):
        rows = order[start : start + _INTERPOLATED_ROWS]
        results.append(function(stand_in(distribution._take(rows)), rows))
    return np.concatenate(results)[order.argsort()]


def for_probabilities(distribution: PredictiveDistribution) -> PredictiveDistribution:
    """A stand-in whose precision is that of its probabilities, if the model has a slack."""
    if not distribution._slack:
        return distribution
    parts = [interpolated(part, by_scores) for part in distribution._parts]
    return type(distribution)(parts, distribution._owners)


def moments(distribution: PredictiveDistribution, with_std: bool) -> Array:
    """A column of means, and one of standard deviations if those are wanted."""
    if not len(distribution):
        return np.empty((0, 1 + with_std))
    return on_interpolants(distribution, lambda block, _: block._moments(with_std))


def _numbers(values: ArrayLike, name: str) -> Array:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold numbers; got {values!r}.") from None
    if np.isnan(numbers).any():
        raise ValueError(f"{name} holds NaN; leave those values out.")
    return numbers


def _probabilities(values: ArrayLike, name: str) -> Array:
    numbers = _numbers(values, name)
    if len(outside := numbers[(numbers < 0) | (numbers > 1)]):
        raise ValueError(f"{name} must lie in [0, 1]; got {outside[0]:g}.")
    return numbers


def _interval(scale: TargetScale, chain: ChainLike, y: Array) -> Intervals:
    return chain.forward(scale.encode(y))


def _score(part: Conditional, rows: Array, y: Array) -> Array:
    return _level(*part.take(rows), y)


def _level(scale: TargetScale, chain: ChainLike, y: Array) -> Array:
    scores = np.where(np.isinf(y), y, scale.cdf_score(np.where(np.isinf(y), 0, y)))
    if isinstance(chain, Mixed):
        levels = chain.level([_level(scale, part, y) for part in chain.chains])
    elif isinstance(chain, Rebased):
        levels = _level(*chain.source, y)
    else:
        levels = chain.forward(Intervals.points(scores)).upper
    return np.where(np.isinf(scores), scores, levels)


def _quantile(part: Conditional, rows: Array, levels: Array) -> Array:
    if isinstance(part.chain, Mixed | WithCellShares) and part.scale.is_discrete:
        # A row's levels mostly pass the same cuts in a bisection, and so share its work.
        cuts = part.chain.cuts
        low, high = np.zeros(len(rows), np.intp), np.full(len(rows), len(cuts))
        places = bisected(Repeated(part.chain, rows), clip_scores(levels), cuts, low, high)
        return part.scale.atoms[np.where(np.isinf(levels), (levels > 0) * len(cuts), places)]
    scale, chain = part.take(rows)
    if isinstance(chain, QuantileAverage) and np.isfinite(levels).all():
        return chain.quantile(clip_scores(levels))
    return scale.quantile(np.where(np.isinf(levels), levels, chain.backward(clip_scores(levels))))


def _log_density(part: Conditional, rows: Array, y: Array) -> Array:
    scale, chain = part.take(rows)
    return scale.log_density(y) + log_ratio(chain, scale.encode(y))


def log_ratio(chain: ChainLike, intervals: Intervals) -> Array:
    """What a chain adds to the log density of its scale, or to an interval's log probability."""
    ratio = chain.log_density(intervals)
    if not intervals.all_points:
        # Taken straight from the two ends, the probabilities of all values sum to 1 exactly.
        mass = chain.forward(intervals).mass
        rows = (intervals.mass > 0) & (mass > 0)
        ratio[rows] = np.log(mass[rows]) - np.log(intervals.mass[rows])
    return ratio
