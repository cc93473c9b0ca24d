"""A point regressor with the distribution of its held-out errors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, clone
from sklearn.model_selection import GroupKFold, check_cv
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags, indexable
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._columns import read_target
from .._data.arguments import read_groups
from .._margins import Margin, fit_smooth_margin
from .._model.regression.distribution import PredictiveDistribution
from .._model.regression.scales import ResidualScale
from .._model.regression.score_maps import Conditional
from .._stored import stored
from .._utils.checks import check_integer, check_number, check_weights, is_integer, read_weights
from .._utils.doubts import warn
from .._utils.typing import Array, Seed, TableLike
from .._vine.chain import Chain
from .distributional import read_levels


@stored("ResidualRegressor")
class ResidualRegressor(MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Any point regressor, with the distribution of its out-of-fold errors: a fair baseline.

    Every row gets the same errors, smoothed as a margin is, around its own prediction. Store it
    with pickle: `save` writes it only if the `estimator` is one of skvine's.

    Parameters
    ----------
    estimator : regressor
        Any regressor of one target, or a pipeline that ends in one. It gets `X` as it is.
    cv : int, splitter or iterable, default=5
        How rows are held out. A number is that many blocks of neighbouring rows or, if `fit` is
        given `groups`, that many folds of whole groups. Any splitter serves, `TimeSeriesSplit` too.

    Attributes
    ----------
    estimator_ : regressor
        The `estimator`, fitted to all rows.
    n_features_in_ : int
        Number of columns seen in `fit`, if the estimator records it.
    feature_names_in_ : ndarray of str
        Their names, likewise.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from skvine import ResidualRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = ResidualRegressor(LinearRegression()).fit(X, y)
    >>> model.predict_interval(X[:1], coverage=0.9).round(-1)
    array([[120., 300.]])
    """

    _errors_: Margin
    # Groups that are routed to an outer splitter serve the inner one too.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(self, estimator: Any, cv: Any = 5) -> None:
        self.estimator = estimator
        self.cv = cv

    @property
    def n_features_in_(self) -> int:
        """Number of columns seen in `fit`."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> Array:
        """Their names."""
        return self.estimator_.feature_names_in_

    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the estimator to all rows, and without each fold.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Whatever the estimator takes.
        y : array-like of shape (n_rows,)
            The target.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts, among the errors and for the estimator.
        groups : array-like of shape (n_rows,), optional
            Labels of rows that are held out together. An estimator that takes them gets them too.

        Returns
        -------
        self
            The fitted estimator.
        """
        predicts = hasattr(self.estimator, "predict") and not isinstance(self.estimator, type)
        if not predicts or _tags(self).estimator_type == "classifier":
            raise ValueError(f"estimator must be a regressor; got {self.estimator!r}.")
        X, target = indexable(X, read_target(y))
        weights, codes = read_weights(sample_weight, len(target)), read_groups(groups, len(target))
        metadata = {}
        if codes is not None and (name := _keyword(self.estimator, "groups")):
            metadata[name] = codes
        if sample_weight is not None and (name := _keyword(self.estimator, "sample_weight")):
            metadata[name] = weights
        elif sample_weight is not None:
            warn("estimator takes no sample_weight, so only its errors are weighted.", UserWarning)

        whole = clone(self.estimator).fit(X, target, **metadata)
        errors, counts = [], []
        for train, test in self._splitter(codes).split(X, target, codes):
            if weights[train].any() and weights[test].any():
                taken = {name: values[train] for name, values in metadata.items()}
                fold = clone(self.estimator).fit(_rows(X, train), target[train], **taken)
                errors += list(target[test] - _points(fold, _rows(X, test)))
                counts += list(weights[test])
        if not errors:
            raise ValueError(f"cv={self.cv!r} holds out no row of any weight from the others.")
        kept = np.flatnonzero(counts)
        margin = fit_smooth_margin(np.take(errors, kept), check_weights(counts, len(counts))[kept])
        self.estimator_, self._errors_ = whole, margin
        return self

    def predict(self, X: TableLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The estimator's own prediction.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        return_std : bool, default=False
            Whether to return the errors' standard deviation too.

        Returns
        -------
        prediction : ndarray of shape (n_rows,)
            The distribution's mean differs from it by the mean of the errors.
        std : ndarray of shape (n_rows,)
            The same for every row, if `return_std`.
        """
        check_is_fitted(self)
        points = _points(self.estimator_, X)
        if not return_std:
            return points
        return points, self._around(np.zeros(1)).std().repeat(len(points))

    def predict_distribution(self, X: TableLike) -> PredictiveDistribution:
        """The errors' distribution around each row's prediction.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.

        Returns
        -------
        PredictiveDistribution
            One object for all rows, with SciPy's method names.
        """
        check_is_fitted(self)
        return self._around(_points(self.estimator_, X))

    def predict_quantiles(self, X: TableLike, quantiles: ArrayLike) -> Array:
        """Each row's prediction plus quantiles of the errors.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        quantiles : float or array-like of shape (n_quantiles,)
            Probabilities strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n_rows, n_quantiles)
            The quantiles, in the order asked for.
        """
        return self.predict_distribution(X).ppf(read_levels("quantiles", quantiles)[:, None]).T

    def predict_interval(self, X: TableLike, coverage: float = 0.9) -> Array:
        """Central prediction intervals, all of one width.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        coverage : float, default=0.9
            The probability that an interval holds.

        Returns
        -------
        ndarray of shape (n_rows, 2)
            The lower and upper ends.
        """
        check_number("coverage", coverage, 0, 1, strict=True)
        return np.column_stack(self.predict_distribution(X).interval(coverage))

    def sample_y(self, X: TableLike, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Each row's prediction plus draws of the errors.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to draw for.
        n_samples : int, default=1
            Number of draws for each row.
        random_state : int, RandomState or Generator, optional
            The seed.

        Returns
        -------
        ndarray of shape (n_rows, n_samples)
            The draws.
        """
        check_integer("n_samples", n_samples, 1)
        return self.predict_distribution(X).rvs(n_samples, random_state).T

    def __sklearn_tags__(self) -> Tags:
        tags, inner = super().__sklearn_tags__(), _tags(self)
        tags.input_tags.allow_nan = inner.input_tags.allow_nan
        tags.input_tags.sparse = inner.input_tags.sparse
        return tags

    def _splitter(self, groups: Array | None) -> Any:
        if not is_integer(self.cv):
            return check_cv(self.cv)
        check_integer("cv", self.cv, 2)
        if groups is None or not groups.any():
            return check_cv(self.cv)
        return GroupKFold(min(self.cv, int(groups.max()) + 1))

    def _around(self, points: Array) -> PredictiveDistribution:
        part = Conditional(ResidualScale(self._errors_, points, -np.inf), Chain([]))
        return PredictiveDistribution([part], np.zeros(len(points), dtype=np.intp))


def _tags(model: ResidualRegressor) -> Tags:
    """The tags of the model's estimator, or the default ones if it has none."""
    has_tags = hasattr(model.estimator, "__sklearn_tags__")
    return get_tags(model.estimator if has_tags else BaseEstimator())


def _keyword(estimator: Any, name: str) -> str | None:
    """The keyword by which `fit` takes weights or groups, also in a pipeline or a search."""
    if has_fit_parameter(estimator, name):
        return name
    if get_config()["enable_metadata_routing"]:
        return name if get_routing_for_object(estimator).consumes("fit", [name]) else None
    if isinstance(estimator, Pipeline):
        step, last = estimator.steps[-1]
        return (inner := _keyword(last, name)) and f"{step}__{inner}"
    wrapped = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    passes_on = has_fit_parameter(estimator, "params") or has_fit_parameter(estimator, "fit_params")
    return _keyword(wrapped, name) if passes_on and wrapped is not None else None


def _rows(X: Any, rows: Array) -> Any:
    """Some rows of a table, in its own type."""
    if isinstance(X, Sequence):
        return [X[row] for row in rows]
    is_frame = hasattr(X, "take") and not isinstance(X, np.ndarray)
    return X.take(rows) if is_frame else X[rows] if hasattr(X, "__getitem__") else np.array(X)[rows]


def _points(estimator: Any, X: TableLike) -> Array:
    points = np.asarray(estimator.predict(X), dtype=float).ravel()
    if not np.isfinite(points).all():
        raise ValueError(f"{type(estimator).__name__} predicted NaN or infinity.")
    return points
