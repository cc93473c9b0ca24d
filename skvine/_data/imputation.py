"""Fit the joint model from which a prediction draws the features that a row lacks."""

from collections.abc import Sequence

import numpy as np

from .._core.intervals import Intervals
from .._core.normal_mixture import NormalMixture
from .._model.imputation import Imputation
from .._rows import Sample

# The covariances are stored, so their size is bounded; further columns are drawn independently.
_MOST_COLUMNS = 100
# Rows to fit on. Every regression pays for this fit, and more rows change a draw little.
_MOST_ROWS = 1000
# A known score counts as at most this far out, so that one wild value cannot throw the draws.
_CLIP = 4.5


def fit_imputation(
    intervals: dict[int, Intervals], needed: Sequence[int], sample: Sample, seed: int
) -> Imputation | None:
    """Fit to the `needed` columns, and to those of the others that say most about them."""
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
    if len(intervals) > _MOST_COLUMNS and used and others:
        first, rest = (np.nan_to_num([scores[c] for c in part]) for part in (used, others))
        strengths = np.abs(first @ rest.T).max(axis=0)
        others = [others[place] for place in np.argsort(-strengths, kind="stable")]
    columns = (*used, *others)[:_MOST_COLUMNS]
    table = np.column_stack([scores[column] for column in columns])
    return Imputation(columns, NormalMixture.fit(table, np.ones(len(rows))), _CLIP)
