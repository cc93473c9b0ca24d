"""One joint distribution for each class, and how they combine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import log_softmax, softmax

from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .class_features import ClassFeatures
from .density.mixture import Mixture
from .density.simulation import simulate
from .functions import Function, are_finite

_MOST_DRAWS = 4096
# The importances try each feature on so many rows, which give a share to about 0.02. On a wide
# table they take fewer, to predict about so many in all.
_MOST_ROWS, _LEAST_ROWS, _ROWS_IN_ALL = 500, 32, 10_000


class Rule(Protocol):
    """A way to turn the classes' densities into evidence, other than Bayes' rule as it stands."""

    @property
    def tree_weights(self) -> Array:
        """The weight of the margins, and then of each tree. The last is also for all later ones."""

    @property
    def discriminant_weights(self) -> dict[str, float]:
        """Each shared term's weight, by name."""

    def effects(self, names: Sequence[str]) -> list[str]:
        """What a summary lists as inputs beyond the features, which have these `names`."""

    def takes(self, n_columns: int, n_classes: int) -> bool:
        """Whether the rule is of so many columns and classes."""

    def evidence(self, mixtures: Sequence[Mixture], matrix: Array) -> Array:
        """What stands for the log densities, as (row, class)."""


@stored("log_linear_pool")
@dataclass(frozen=True, eq=False)
class LogLinearPool:
    """A weighted sum of the margins', each tree's and each term's scores, plus `intercepts`.

    The `terms` are functions of the `features`' table, with an output for each class. Scores are
    softly capped at `cap`. The `shares` are the classes' in training, and missing values are
    integrated out by `n_draws` draws. Only older models have intercepts other than 0.
    """

    tree_weights: Array
    features: ClassFeatures | None
    terms: tuple[Function, ...]
    names: tuple[str, ...]
    term_weights: Array
    intercepts: Array
    shares: Array
    cap: float
    n_draws: int

    def __post_init__(self) -> None:
        if not (
            self.tree_weights.shape == (self.tree_weights.size,) != (0,)
            and self.term_weights.shape == (len(self.terms),) == (len(self.names),)
            and (self.features is None) == (not self.terms)
            and self.intercepts.shape == self.shares.shape
            and np.all(self.shares > 0)
            and are_finite(self.tree_weights, self.term_weights, self.intercepts)
            and 1e-3 < self.cap < 1e6
            and 1 < self.n_draws <= _MOST_DRAWS
            and self.n_draws.bit_count() == 1
        ):
            raise ValueError("The classes' terms and their weights do not fit together.")

    @property
    def discriminant_weights(self) -> dict[str, float]:
        return dict(zip(self.names, self.term_weights.tolist(), strict=True))

    def effects(self, names: Sequence[str]) -> list[str]:
        return self.features.effects(self.terms, names) if self.features else []

    def takes(self, n_columns: int, n_classes: int) -> bool:
        width = self.features.table_width(n_columns) if self.features else 0
        outputs = {term.n_outputs(width) for term in self.terms}
        return outputs <= {n_classes} and self.shares.shape == (n_classes,)

    def evidence(self, mixtures: Sequence[Mixture], matrix: Array) -> Array:
        scores = vine_scores(mixtures, matrix, len(self.tree_weights) - 1, self.n_draws, self.cap)
        total = scores @ self.tree_weights + self.intercepts
        if features := self.features:
            missing = features.has_missing(matrix)
            for rows, n_draws in (~missing, 1), (missing, self.n_draws):
                if rows.any():
                    total[rows] = self._with_terms(features, total[rows], matrix[rows], n_draws)
            if features.missing_effects(self.terms):
                return total
        # Unless being missing told something in training, an empty row keeps the prior.
        return total * ~np.isnan(matrix).all(axis=1, keepdims=True)

    def _with_terms(
        self, features: ClassFeatures, vines: Array, matrix: Array, n_draws: int
    ) -> Array:
        """The evidence of the `vines`, as (row, class), with that of the terms added."""
        log_shares = np.log(self.shares)

        def piece(rows: slice) -> Array:
            scores = capped(features.scores(self.terms, matrix[rows], n_draws), self.cap)
            scores = scores @ self.term_weights + vines[rows, None] + log_shares
            return mean_log_probabilities(scores) - log_shares

        return in_chunks(piece, len(matrix), 8 * n_draws * len(log_shares))


def capped(scores: Array, cap: float) -> Array:
    """Scores of shape (..., class, term), with each class's lag behind the best softly capped."""
    return cap * np.arcsinh((scores - scores.max(axis=-2, keepdims=True)) / cap)


def mean_log_probabilities(scores: Array) -> Array:
    """Log probabilities, as (row, class), from scores of shape (row, draw, class).

    It is the probabilities that are averaged: the mean score would be overconfident.
    """
    return np.logaddexp.reduce(log_softmax(scores, axis=2), axis=1) - np.log(scores.shape[1])


def vine_scores(
    mixtures: Sequence[Mixture], matrix: Array, n_trees: int, n_draws: int, cap: float
) -> Array:
    """What the margins and then each tree add to the log densities, as (row, class, term)."""
    levels = [m.unconfined.log_density_by_level(matrix, n_trees, n_draws) for m in mixtures]
    return np.diff(capped(np.stack(levels, axis=1), cap), axis=2, prepend=0)


@stored("class_model")
@dataclass(frozen=True, eq=False)
class Classifier:
    """A class with no rows has no mixture, and a prior of 0. With no `rule`, it is Bayes'.

    `information` is for the summary: each feature's share of the class's entropy that it removes,
    which may have been measured on `held_out` rows. `missing_shares` has each feature's share of
    missing values in each class that has a mixture, as (class, feature).
    """

    mixtures: tuple[Mixture | None, ...]
    priors: Array
    rule: Rule | None
    information: Array
    held_out: bool
    missing_shares: Array | None = None

    def __post_init__(self) -> None:
        if not (
            self.priors.shape == (len(self.mixtures),)
            and np.all(self.priors >= 0)
            and abs(self.priors.sum() - 1) < 1e-6
            and all(m or not prior for m, prior in zip(self.mixtures, self.priors, strict=True))
            and len({len(mixture.order) for mixture in self.mixtures if mixture}) == 1
            and (not self.rule or self.rule.takes(*self._sizes[::-1]))
            and self.information.shape == (self.n_columns,)
            and (self.missing_shares is None or self.missing_shares.shape == self._sizes)
        ):
            raise ValueError("The classes' densities, priors and weights do not fit together.")

    @property
    def n_columns(self) -> int:
        """Number of features."""
        return next(mixture.n_columns for mixture in self.mixtures if mixture)

    @property
    def _sizes(self) -> tuple[int, int]:
        """The numbers of classes that have a mixture, and of features."""
        return sum(map(bool, self.mixtures)), self.n_columns

    @property
    def width(self) -> int:
        """About how many numbers a prediction keeps for each row."""
        return 80 * len(self.mixtures)

    @cached_property
    def importances(self) -> Array:
        """Each feature's share of the change in the probabilities on taking another row's value."""
        rng, rule = np.random.default_rng(0), self.rule
        rows, weights = self._drawn_rows(rng)
        marks = (rng.permutation(len(rows)) + 0.5) / len(rows)
        others = rows[weights.cumsum().searchsorted(marks)]
        # Both predictions take the same draws of a missing value, so few will do.
        light = replace(rule, n_draws=2) if isinstance(rule, LogLinearPool) else rule
        model, columns = replace(self, rule=light), np.arange(self.n_columns)

        def piece(part: slice) -> Array:
            swapped, row = np.divmod(np.arange(part.start, part.stop), len(rows))
            mixed = np.where(swapped[:, None] - 1 == columns, others[row], rows[row])
            return softmax(model.scores(mixed), axis=1)

        found = in_chunks(piece, (len(columns) + 1) * len(rows), self.width + len(columns))
        before, *after = found.reshape(len(columns) + 1, len(rows), -1)
        # Rounding error is no change.
        changes = np.abs(after - before).sum(axis=2).round(12) @ weights
        return changes / (changes.sum() or 1)

    def _drawn_rows(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """As many draws from each class, with its missing values, and their probabilities."""
        pairs = [pair for pair in zip(self.mixtures, self.priors, strict=True) if pair[0]]
        total = np.clip(_ROWS_IN_ALL // self.n_columns, _LEAST_ROWS, _MOST_ROWS)
        count = int(np.ceil(total / len(pairs)))
        rows = np.vstack([simulate(m, count, rng, {}, quasi=True) for m, _ in pairs if m])
        if self.missing_shares is not None:
            rows[rng.random(rows.shape) < self.missing_shares.repeat(count, axis=0)] = np.nan
        return rows, np.repeat([prior / count for _, prior in pairs], count)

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
