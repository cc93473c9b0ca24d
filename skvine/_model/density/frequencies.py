"""The rows of a table of discrete columns, with their own frequencies.

Pairs cannot hold an arbitrary contingency table. A mixture gives this part the probability that
the counts earn against the vines, which are their prior.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._density.fitter import JointFitter
from ..._rows import Sample
from ..._rows.dirichlet import prior_strength
from ..._stored import stored
from ..._utils.typing import Array

# Every row is compared with every cell, so their number is bounded.
_MOST_CELLS = 2000


@stored("frequencies")
@dataclass(frozen=True, eq=False)
class Frequencies:
    """Distinct rows and their probabilities, which add up to less than 1."""

    cells: Array
    masses: Array

    def __post_init__(self) -> None:
        if not (
            self.cells.ndim == 2
            and self.masses.shape == self.cells.shape[:1] != (0,)
            and not np.isinf(self.cells).any()
            and self.masses.min() > 0
            and self.masses.sum() < 1
        ):
            raise ValueError("Frequencies need a positive probability for each cell.")

    @classmethod
    def fit(
        cls, matrix: Array, complete: Array, sample: Sample, log_prior: Callable[[Array], Array]
    ) -> Frequencies | None:
        """None if the rows' probabilities under the prior fit as they are.

        Only a cell with a `complete` row is kept, or a missing value would get its draw back.
        """
        _, first, codes = np.unique(np.nan_to_num(matrix), True, True, axis=0)
        if len(first) > _MOST_CELLS:
            return None
        # Rows of one group repeat its cells, so they count as in the column that groups fix most.
        efficiency = min(sample.efficiency(x, x) for x in matrix.T)
        cells, counts = matrix[first], efficiency * np.bincount(codes.ravel(), sample.weights)
        strength = prior_strength(counts, np.exp(log_prior(cells)), counts.sum(keepdims=True))
        if np.isinf(strength) or not len(seen := np.unique(codes.ravel()[complete])):
            return None
        return cls(cells[seen], counts[seen] / (counts.sum() + strength))

    def agreeing(self, matrix: Array) -> Array:
        """The probability of each cell that agrees with what is known of a row, as (row, cell)."""
        masses = np.tile(self.masses, (len(matrix), 1))
        for column, x in enumerate(matrix.T):
            masses *= self.matches(column, x)
        return masses

    def matches(self, column: int, x: Array) -> Array:
        """Whether each value may be each cell's, as (row, cell)."""
        own = self.cells[:, column]
        return ~(np.abs(x[:, None] - own) > self.tolerance(column))

    def tolerance(self, column: int) -> float:
        """How far rounding may move a value of a column, well short of any other."""
        levels = np.unique(np.nan_to_num(self.cells[:, column]))
        return float(1e-3 * np.diff(levels).min(initial=abs(levels[0]) or 1.0))


def fit_frequency_table(
    fitter: JointFitter,
    log_prior: Callable[[Array], Array],
    matrix: Array,
    filled: Array,
    sample: Sample,
) -> Frequencies | None:
    """The frequencies of the `filled` rows, if all their columns are discrete."""
    if not (fitter.coupled and all(fitter.pooled[c].is_discrete for c in fitter.varying)):
        return None
    # A constant may have missing values too.
    medians = np.concatenate([margin.quantile(np.zeros(1)) for margin in fitter.pooled])
    complete = np.isnan(matrix[:, fitter.varying]).sum(axis=1) == 0
    return Frequencies.fit(np.where(np.isnan(filled), medians, filled), complete, sample, log_prior)
