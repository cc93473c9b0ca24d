"""What every term offers: as a regressor of its own, as a location, and in a classifier."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin

from .._columns import read_target
from .._data.arguments import FitArguments
from .._data.dataset import Dataset
from .._data.reader import TableEstimator
from .._data.target import TargetFitter
from .._model.class_features import ClassFeatures
from .._model.functions import Function
from .._utils.typing import Array, Seed, TableLike
from ._classes import ClassDesign, ClassScores, lower_median
from ._design import CrossFit, Design
from ._location import Location, Workers, fit_encoded, fit_outside, resistant


class Term(RegressorMixin, TableEstimator):
    """A regressor that can cross-fit a function to a weighted response."""

    _function_: Function
    # What makes the function's table, in a term of a classifier.
    _features_: ClassFeatures | None = None
    # Whether a skewed target may be fitted through its logarithm.
    _may_take_logs = True
    feature_types = None
    weight_type = "auto"
    random_state: Seed = None

    def predict(self, X: TableLike) -> Array:
        """Predict the target.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict. A missing value counts as a central one.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_classes)
            The predictions. A classifier's `discriminant_` gives a score for each class.
        """
        matrix = self._read(X)
        if self._features_:
            return self._function_.evaluate(self._features_.table(matrix))
        return self._function_.evaluate(np.hstack([matrix, np.isnan(matrix)]))[:, 0]

    @abstractmethod
    def _check(self) -> None:
        """Refuse bad parameters before any work is done."""

    @abstractmethod
    def _cross_fit(self, design: Design) -> CrossFit:
        """A function of the encoded table, and its held-out predictions."""

    def _cross_fit_classes(self, design: ClassDesign) -> ClassScores | None:
        """The term's scores of the classes; None if there is nothing to fit."""
        return design.fit_indicators(self._cross_fit)

    def _suits(self, design: Design) -> bool:
        """Whether the term is worth fitting beside others."""
        return True

    def _fit(self, given: FitArguments) -> None:
        self._check()
        data = self._dataset(given, read_target(given.y))
        target = TargetFitter("auto", "auto", "auto").fit(data.y, data.sample)
        data = self._for_regression(replace(data, target=target))
        for x, missing in zip(data.matrix.T, data.missing.T, strict=True):
            x[missing] = lower_median(x[~missing])
        self._function_ = cross_fit_location(self, data, Workers()).function


def check_term(term: Any) -> None:
    """Refuse the bad parameters of one of our terms."""
    if isinstance(term, Term):
        term._check()


def cross_fit(term: Any, design: Design) -> CrossFit:
    """Cross-fit one of our terms, or any other regressor, to a design."""
    if isinstance(term, Term):
        return term._cross_fit(design)
    assert design.outside is not None
    return design.outside.cross_fit(term, design)


def cross_fit_location(term: Any, data: Dataset, workers: Workers) -> Location:
    """Cross-fit one of our terms, or any other regressor, to the target of complete rows."""
    if isinstance(term, Term):
        return resistant(partial(fit_encoded, term._cross_fit, term._may_take_logs, workers), data)
    return resistant(partial(fit_outside, term, workers), data)


def cross_fit_classes(term: Any, design: ClassDesign) -> ClassScores | None:
    """Cross-fit one of our terms, or any other regressor, to the classes."""
    if isinstance(term, Term):
        return term._cross_fit_classes(design)
    return design.fit_indicators(partial(cross_fit, term))
