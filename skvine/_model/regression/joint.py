"""The joint distribution of several targets: each one's own, tied by a copula."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._columns import Data, as_frame, is_instance, read_target, split_targets
from ..._core.intervals import Intervals
from ..._utils.checks import check_integer, check_lengths
from ..._utils.typing import Array, Seed
from ..._vine.copula import VineCopula, sweep_of
from .distribution import PredictiveDistribution, probability_transform


class JointPredictiveDistribution:
    """The distribution of several targets given each row, as `VineMultiOutputRegressor` gives it.

    Methods have SciPy's names. Targets are the last axis of their arguments and results, and rows
    the one before. `len` and indexing go by the rows, as in `PredictiveDistribution`.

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

    def __getitem__(self, rows: ArrayLike | slice) -> JointPredictiveDistribution:
        return type(self)([marginal[rows] for marginal in self.marginals], self.copula)

    def __repr__(self) -> str:
        return (
            f"<JointPredictiveDistribution of {len(self)} rows and {len(self.marginals)} targets>"
        )

    def logpdf(self, y: ArrayLike) -> Array:
        """The log density at `y`; a log probability in the targets that are atoms.

        `y` has a value for each target, or a row of them for each row.
        """
        columns = split_targets(self._as_rows(y))[1]
        targets = [np.broadcast_to(read_target(y), len(self)) for y in columns]
        pairs = list(zip(self.marginals, targets, strict=True))
        dependence = sweep_of(self.copula).log_density([probability_transform(*p) for p in pairs])
        return dependence + sum(marginal.logpdf(values) for marginal, values in pairs)

    def pdf(self, y: ArrayLike) -> Array:
        """The density at `y`. See `logpdf`."""
        return np.exp(self.logpdf(y))

    def cdf(self, y: ArrayLike) -> Array:
        """The probability that no target exceeds its limit in `y`, to about 1e-3.

        `y` has a limit for each target, or a row of them for each row. Infinity sets none.
        """
        limits = np.asarray(self._as_rows(y), dtype=float)
        limits = np.broadcast_to(limits, (len(self), len(self.marginals)))
        pairs = zip(self.marginals, limits.T, strict=True)
        return self.copula.cdf(np.column_stack([marginal.cdf(y) for marginal, y in pairs]))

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

    def _as_rows(self, y: Data) -> Data:
        """Check the shape and any names of `y`, and make a single point a table of one row."""
        size = len(self.marginals)
        if is_instance(y, "pandas", "Series"):
            rows = y.to_frame().T
        else:
            rows = y if as_frame(y) or np.ndim(y) != 1 else np.asarray(y)[None]
        self._check_names(rows)
        if np.shape(rows) not in ((1, size), (len(self), size)):
            raise ValueError(
                f"y must have shape ({size},) or ({len(self)}, {size}), for the columns "
                f"{list(self.copula.names)}; got {np.shape(y)}."
            )
        return rows

    def _check_names(self, y: Data) -> None:
        """Refuse a frame that has a target's name in the place of another target."""
        names = list(map(str, frame.names)) if (frame := as_frame(y)) else []
        fitted = list(self.copula.names)
        moved = [a for a, b in zip(names, fitted, strict=False) if a != b and a in fitted]
        # Numbers may be only the positions that pandas gives to columns without names.
        if moved and (set(names) == set(fitted) or not all(map(str.isdecimal, names))):
            raise ValueError(f"y must have the columns {fitted}, in that order; got {names}.")


def observed_targets(distribution: JointPredictiveDistribution, y: ArrayLike | None) -> list[Array]:
    """Each target's column of `y`, which must have a row for each of the distribution's."""
    targets = list(map(read_target, split_targets(y)[1]))
    check_lengths(len(distribution), len(targets[0]))
    distribution._as_rows(y)
    return targets


def target_intervals(
    distribution: JointPredictiveDistribution, y: ArrayLike | None
) -> list[Intervals]:
    """The targets on the scale of their copula."""
    targets = observed_targets(distribution, y)
    return list(map(probability_transform, distribution.marginals, targets))
