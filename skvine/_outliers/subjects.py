"""Panels: a known subject's row is judged by that subject's other rows, and a new one's by all.

A subject is a level of any key: a column whose levels shift the other columns.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._density.fitter import JointFitter
from .._density.level_fitting import search_keys
from .._density.mixing import fit_mixture
from .._margins.base import Absent
from .._margins.missing import MOST_COLUMNS
from .._rows import Sample
from .._utils.typing import Array
from .neighbours import Neighbours
from .scoring import Newcomers, unit_free
from .threshold import cut, fence

# A subject's neighbours are looked for outside its own of so many folds.
_N_FOLDS = 3


class Panel(NamedTuple):
    """The columns that are `keys`, and each row's normal scores less its subjects' medians."""

    keys: list[int]
    residuals: Array

    @classmethod
    def find(cls, fitter: JointFitter, matrix: Array, sample: Sample) -> Panel:
        """With no keys if the table is no panel."""
        if not 0 < len(fitter.coupled) <= MOST_COLUMNS:
            return cls([], matrix)
        rng = np.random.default_rng(fitter.seed)
        keys, shifted, scores = search_keys(fitter, fitter.pooled, matrix, sample, rng)
        residuals = np.where(np.isnan(matrix), np.nan, scores)
        for key in keys:
            for column in shifted:
                known = ~np.isnan(matrix[:, key] + residuals[:, column])
                codes = np.unique(matrix[known, key], return_inverse=True)[1]
                residuals[known, column] -= _median_of_others(residuals[known, column], codes)
                residuals[~known, column] = np.nan
        residuals[:, keys] = np.nan
        return cls(keys, residuals)


def _median_of_others(x: Array, codes: Array) -> Array:
    """For each value, the nearest median of the others with its code; NaN if they are under two."""
    order, sizes = np.lexsort((x, codes)), np.bincount(codes)
    first, others, place = (sizes.cumsum() - sizes)[codes], sizes[codes] - 1, np.argsort(order)
    middle = first + np.array([(others - 1) // 2, others // 2])
    low, high = x[order].take(middle + (middle >= place), mode="clip")
    return np.where(others > 1, x.clip(low, high), np.nan)


def fit_newcomers(
    fitter: JointFitter, key: int, matrix: Array, sample: Sample, rows: Array, known: Array
) -> Newcomers:
    """What scores a new subject, from a complete `matrix` whose `rows` have the `known` scores.

    A new subject is like none of the others. So this vine counts each subject's rows as a group,
    which keeps it from learning where each lies. Its scores are then moved up, until neither their
    median nor their fence lies under the known subjects'.
    """
    subjects = np.unique(matrix[:, key], return_inverse=True)[1]
    sample = replace(sample, groups=subjects, blocks=None)
    matrix = np.where(np.arange(matrix.shape[1]) == key, np.nan, matrix)
    pooled = [Absent() if column == key else margin for column, margin in enumerate(fitter.pooled)]
    mixture = fit_mixture(replace(fitter, pooled=pooled, n_components=1), matrix, sample)
    scores, folds = unit_free(mixture, matrix[rows]), sample.split(_N_FOLDS, fitter.seed).folds
    for fold in np.unique(folds[rows]):
        rest, out = folds != fold, folds[rows] == fold
        if rest.any() and (
            near := Neighbours.fit(matrix[rest], sample.take(rest), fitter.profiles)
        ):
            scores[out] += near.log_density(matrix[rows[out]])
    even = np.ones(len(rows))
    shift = max(
        cut(known, even, 0.5) - cut(scores, even, 0.5), fence(known, even) - fence(scores, even)
    )
    return mixture, Neighbours.fit(matrix, sample, fitter.profiles), shift
