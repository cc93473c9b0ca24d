"""What every margin offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._core.intervals import Intervals
from .._stored import stored
from .._utils.typing import Array

# Added to the log density of a value that cannot occur: negligible, yet finite.
IMPOSSIBLE = -30.0
# The names and values of a SciPy family's parameters.
Params = tuple[tuple[str, float], ...]


class Margin(ABC):
    """The distribution of one column. NaN is a missing value throughout."""

    is_discrete = False

    @property
    def parameters(self) -> dict[str, float]:
        """Those of a SciPy family, by SciPy's names; none for any other margin."""
        return {}

    @property
    def atoms(self) -> Array:
        """The values that have a probability of their own, in order."""
        return np.empty(0)

    @property
    @abstractmethod
    def n_params(self) -> float:
        """Effective number of parameters."""

    @abstractmethod
    def describe(self) -> str:
        """A few words for a summary."""

    @abstractmethod
    def cdf_score(self, x: Array) -> Array:
        """Normal score of the distribution function."""

    @abstractmethod
    def quantile(self, scores: Array) -> Array:
        """The least values whose `cdf_score` reaches `scores`."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """Log density, or log probability at an atom. Always finite, and 0 if missing."""

    def encode(self, x: Array) -> Intervals:
        """The pseudo-observations: the values on the copula scale."""
        return Intervals.points(self.cdf_score(x))

    def coarsen(self, scores: Array) -> Intervals:
        """The pseudo-observations of the values that some drawn scores stand for."""
        return self.encode(self.quantile(scores))

    def between(self, low: Array, high: Array) -> Intervals:
        """The scores of the values from `low` to `high`, both included. An end may be infinite."""
        lower, upper = np.full(len(low), -np.inf), np.full(len(low), np.inf)
        for scores, ends in (lower, np.nextafter(low, -np.inf)), (upper, high):
            if (finite := np.isfinite(ends)).any():
                scores[finite] = self.cdf_score(ends[finite])
        return Intervals(lower, upper)

    def unconfined(self) -> Margin:
        """The margin without the bounds that were guessed from where its values lie."""
        return self


@stored("absent_margin")
@dataclass(frozen=True, eq=False)
class Absent(Margin):
    """The margin of a column of which nothing is known."""

    @property
    def n_params(self) -> float:
        return 0

    def describe(self) -> str:
        return "none"

    def cdf_score(self, x: Array) -> Array:
        return np.full(len(x), np.nan)

    def quantile(self, scores: Array) -> Array:
        return np.full(len(scores), np.nan)

    def log_density(self, x: Array) -> Array:
        return np.zeros(len(x))
