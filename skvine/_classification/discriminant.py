"""The terms that all classes share: models of the class given the features.

They steady the vines where a class has few rows, and draw the sharp boundaries that densities
fitted one class at a time miss.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .._density.fitter import JointFitter
from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .curved import CurvedTerms
from .densities import Labelled
from .features import Features
from .folds import HELD_OUT_DRAWS, HeldOut
from .linear import LinearTerm, fit_linear
from .tempering import capped

DiscriminantName: TypeAlias = Literal["linear", "auto"] | None


@stored("shared_terms")
@dataclass(frozen=True, eq=False)
class Discriminant:
    """The linear term and, if asked for, the kernel and the trees."""

    features: Features
    linear: LinearTerm
    curved: CurvedTerms | None

    @property
    def names(self) -> tuple[str, ...]:
        """What each term is called."""
        return ("linear", "kernel", "trees") if self.curved else ("linear",)

    @property
    def missing_effects(self) -> list[int]:
        """The columns whose being missing is an input."""
        columns = self.features.columns
        return sorted(columns[k] for k in self.linear.missing_effects(len(columns)))

    def effects(self, names: Sequence[str]) -> list[str]:
        """The linear term's indicators of missing values and its interactions, in words."""
        own = [names[column] for column in self.features.columns]
        interactions = [table.name(own) for table in self.linear.effects if len(table.columns) > 1]
        return [*(f"{names[column]} is missing" for column in self.missing_effects), *interactions]

    def takes(self, n_columns: int, n_classes: int) -> bool:
        """Whether the terms are of so many columns and classes."""
        size = len(self.features.columns)
        return (
            all(column < n_columns for column in self.features.columns)
            and self.linear.takes(size, n_classes)
            and (self.curved is None or self.curved.takes(size, n_classes))
        )

    def scores(self, matrix: Array, n_draws: int) -> Array:
        """The scores for each draw of the missing values, as (row, draw, class, term)."""

        def piece(rows: slice) -> Array:
            x = self.features.complete(matrix[rows], n_draws)
            curved = [self.curved.scores(x)] if self.curved else []
            scores = np.dstack([self.linear.scores(x), *curved])
            return scores.reshape(-1, n_draws, *scores.shape[1:])

        width = 8 * matrix.shape[1] + (4 * len(self.curved.inputs) if self.curved else 0)
        return in_chunks(piece, len(matrix), n_draws * width)


def fit_shared_terms(
    joint: JointFitter,
    rows: Labelled,
    filled: Labelled,
    held: HeldOut,
    name: DiscriminantName,
    nominal: Collection[int],
) -> tuple[Discriminant | None, Array]:
    """The terms, and the capped scores of the rows that are judged, as (row, draw, class, term).

    `filled` has a draw from the row's own class for each missing value. That keeps the slopes of
    whole rows, but it would give the class away where a row is judged.
    """
    if name is None:
        return None, np.empty((held.judged.sum(), 1, len(held.shares), 0))
    matrix, margins = rows.matrix[held.rows], [margin.unconfined() for margin in joint.pooled]
    features = Features.fit(matrix, held.sample, margins, joint.uncoupled, nominal, joint.seed)
    labelled = [k for k, column in enumerate(features.columns) if column in nominal]
    discrete = [k for k, own in enumerate(features.margins) if own.is_discrete and own.n_params]
    x = features.complete(matrix)
    drawn = features.complete(filled.matrix[held.rows])._replace(missing=x.missing)
    linear, *refits = fit_linear(drawn, held, labelled, discrete)
    n_draws = HELD_OUT_DRAWS if features.has_missing(matrix).any() else 1
    scores, curved = np.zeros((held.judged.sum(), n_draws, len(held.shares), 1)), None
    for out, refit in zip(held.masks, refits, strict=True):
        scores[out[held.judged]] = Discriminant(features, refit, None).scores(matrix[out], n_draws)
    if name == "auto" and (
        fit := CurvedTerms.cross_fit(x, held, labelled, joint.seed, joint.options.n_jobs)
    ):
        curved, more = fit[0], fit[1][held.judged, None].repeat(n_draws, axis=1)
        scores = np.concatenate([scores, more], axis=3)
    return Discriminant(features, linear, curved), capped(scores)
