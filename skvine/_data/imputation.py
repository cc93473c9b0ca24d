"""Fit the joint model from which a prediction draws the features that a row lacks."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._core.intervals import Intervals
from .._core.normal_mixture import NormalMixture
from .._model.imputation import Imputation
from .._rows import Sample
from .._utils.typing import Array

# The covariances are stored, so their size is bounded; further columns are drawn independently.
_MOST_COLUMNS = 100
# Rows to fit on. Every regression pays for this fit, and more rows change a draw little.
_MOST_ROWS = 1000
# A known score counts as at most this far out, so that one wild value cannot throw the draws.
_CLIP = 4.5


def fit_imputation(
    intervals: dict[int, Intervals],
    needed: Sequence[int],
    sample: Sample,
    seed: int,
    flags: Mapping[int, Array] | None = None,
) -> Imputation | None:
    """Fit to the `needed` columns, and to those of the others that say most about them.

    `flags` has the scores of further columns, of two values each, which a new row always has.
    """
    if not (intervals and needed):
        return None
    rows, rng = sample.evenly(_MOST_ROWS), np.random.default_rng(seed)
    used = [column for column in intervals if column in needed]
    scores = {}
    for column, known in intervals.items():
        # A random point in each interval makes a discrete column's scores normal too.
        some = known[rows]
        scores[column] = np.where(some.missing, np.nan, some.inner(rng.random(len(rows))))
    others = [column for column in intervals if column not in used]
    flags = dict(list((flags or {}).items())[: _MOST_COLUMNS // 2])
    if len(intervals) + len(flags) > _MOST_COLUMNS and used and others:
        first, rest = (np.nan_to_num([scores[c] for c in part]) for part in (used, others))
        strengths = np.abs(first @ rest.T).max(axis=0)
        others = [others[place] for place in np.argsort(-strengths, kind="stable")]
    columns = (*used, *others)[: _MOST_COLUMNS - len(flags)]
    table = np.column_stack([scores[column] for column in columns])
    given = np.reshape([x[rows] for x in flags.values()], (len(flags), len(rows))).T
    return Imputation((*columns, *flags), _shifted_mixture(table, given), _CLIP)


def _shifted_mixture(scores: Array, flags: Array) -> NormalMixture:
    """A mixture of the scores and then the flags, which shift all its components alike.

    Were a flag fitted like a score, its few rows would get a component of their own, and lose all
    that the other rows show of the columns' relations.
    """
    size, n_flags = scores.shape[1], flags.shape[1]
    centred = flags - flags.mean(axis=0)
    # A ridge of one row keeps apart the flags of columns that are missing together.
    gram = centred.T @ centred + np.eye(n_flags)
    slopes = np.linalg.solve(gram, centred.T @ np.nan_to_num(scores))
    rest = NormalMixture.fit(scores - flags @ slopes, np.ones(len(scores)))
    # The flags are never drawn, so their own distribution may as well be standard normal.
    loadings = np.hstack([slopes, np.eye(n_flags)])
    covariances = np.tile(loadings.T @ loadings, (len(rest.shares), 1, 1))
    covariances[:, :size, :size] += rest.covariances
    means = np.pad(rest.means, [(0, 0), (0, n_flags)])
    return NormalMixture(rest.shares, means, (covariances + covariances.mT) / 2)
