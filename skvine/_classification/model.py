"""One joint distribution for each class, and how they combine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model.density.mixture import N_DRAWS, Mixture
from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .discriminant import Discriminant
from .tempering import averaged, capped, vine_terms

# Trees beyond this many share the last weight.
MOST_WEIGHTED_TREES = 20


class Rule(ABC):
    """A way to turn the classes' densities into evidence, other than Bayes' rule as it stands."""

    tree_weights: Array

    @property
    @abstractmethod
    def discriminant_weights(self) -> dict[str, float]:
        """Each shared term's weight, by name."""

    @abstractmethod
    def effects(self, names: Sequence[str]) -> list[str]:
        """What a summary lists as inputs beyond the features, which have these `names`."""

    @abstractmethod
    def takes(self, n_columns: int, n_classes: int) -> bool:
        """Whether the rule is of so many columns and classes."""

    @abstractmethod
    def evidence(self, mixtures: Sequence[Mixture], matrix: Array) -> Array:
        """What stands for the log densities, as (row, class)."""


@stored("weighted_sum")
@dataclass(frozen=True, eq=False)
class WeightedSum(Rule):
    """The margins, each tree and each `shared` term by its weight, and an intercept for each class.

    The `shares` are the classes' in training.
    """

    tree_weights: Array
    shared: Discriminant | None
    shared_weights: Array
    shifts: Array
    shares: Array

    def __post_init__(self) -> None:
        if not (
            self.tree_weights.ndim == 1
            and 0 < len(self.tree_weights) <= MOST_WEIGHTED_TREES + 1
            and self.shared_weights.shape == (len(self.shared.names) if self.shared else 0,)
            and self.shifts.shape == self.shares.shape
            and np.all(self.shares > 0)
            and np.isfinite([*self.tree_weights, *self.shared_weights, *self.shifts]).all()
        ):
            raise ValueError("The classes' terms and their weights do not fit together.")

    @property
    def discriminant_weights(self) -> dict[str, float]:
        names = self.shared.names if self.shared else ()
        return dict(zip(names, self.shared_weights.tolist(), strict=True))

    def effects(self, names: Sequence[str]) -> list[str]:
        return self.shared.effects(names) if self.shared else []

    def takes(self, n_columns: int, n_classes: int) -> bool:
        shared = self.shared is None or self.shared.takes(n_columns, n_classes)
        return shared and self.shares.shape == (n_classes,)

    def evidence(self, mixtures: Sequence[Mixture], matrix: Array) -> Array:
        n_trees = len(self.tree_weights) - 1
        total = vine_terms(mixtures, matrix, n_trees, N_DRAWS) @ self.tree_weights + self.shifts
        if self.shared:
            missing = self.shared.features.has_missing(matrix)
            for rows, n_draws in (~missing, 1), (missing, N_DRAWS):
                if rows.any():
                    total[rows] = self._with(self.shared, total[rows], matrix[rows], n_draws)
        if self.shared and self.shared.missing_effects:
            return total
        # Unless missing values were news in training, a row with nothing known keeps the prior.
        return total * ~np.isnan(matrix).all(axis=1, keepdims=True)

    def _with(self, shared: Discriminant, vines: Array, matrix: Array, n_draws: int) -> Array:
        log_shares = np.log(self.shares)

        def piece(rows: slice) -> Array:
            scores = capped(shared.scores(matrix[rows], n_draws)) @ self.shared_weights
            return averaged(scores + vines[rows, None] + log_shares) - log_shares

        return in_chunks(piece, len(matrix), 8 * n_draws * len(log_shares))


@stored("class_model")
@dataclass(frozen=True, eq=False)
class ClassModel:
    """A class with no rows has no mixture, and a prior of 0. With no `rule`, it is Bayes'."""

    mixtures: tuple[Mixture | None, ...]
    priors: Array
    rule: Rule | None

    def __post_init__(self) -> None:
        if not (
            self.priors.shape == (len(self.mixtures),)
            and np.all(self.priors >= 0)
            and abs(self.priors.sum() - 1) < 1e-6
            and all(m or not prior for m, prior in zip(self.mixtures, self.priors, strict=True))
            and len({len(mixture.order) for mixture in self.mixtures if mixture}) == 1
            and (not self.rule or self.rule.takes(self.n_columns, sum(map(bool, self.mixtures))))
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
        if self.rule:
            evidence = self.rule.evidence(mixtures, matrix)
        else:
            evidence = np.column_stack([mixture.log_density(matrix) for mixture in mixtures])
        scores = np.full((len(matrix), len(self.mixtures)), -np.inf)
        with np.errstate(divide="ignore"):
            scores[:, present] = evidence + np.log(self.priors[present])
        return scores
