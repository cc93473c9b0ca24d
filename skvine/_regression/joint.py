"""The joint distribution of several targets: each one's own, tied by a copula."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._columns import as_frame, read_target, split_targets
from .._core.intervals import Intervals
from .._core.measures import mid_ranks
from .._rows import Sample
from .._utils.checks import check_integer, check_lengths
from .._utils.typing import Array, Seed
from .._vine.copula import VineCopula, sweep_of, vine_from_links
from .._vine.options import Options
from .distribution import PredictiveDistribution, probability_transform


class JointPredictiveDistribution:
    """The distribution of several targets given each row, as `VineMultiOutputRegressor` gives it.

    Methods have SciPy's names. Targets are the last axis of their arguments and results, and rows
    the one before.

    Attributes
    ----------
    marginals : list of PredictiveDistribution
        Each target's own distribution.
    copula : VineCopula
        The copula that ties them, which is the same for all rows.
    """

    def __init__(self, marginals: Sequence[PredictiveDistribution], copula: VineCopula) -> None:
        self.marginals, self.copula = list(marginals), copula

    def __len__(self) -> int:
        return len(self.marginals[0])

    def __repr__(self) -> str:
        return (
            f"<JointPredictiveDistribution of {len(self)} rows and {len(self.marginals)} targets>"
        )

    def logpdf(self, y: ArrayLike) -> Array:
        """The log density of each row of `y`; a log probability in the targets that are atoms."""
        pairs = list(zip(self.marginals, self._read(y), strict=True))
        dependence = sweep_of(self.copula).log_density([probability_transform(*p) for p in pairs])
        return dependence + sum(marginal.logpdf(values) for marginal, values in pairs)

    def pdf(self, y: ArrayLike) -> Array:
        """The density of each row of `y`. See `logpdf`."""
        return np.exp(self.logpdf(y))

    def cdf(self, y: ArrayLike) -> Array:
        """The probability that no target exceeds its limit in `y`, to about 1e-3.

        `y` has a limit for each target, or a row of them for each row. Infinity sets none.
        """
        limits = np.asarray(y, dtype=float)
        if limits.shape not in ((size := len(self.marginals),), (len(self), size)):
            raise ValueError(
                f"y must have shape ({size},) or ({len(self)}, {size}); got {limits.shape}."
            )
        pairs = zip(self.marginals, limits.T, strict=True)
        return self.copula.cdf(np.column_stack([marginal.cdf(own) for marginal, own in pairs]))

    def mean(self) -> Array:
        """The means, of shape (n_rows, n_targets)."""
        return np.column_stack([marginal.mean() for marginal in self.marginals])

    def rvs(self, size: int | None = None, random_state: Seed = None) -> Array:
        """Draw all the targets of each row together.

        Parameters
        ----------
        size : int, optional
            Number of draws for each row.
        random_state : int, RandomState or Generator, optional
            The seed.

        Returns
        -------
        ndarray of shape (size, n_rows, n_targets)
            The draws. Without `size`, there is no first axis.
        """
        check_integer("size", size, 1, also=[None])
        draws = self.copula.sample((size or 1) * len(self), random_state)
        draws = draws.reshape(size or 1, len(self), -1)
        for k, marginal in enumerate(self.marginals):
            draws[..., k] = marginal.ppf(draws[..., k])
        return draws if size else draws[0]

    def _read(self, y: ArrayLike | None) -> list[Array]:
        names, columns = split_targets(y)
        fitted = list(self.copula.names)
        reordered = as_frame(y) and names != fitted and set(names) == set(fitted)
        if reordered or len(names) != len(fitted):
            raise ValueError(f"y must have the columns {fitted}, in that order; got {names}.")
        targets = list(map(read_target, columns))
        check_lengths(len(self), len(targets[0]))
        return targets


def target_intervals(
    distribution: JointPredictiveDistribution, y: ArrayLike | None
) -> list[Intervals]:
    """The targets on the scale of their copula."""
    return list(map(probability_transform, distribution.marginals, distribution._read(y)))


def fit_copula(
    transforms: Sequence[Intervals],
    sample: Sample,
    options: Options,
    names: Sequence[str],
    seed: int,
) -> VineCopula:
    """The vine of the training rows' probability transforms.

    A model fits its own rows too well, which draws their transforms towards the middle but hardly
    changes their order. So their ranks serve as well as transforms from other folds would.
    """
    rng = np.random.default_rng(seed)
    columns = [_ranked(intervals, sample.weights, rng) for intervals in transforms]
    trees = options.fit_trees(columns, sample.weights, rng, sample.pair_efficiency)
    return vine_from_links(trees, range(len(columns)), names)


def _ranked(intervals: Intervals, weights: Array, rng: np.random.Generator) -> Intervals:
    """The intervals, moved so that a random point in each is uniform."""
    scores = intervals.inner(rng.random(len(intervals)))
    knots, first = np.unique(scores, return_index=True)
    moves = ndtri((mid_ranks(scores, weights)[first] + 0.5) / (weights.sum() + 1)) - knots
    return Intervals(
        *(end + np.interp(end, knots, moves) for end in (intervals.lower, intervals.upper))
    )
