"""The classifier of formats 1 and 2: vines, linear discriminant analysis and effects of cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.measures import mean_scores
from .._core.normal_mixture import rows_by_pattern
from .._margins.base import Margin
from .._model.density.mixture import Mixture
from .._model.functions import Lookup
from .._model.regression.chain import name_of
from .._stored import stored
from .._utils.typing import Array


@stored("discriminant")
@dataclass(frozen=True, eq=False)
class Discriminant:
    """Linear discriminant analysis on normal scores, and on indicators of the `nominal` columns."""

    margins: tuple[Margin, ...]
    nominal: tuple[int, ...]
    slopes: Array  # (feature, class)
    intercepts: Array
    # The inverse covariance, by which gaps are integrated out. Without it they count as average.
    precision: Array | None = None
    # A score counts as at most this far out.
    reach: float = 4.0
    # A nominal column with at most this many levels has an indicator for each.
    most_indicators: int = 30

    def __post_init__(self) -> None:
        width = self._features(np.zeros((1, len(self.margins)))).shape[1]
        finite = np.isfinite(np.append(self.slopes, self.intercepts)).all()
        if not (
            finite
            and self.slopes.shape == (width, *self.intercepts.shape)
            and 0 < self.reach < np.inf
            and (self.precision is None or _is_positive_definite(self.precision, width))
        ):
            raise ValueError("The shared model's slopes do not fit its features.")

    def log_ratios(self, matrix: Array) -> tuple[Array, Array]:
        """Log densities but for a constant in each row, as (row, class), and what the gaps hide.

        That is the squared Mahalanobis distance lost between a row's two likeliest classes.
        """
        features = self._features(matrix)
        missing, features = np.isnan(features), np.nan_to_num(features)
        ratios, hidden = features @ self.slopes + self.intercepts, np.zeros(len(matrix))
        if self.precision is None:
            return ratios, hidden
        for rows, gaps in rows_by_pattern(missing):
            if gaps.size:
                # Completing the square in the gaps leaves the density of the other features.
                pulls = np.take_along_axis(features[rows] @ self.precision, gaps, axis=1)
                pulls = self.slopes[gaps] - pulls[:, :, None]
                moves = np.linalg.solve(self.precision[gaps[:, :, None], gaps[:, None]], pulls)
                ratios[rows] += 0.5 * (pulls * moves).sum(axis=1)
                rivals = np.argsort(ratios[rows], axis=1)[:, None, -2:]
                pulls, moves = (np.diff(np.take_along_axis(a, rivals, 2)) for a in (pulls, moves))
                hidden[rows] = (pulls * moves).sum(axis=(1, 2))
        return ratios, hidden

    def _features(self, matrix: Array) -> Array:
        return _features(self.margins, self.nominal, matrix, self.reach, self.most_indicators)


@stored("discriminant_rule")
@dataclass(frozen=True, eq=False)
class DiscriminantRule:
    """The weighted margins, trees and `shared` model, plus the effects of cells and gaps.

    The `masked` columns count through those effects alone.
    """

    tree_weights: Array
    shared: Discriminant
    shared_weight: float
    shifts: Array
    effects_of_cells: tuple[Lookup, ...]
    masked: tuple[int, ...]
    soft_cap: float

    def __post_init__(self) -> None:
        if not (
            self.tree_weights.ndim == 1
            and 0 < len(self.tree_weights) <= 21
            and np.isfinite([*self.tree_weights, self.shared_weight, *self.shifts]).all()
            and 0 < self.soft_cap < np.inf
        ):
            raise ValueError("The classes' terms and their weights do not fit together.")

    @property
    def discriminant_weights(self) -> dict[str, float]:
        return {"linear": self.shared_weight}

    def effects(self, names: Sequence[str]) -> list[str]:
        return [name_of(table, names) for table in self.effects_of_cells]

    def takes(self, n_columns: int, n_classes: int) -> bool:
        return (
            all(0 <= column < n_columns for column in self.masked)
            and all(table.n_outputs(2 * n_columns) == n_classes for table in self.effects_of_cells)
            and len(self.shared.margins) == n_columns
            and self.shared.intercepts.shape == self.shifts.shape == (n_classes,)
        )

    def evidence(self, mixtures: Sequence[Mixture], matrix: Array) -> Array:
        seen, gaps, cap = matrix.copy(), np.isnan(matrix), self.soft_cap
        seen[:, list(self.masked)] = np.nan
        n_trees = len(self.tree_weights) - 1
        levels = [mixture.unconfined.log_density_by_level(seen, n_trees) for mixture in mixtures]
        ratios, hidden = self.shared.log_ratios(seen)
        logs = np.dstack([np.stack(levels, axis=1), ratios])
        capped = cap * np.arcsinh((logs - logs.max(axis=1, keepdims=True)) / cap)
        terms = np.dstack([np.diff(capped[:, :, :-1], axis=2, prepend=0), capped[:, :, -1]])
        weights = np.append(self.tree_weights, self.shared_weight)
        evidence = (terms * self._attenuation(hidden)) @ weights + self.shifts
        evidence += sum(
            table.evaluate(np.hstack([matrix, gaps])) for table in self.effects_of_cells
        )
        if not any(min(table.columns) >= matrix.shape[1] for table in self.effects_of_cells):
            evidence *= ~gaps.all(axis=1, keepdims=True)
        return evidence

    def _attenuation(self, hidden: Array) -> Array:
        """The factor on each row's terms that undoes their sharpening, as far as its gaps ask."""
        total, growth = max(self.tree_weights[0] + self.shared_weight, 1.0), 1 + hidden / 4
        factors = growth / np.sqrt(1 + np.pi / 8 * total**2 * hidden * growth)
        return factors.clip(1 / total, 1)[:, None, None]


def _features(
    margins: Sequence[Margin], nominal: Sequence[int], matrix: Array, reach: float, most: int
) -> Array:
    """Features with mean 0, and NaN for a gap."""
    parts = []
    for column, (margin, x) in enumerate(zip(margins, matrix.T, strict=True)):
        if column in nominal and 2 < len(margin.atoms) <= most:
            part = (x[:, None] == margin.atoms) - np.exp(margin.log_density(margin.atoms))
        else:
            part = mean_scores(margin.encode(x)).clip(-reach, reach)[:, None]
        parts.append(np.where(np.isnan(x)[:, None], np.nan, part))
    return np.hstack(parts)


def _is_positive_definite(matrix: Array, size: int) -> bool:
    shaped = matrix.shape == (size, size) and np.all(np.abs(matrix) < 1e6)
    return bool(shaped and np.linalg.eigvalsh(matrix + matrix.T).min() > 0)
