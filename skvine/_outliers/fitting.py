"""Fit a detector: set remote rows aside, let a pilot fit judge them, and fit to all that pass."""

from dataclasses import replace

import numpy as np

from .._data.dataset import Dataset
from .._density.fitter import JointFitter
from .._density.fitting import fit_density
from .._model.functions import Lookup
from .._synthetic import Rules
from .._utils.typing import Array
from .labels import allowed, fit_allowances, label_columns
from .neighbours import Neighbours
from .scoring import Scorer, unit_free
from .subjects import Panel, fit_newcomers
from .threshold import cut, fence
from .trimming import central_rows, formula_results

# The pilot fit does not see one of so many folds.
_N_FOLDS = 3
# A remote row comes back if it scores above this share of the held-out central ones. On the
# outlier benchmark, 1% would lose 0.008 of AUC with contaminated rows and gain 0.005 with clean.
_READMITTED = 0.5
# Enough rows for a fence, and for the mean score of a label that one row in 200 has.
_FENCE_ROWS, _LABELLED_ROWS = 500, 2000


def fit_scorer(
    fitter: JointFitter, data: Dataset, horizons: Array, share: float | None
) -> tuple[Scorer, float]:
    """The scorer, and the score under which lies a `share` of the rows; for None, a fence."""

    def threshold(scores: Array, weights: Array) -> float:
        return cut(scores, weights, share) if share else fence(scores, weights)

    matrix, sample = data.matrix, data.sample
    panel, offset, allowances = Panel.find(fitter, matrix, sample), None, tuple[Lookup, ...]()
    kept = central_rows(matrix, sample, fitter.profiles, panel, share or 0)
    # The vine leaves out all doubtful rows, and the neighbours only those that the pilot flags.
    unflagged = kept.copy()
    strata = matrix[:, panel.keys[0]] if panel.keys else None
    rows, folds, pieces = sample.split(_N_FOLDS, fitter.seed, strata)
    seen, held = kept[rows] & (folds > 0), kept[rows] & (folds == 0)
    if seen.any() and held.any():
        part = data.take(rows[seen], pieces.take(seen))
        pilot = _fit(fitter, part, part, horizons)[0]
        allowances = _allowances(fitter, pilot, data.take(kept))
        # The held-out central rows stand for all the central ones.
        weights = pieces.weights * np.where(
            held, pieces.take(seen | held).size / pieces.take(held).size, 1
        )
        scores = np.full(len(rows), -np.inf)
        scores[~seen] = pilot.scores(matrix[rows[~seen]]) + allowed(allowances, matrix[rows[~seen]])
        offset = threshold(scores[~seen], weights[~seen])
        unflagged[rows[scores > offset]] = True
        kept[rows[scores > max(offset, cut(scores[held], weights[held], _READMITTED))]] = True
    scorer, highest = _fit(fitter, data.take(kept), data.take(unflagged), horizons)
    scorer = replace(scorer, allowances=allowances)
    if share or offset is None:
        return scorer, threshold(scorer.scores(matrix), sample.weights)
    return scorer, min(offset, highest)


def _fit(
    fitter: JointFitter, data: Dataset, near: Dataset, horizons: Array
) -> tuple[Scorer, float]:
    """A scorer of the `data`, with the rows `near` as its neighbours; and a limit for its fence.

    Where whole subjects are held out, their scores set no fence for the rows of known subjects. The
    limit is that of the training rows, and is infinite if there are no subjects.
    """
    matrix, sample = data.matrix, data.sample
    results = formula_results(matrix, sample, fitter.profiles)
    fitter = replace(fitter, pooled=fitter.margins(matrix, sample), uncoupled=results)
    mixture, filled = fit_density(fitter, data)
    rules = Rules.fit(mixture, fitter, matrix, filled, sample, heaping=False)
    neighbours = Neighbours.fit(near.matrix, near.sample, fitter.profiles)
    if not (levels := mixture.level_vine):
        return Scorer(mixture, rules, horizons, neighbours), np.inf
    # The plain vine's share is that of the rows that are unlike their subject's. Where those are
    # rare they are what is sought, and it must not excuse them. A large share survives squaring.
    levels = replace(levels, share=1 - max((1 - levels.share) ** 2, 1e-12))
    mixture, rows = replace(mixture, level_vine=levels), sample.evenly(_FENCE_ROWS)
    known = unit_free(mixture, filled[rows], neighbours)
    newcomers = fit_newcomers(fitter, levels.keys[0], filled, sample, rows, known)
    scorer = Scorer(mixture, rules, horizons, neighbours, newcomers=newcomers)
    return scorer, fence(known, np.ones(len(rows)))


def _allowances(fitter: JointFitter, scorer: Scorer, data: Dataset) -> tuple[Lookup, ...]:
    """How much lower the rows of each label score than all rows."""
    if not (labels := label_columns(fitter.profiles)):
        return ()
    data = data.at_most(_LABELLED_ROWS)[1]
    return fit_allowances(-scorer.scores(data.matrix), data.matrix, data.sample.weights, labels)
