"""Fit a detector: set remote rows aside, let a pilot fit judge them, and fit to all that pass."""

from dataclasses import replace

import numpy as np

from .._data.dataset import Dataset
from .._density.fitter import JointFitter
from .._density.fitting import fit_density
from .._model.density.mixture import Mixture
from .._synthetic import Rules
from .._utils.typing import Array
from .neighbours import Neighbours
from .scoring import Scorer
from .trimming import central_rows, formula_results

# The pilot fit does not see one of so many folds.
_N_FOLDS = 3
# A remote row comes back if it scores above this share of the held-out central ones. On the
# outlier benchmark, 1% would lose 0.008 of AUC with contaminated rows and gain 0.005 with clean.
_READMITTED = 0.5
# The fence lies this many times as far under the median as the first decile does. On the corpus,
# 2 would flag 1% more of the ordinary rows.
_FENCE = 2.5
# Where the scores' tail is short, that is beyond all of them. So it moves up to this share.
_LEAST_SHARE = 0.01
# Scores may all tie, so an outlier is also this much less likely than the median row.
_LEAST_DROP = np.log(50)


def fit_scorer(
    fitter: JointFitter, data: Dataset, horizons: Array, share: float | None
) -> tuple[Scorer, float]:
    """The scorer, and the score under which lies a `share` of the rows; for None, a fence."""
    matrix, sample = data.matrix, data.sample
    kept, offset = central_rows(matrix, sample, fitter.profiles, share or 0), None
    neighbours = Neighbours.fit(matrix, sample, fitter.profiles)
    rows, folds, pieces = sample.split(_N_FOLDS, fitter.seed)
    seen, held = kept[rows] & (folds > 0), kept[rows] & (folds == 0)
    if seen.any() and held.any():
        pilot = Scorer(
            *_fit(fitter, data.take(rows[seen], pieces.take(seen))), horizons, neighbours
        )
        # The held-out central rows stand for all the central ones.
        weights = pieces.weights * np.where(
            held, pieces.take(seen | held).size / pieces.take(held).size, 1
        )
        scores = np.full(len(rows), -np.inf)
        scores[~seen] = pilot.scores(matrix[rows[~seen]])
        offset = _threshold(scores[~seen], weights[~seen], share)
        kept[rows[scores > max(offset, _cut(scores[held], weights[held], _READMITTED))]] = True
    scorer = Scorer(*_fit(fitter, data.take(kept)), horizons, neighbours)
    if share or offset is None:
        offset = _threshold(scorer.scores(matrix), sample.weights, share)
    return scorer, offset


def _fit(fitter: JointFitter, data: Dataset) -> tuple[Mixture, Rules]:
    matrix, sample = data.matrix, data.sample
    results = formula_results(matrix, sample, fitter.profiles)
    fitter = replace(fitter, pooled=fitter.margins(matrix, sample), uncoupled=results)
    mixture, filled = fit_density(fitter, data)
    return mixture, Rules.fit(mixture, fitter, matrix, filled, sample, heaping=False)


def _threshold(scores: Array, weights: Array, share: float | None) -> float:
    """Quartiles would say little of the scores' long lower tail, so the fence takes a decile."""
    if share is not None:
        return _cut(scores, weights, share)
    lowest, decile, median = (_cut(scores, weights, level) for level in (_LEAST_SHARE, 0.1, 0.5))
    return float(min(max(median - _FENCE * (median - decile), lowest), median - _LEAST_DROP))


def _cut(scores: Array, weights: Array, share: float) -> float:
    """A value between two scores, under which lies as nearly as can be that share of the weight."""
    values, codes = np.unique(scores, return_inverse=True)
    below = np.append(0, np.bincount(codes, weights).cumsum()[:-1]) / weights.sum()
    place = np.abs(below - share).round(12).argmin()
    return float((values[place] + (values[place - 1] if place else values[0] - 1)) / 2)
