"""The Gaussian copula model that all classes share, but for their means.

It has few parameters, so it steadies the vines where a class has few rows, and it draws the flat
boundaries that densities fitted one class at a time miss.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.measures import mean_scores
from .._core.normal_mixture import rows_by_gaps
from .._margins import Margin
from .._stored import stored
from .._utils.typing import Array

# Added to the variances, along with more where the features are many for the rows.
_SHRINKAGE = 0.01
_REACH = 4.0
_MOST_INDICATORS = 30
# The precision matrix is stored only up to this size.
_MOST_FEATURES = 300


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
    reach: float = _REACH
    # A nominal column with at most this many levels has an indicator for each.
    most_indicators: int = _MOST_INDICATORS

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

    @classmethod
    def fit(
        cls,
        margins: Sequence[Margin],
        nominal: Sequence[int],
        matrix: Array,
        labels: Array,
        weights: Array,
        independent: bool,
    ) -> Discriminant:
        """Fit to labels from 0, each of which has a row."""
        features = np.nan_to_num(_features(margins, nominal, matrix, _REACH, _MOST_INDICATORS))
        members = np.equal.outer(np.arange(labels.max() + 1), labels) * weights
        means = members @ features / members.sum(axis=1, keepdims=True)
        within = features - means[labels]
        covariance = (within.T * weights) @ within / weights.sum()
        if independent:
            covariance = np.diag(covariance.diagonal())
        shrinkage = _SHRINKAGE + np.count_nonzero(covariance.diagonal()) / weights.sum() / 5
        precision = np.linalg.inv(covariance + shrinkage * np.eye(len(covariance)))
        slopes, kept = precision @ means.T, precision if len(precision) <= _MOST_FEATURES else None
        return cls(tuple(margins), tuple(nominal), slopes, -0.5 * (means.T * slopes).sum(0), kept)

    def log_ratios(self, matrix: Array) -> tuple[Array, Array]:
        """Log densities but for a constant in each row, as (row, class), and what the gaps hide.

        That is the squared Mahalanobis distance lost between a row's two likeliest classes.
        """
        features = self._features(matrix)
        missing, features = np.isnan(features), np.nan_to_num(features)
        ratios, hidden = features @ self.slopes + self.intercepts, np.zeros(len(matrix))
        if self.precision is None:
            return ratios, hidden
        for rows, gaps in rows_by_gaps(missing):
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
