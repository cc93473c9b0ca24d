"""Cross-fit the terms that all classes share: models of the class given the features.

They steady the vines where a class has few rows, and draw the sharp boundaries that densities
fitted one class at a time miss.
"""

from typing import Any, NamedTuple

import numpy as np

from .._data.class_folds import HeldOut
from .._data.dataset import Dataset
from .._data.imputation import fit_imputation
from .._density.fitter import JointFitter
from .._model.class_features import ClassFeatures
from .._model.functions import Function
from .._rows.order import column_order
from .._utils.typing import Array
from ..terms._base import cross_fit_classes
from ..terms._classes import ClassDesign
from ..terms._stack import leaves_of

# A fence stands this many times the range of the middle 90% of the distinct values beyond that
# range, which is 8 standard deviations from the mean of a normal column.
_TAIL, _FENCE = 0.05, 2.0
# A normal score counts as at most this far out.
_MOST_SCORE = 4.0


class SharedTerms(NamedTuple):
    """The terms by name, and their scores of the held-out rows as (row, draw, class, term).

    `are_log_odds` marks the terms that are a model of the probabilities as they stand.
    """

    features: ClassFeatures | None
    functions: dict[str, Function]
    scores: Array
    are_log_odds: Array

    def on(self, rows: Array) -> "SharedTerms":
        """The terms with the scores of only some held-out rows."""
        return self._replace(scores=self.scores[rows])


def fit_discriminant(
    term: Any, joint: JointFitter, data: Dataset, filled: Dataset, held: HeldOut
) -> SharedTerms:
    """Cross-fit a term, or each term of a stack. `filled` has draws for the missing values."""
    fits, features = {}, None
    if term is not None:
        features = _fit_features(joint, data, held)
        design = ClassDesign(data, filled.matrix, held, features, joint.options.n_jobs)
        leaves = ((name, cross_fit_classes(leaf, design)) for name, leaf in leaves_of(term))
        fits = {name: fit for name, fit in leaves if fit is not None}
    if not fits:
        return SharedTerms(
            None, {}, np.empty((held.scored.sum(), 1, len(held.shares), 0)), np.empty(0)
        )
    return SharedTerms(
        features,
        {name: fit.function for name, fit in fits.items()},
        np.stack([fit.held_out for fit in fits.values()], axis=3),
        np.array([fit.is_log_odds for fit in fits.values()]),
    )


def _fit_features(joint: JointFitter, data: Dataset, held: HeldOut) -> ClassFeatures:
    """Fit to the rows without their classes, so that a drawn value cannot give its class away."""
    matrix, margins = data.matrix[held.rows], [margin.unconfined() for margin in joint.pooled]
    # Random draws follow the features' order, so their content decides it, not their place.
    columns = [c for c in column_order(matrix) if len(np.unique(matrix[:, c], equal_nan=True)) > 1]
    fences = [_fences(matrix[:, c], 0 if c in data.nominal else _TAIL) for c in columns]
    drawn = {
        k: margins[c].encode(matrix[:, c])
        for k, c in enumerate(columns)
        if c not in joint.uncoupled
    }
    return ClassFeatures(
        columns=tuple(columns),
        margins=tuple(margins[column] for column in columns),
        fences=np.reshape(fences, (-1, 2)).T,
        drawn=tuple(drawn),
        imputation=fit_imputation(drawn, list(drawn), held.sample, joint.seed),
        clip=_MOST_SCORE,
    )


def _fences(x: Array, tail: float) -> tuple[float, float]:
    """Limits far beyond a column's values, in which the outer `tail` of them has no say."""
    values = np.unique(x[~np.isnan(x)])
    # At least one value at each end has no say, if that leaves a range.
    outside = min(int(np.ceil(tail * (len(values) - 1))), max(len(values) // 2 - 1, 0))
    low, high = values[outside], values[-1 - outside]
    return low - _FENCE * (high - low), high + _FENCE * (high - low)
