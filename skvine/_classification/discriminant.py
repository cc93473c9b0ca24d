"""The Gaussian copula model that all classes share, but for their means.

It has few parameters, so it steadies the vines where a class has few rows, and it draws the flat
boundaries that densities fitted one class at a time miss.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._core.measures import mean_scores
from .._margins import Margin
from .._stored import stored
from .._utils.typing import Array

# Added to the variances, along with more where the features are many for the rows.
_SHRINKAGE = 0.01
_REACH = 4.0
_MOST_INDICATORS = 30


@stored("discriminant")
@dataclass(frozen=True, eq=False)
class Discriminant:
    """Linear discriminant analysis on normal scores, and on indicators of the `nominal` columns."""

    margins: tuple[Margin, ...]
    nominal: tuple[int, ...]
    slopes: Array  # (feature, class)
    intercepts: Array

    def __post_init__(self) -> None:
        width = _features(self.margins, self.nominal, np.zeros((1, len(self.margins)))).shape[1]
        finite = np.isfinite(np.append(self.slopes, self.intercepts)).all()
        if not (finite and self.slopes.shape == (width, *self.intercepts.shape)):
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
        features = _features(margins, nominal, matrix)
        members = np.equal.outer(np.arange(labels.max() + 1), labels) * weights
        means = members @ features / members.sum(axis=1, keepdims=True)
        within = features - means[labels]
        covariance = (within.T * weights) @ within / weights.sum()
        if independent:
            covariance = np.diag(covariance.diagonal())
        shrinkage = _SHRINKAGE + np.count_nonzero(covariance.diagonal()) / weights.sum() / 20
        slopes = np.linalg.solve(covariance + shrinkage * np.eye(len(covariance)), means.T)
        return cls(tuple(margins), tuple(nominal), slopes, -0.5 * (means.T * slopes).sum(axis=0))

    def log_ratios(self, matrix: Array) -> Array:
        """Log densities but for a constant in each row, as (row, class)."""
        return _features(self.margins, self.nominal, matrix) @ self.slopes + self.intercepts


def _features(margins: Sequence[Margin], nominal: Sequence[int], matrix: Array) -> Array:
    """Features with mean 0, which is also what a missing value gets."""
    parts = []
    for column, (margin, x) in enumerate(zip(margins, matrix.T, strict=True)):
        if column in nominal and 2 < len(margin.atoms) <= _MOST_INDICATORS:
            shares = np.exp(margin.log_density(margin.atoms))
            parts.append(((x[:, None] == margin.atoms) - shares) * ~np.isnan(x)[:, None])
        else:
            parts.append(mean_scores(margin.encode(x)).clip(-_REACH, _REACH)[:, None])
    return np.hstack(parts)
