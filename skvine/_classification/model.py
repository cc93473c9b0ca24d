"""One joint distribution for each class, and how they combine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._density.mixture import N_DRAWS, Mixture
from .._rows.cell_effects import CellTable
from .._stored import stored
from .._utils.typing import Array
from .discriminant import Discriminant
from .tempering import SOFT_CAP, bluntness, tempered_terms

# Trees beyond this many share the last weight.
MOST_WEIGHTED_TREES = 20


@stored("class_model")
@dataclass(frozen=True, eq=False)
class ClassModel:
    """A class with no rows has no mixture, and a prior of 0.

    `weights` has one for the margins, one for each tree, and one for the `shared` model. Without
    that model there are none, and the rule is Bayes' as it stands. The `effects` of cells and gaps
    are added to the classes' scores, and the `masked` columns count through those alone.
    """

    mixtures: tuple[Mixture | None, ...]
    priors: Array
    shared: Discriminant | None
    weights: Array
    shifts: Array
    effects: tuple[CellTable, ...] = ()
    masked: tuple[int, ...] = ()
    soft_cap: float = SOFT_CAP

    def __post_init__(self) -> None:
        n_present = sum(map(bool, self.mixtures))
        looked_up = [column for table in self.effects for column in table.columns]
        if not (
            self.priors.shape == self.shifts.shape == (len(self.mixtures),)
            and np.all(self.priors >= 0)
            and abs(self.priors.sum() - 1) < 1e-6
            and all(m or not prior for m, prior in zip(self.mixtures, self.priors, strict=True))
            and len({len(mixture.order) for mixture in self.mixtures if mixture}) == 1
            and np.isfinite(np.append(self.weights, self.shifts)).all()
            and self.weights.ndim == 1
            and all(0 <= column < self.n_columns for column in (*looked_up, *self.masked))
            and all(table.values.shape[1] == n_present for table in self.effects)
            and 0 < self.soft_cap < np.inf
            and (
                self.shared is None
                or (
                    2 <= len(self.weights) <= MOST_WEIGHTED_TREES + 2
                    and len(self.shared.margins) == self.n_columns
                    and len(self.shared.intercepts) == n_present
                )
            )
        ):
            raise ValueError("The classes' densities, priors and weights do not fit together.")

    @property
    def n_columns(self) -> int:
        """Number of features."""
        return next(mixture.n_columns for mixture in self.mixtures if mixture)

    @property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        return 4 * len(self.mixtures) * MOST_WEIGHTED_TREES

    def scores(self, matrix: Array) -> Array:
        """Log probabilities but for a constant in each row, as (row, class)."""
        present = np.flatnonzero([mixture is not None for mixture in self.mixtures])
        mixtures = [mixture for mixture in self.mixtures if mixture]
        if self.shared is None:
            evidence = by_level(mixtures, matrix, 0)[:, :, 0]
        else:
            seen, gaps = without(matrix, self.masked), np.isnan(matrix)
            levels = by_level([own.unconfined for own in mixtures], seen, len(self.weights) - 2)
            ratios, hidden = self.shared.log_ratios(seen)
            terms = tempered_terms(levels, ratios, self.soft_cap) * bluntness(self.weights, hidden)
            evidence = terms @ self.weights + self.shifts[present]
            evidence += sum(table.look_up(matrix, gaps) for table in self.effects)
            # A row with nothing known keeps the prior, unless that is news in itself.
            if not any(table.on_gaps for table in self.effects):
                evidence *= ~gaps.all(axis=1, keepdims=True)
        scores = np.full((len(matrix), len(self.mixtures)), -np.inf)
        with np.errstate(divide="ignore"):
            scores[:, present] = evidence + np.log(self.priors[present])
        return scores


def by_level(
    mixtures: Sequence[Mixture], matrix: Array, n_trees: int, n_draws: int = N_DRAWS
) -> Array:
    """Log densities as (row, class, truncation level)."""
    return np.stack(
        [own.log_density_by_level(matrix, n_trees, n_draws) for own in mixtures], axis=1
    )


def without(matrix: Array, columns: Sequence[int]) -> Array:
    """The matrix with some columns missing."""
    return (
        np.where(np.isin(np.arange(matrix.shape[1]), columns), np.nan, matrix)
        if columns
        else matrix
    )
