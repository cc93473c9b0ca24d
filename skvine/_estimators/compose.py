"""Predictive distributions from estimators inside pipelines, searches and other wrappers."""

from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import RFE
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline
from sklearn.semi_supervised import SelfTrainingClassifier
from sklearn.utils.validation import check_is_fitted

from .._columns import is_instance
from .._model.regression.distribution import PredictiveDistribution
from .._utils.checks import check_number
from .._utils.typing import Array, TableLike
from .baselines import QuantileTable, baseline_distribution, forest_quantiles, gives_quantiles
from .distributional import read_levels
from .multi_output import VineMultiOutputRegressor
from .target_transform import invert

_Rows = TypeVar("_Rows")
# These wrappers of scikit-survival change only `score`.
_SURVIVAL_SCORERS = (
    "as_concordance_index_ipcw_scorer",
    "as_cumulative_dynamic_auc_scorer",
    "as_integrated_brier_score_scorer",
)


# Any stands for the list, so that a caller with one target need not narrow the result's type.
def predict_distribution(model: BaseEstimator, X: TableLike) -> PredictiveDistribution | Any:
    """Predict the target's distribution with the estimator at the end of `model`.

    Parameters
    ----------
    model : estimator
        A fitted estimator that gives a distribution: by ``predict_distribution``, ``return_std``,
        a quantile forest's ``quantiles``, NGBoost's ``pred_dist`` or skpro's ``predict_proba``. It
        may be inside any nesting of pipelines, searches, ``RFE``, ``MultiOutputRegressor`` and
        scikit-survival's scorers.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows, as ``model.predict`` takes them.

    Returns
    -------
    PredictiveDistribution, JointPredictiveDistribution or list
        One object for all rows, with SciPy's method names. scikit-learn's ``MultiOutputRegressor``
        gives a list with one for each target, which says nothing of their dependence. Another
        library's estimator gives an object with at least ``cdf``, ``sf`` and ``ppf``.
    """
    estimator, X = unwrap(model, X)
    if isinstance(estimator, MultiOutputRegressor):
        return [predict_distribution(own, X) for own in estimator.estimators_]
    if isinstance(estimator, VineMultiOutputRegressor):
        return estimator.predict_distribution(X)
    if isinstance(estimator, TransformedTargetRegressor) or hasattr(
        estimator, "predict_distribution"
    ):
        return one_distribution(estimator, X)
    if (distribution := baseline_distribution(estimator, X)) is not None:
        return distribution
    if not gives_quantiles(estimator):
        raise _lacking(estimator, "predict_distribution")
    return quantile_table(estimator, X)


def quantile_table(model: BaseEstimator, X: TableLike) -> QuantileTable:
    """The distribution of a model of one target, as far as its quantiles tell it."""
    return QuantileTable(partial(predict_quantiles, model, X))


def one_distribution(model: BaseEstimator, X: TableLike) -> PredictiveDistribution:
    """As `predict_distribution`, for callers that need skvine's own, of one target."""
    one_target(model)
    estimator, X = unwrap(model, X)
    if isinstance(estimator, TransformedTargetRegressor):
        raise TypeError(
            "A TransformedTargetRegressor has no predictive distribution on the scale of y. Use "
            "predict_quantiles or predict_interval, or fit y as it is: a vine learns its margin."
        )
    if not hasattr(estimator, "predict_distribution"):
        raise _lacking(estimator, "predict_distribution")
    return estimator.predict_distribution(X)


def predict_quantiles(model: BaseEstimator, X: TableLike, quantiles: ArrayLike) -> Array:
    """Predict quantiles with the estimator at the end of `model`.

    Parameters
    ----------
    model : estimator
        A fitted estimator with ``predict_quantiles``, or any model that `predict_distribution`
        takes. It may also be inside a ``TransformedTargetRegressor`` with a monotone
        transformation.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows, as ``model.predict`` takes them.
    quantiles : array-like of shape (n_quantiles,)
        Levels between 0 and 1.

    Returns
    -------
    ndarray of shape (n_samples, n_quantiles) or (n_samples, n_quantiles, n_targets)
        The quantiles, on the scale of the target that `model` was given. Several targets add the
        last axis.
    """
    estimator, X = unwrap(model, X)
    if isinstance(estimator, MultiOutputRegressor):
        return np.stack([predict_quantiles(own, X, quantiles) for own in estimator.estimators_], -1)
    if not isinstance(estimator, TransformedTargetRegressor):
        return _quantiles(estimator, X, quantiles, "predict_quantiles")
    values, decreasing = invert(
        estimator.transformer_, predict_quantiles(estimator.regressor_, X, quantiles)
    )
    if decreasing.any():
        mirrored = 1 - np.asarray(quantiles, dtype=float)
        others, _ = invert(
            estimator.transformer_, predict_quantiles(estimator.regressor_, X, mirrored)
        )
        values = np.where(decreasing, others, values)
    return values


def predict_interval(model: BaseEstimator, X: TableLike, coverage: float = 0.9) -> Array:
    """Predict central intervals with the estimator at the end of `model`.

    Parameters
    ----------
    model : estimator
        A fitted estimator with ``predict_interval``, or any model that `predict_quantiles` takes.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows, as ``model.predict`` takes them.
    coverage : float, default=0.9
        The probability within each interval.

    Returns
    -------
    ndarray of shape (n_samples, 2) or (n_samples, 2, n_targets)
        The lower and upper ends, on the scale of the target that `model` was given. Several
        targets add the last axis. Each interval has the coverage for its own target, so all of a
        row's hold together less often.
    """
    estimator, X = unwrap(model, X)
    if isinstance(estimator, MultiOutputRegressor):
        return np.stack([predict_interval(own, X, coverage) for own in estimator.estimators_], -1)
    if hasattr(estimator, "predict_interval"):
        return np.asarray(estimator.predict_interval(X, coverage=coverage))
    if not isinstance(estimator, TransformedTargetRegressor):
        check_number("coverage", coverage, 0, 1, strict=True)
        levels = [(1 - coverage) / 2, (1 + coverage) / 2]
        return _quantiles(estimator, X, levels, "predict_interval")
    ends, _ = invert(estimator.transformer_, predict_interval(estimator.regressor_, X, coverage))
    return np.sort(ends, axis=1)


def one_target(model: BaseEstimator) -> None:
    """Refuse a model of several targets."""
    estimator, _ = unwrap(model, None)
    if isinstance(estimator, TransformedTargetRegressor):
        one_target(estimator.regressor_)
    elif isinstance(estimator, MultiOutputRegressor | VineMultiOutputRegressor):
        raise TypeError(
            f"This takes a model of one target, but the model ends in {type(estimator).__name__}. "
            "Give one of its estimators_, with that column of y."
        )


def unwrap(model: BaseEstimator, X: _Rows) -> tuple[BaseEstimator, _Rows]:
    """The final estimator inside any wrappers, and `X` as it reaches that estimator.

    A wrapper is seen through if its distribution is that of one estimator inside it. A threshold
    changes only the decision; calibration, ensembles and RANSAC change more, so they stay.
    """
    if isinstance(model, FrozenEstimator):
        return unwrap(model.estimator, X)
    if isinstance(model, Pipeline):
        for _, step in model.steps[:-1]:
            if X is not None and step not in (None, "passthrough"):
                X = step.transform(X)
        return unwrap(model.steps[-1][1], X)
    if isinstance(model, FixedThresholdClassifier):
        # Around an estimator that is fitted already, it needs no fit of its own.
        return unwrap(getattr(model, "estimator_", model.estimator), X)
    is_scorer = any(is_instance(model, "sksurv.metrics", name) for name in _SURVIVAL_SCORERS)
    if is_scorer or isinstance(model, TunedThresholdClassifierCV | SelfTrainingClassifier):
        check_is_fitted(model)
        return unwrap(model.estimator_, X)
    if isinstance(model, RFE):
        check_is_fitted(model)
        return unwrap(model.estimator_, X if X is None else model.transform(X))
    # Searches share no public base class.
    if hasattr(model, "refit") and hasattr(model, "estimator"):
        if hasattr(model, "best_estimator_"):
            return unwrap(model.best_estimator_, X)
        check_is_fitted(model)
        if not model.refit:
            raise ValueError(f"{type(model).__name__} kept no model. Fit it with refit=True.")
    if isinstance(model, TransformedTargetRegressor | MultiOutputRegressor):
        check_is_fitted(model)
    return model, X


def _quantiles(estimator: BaseEstimator, X: TableLike, quantiles: ArrayLike, asked: str) -> Array:
    """A bare estimator's quantiles, as (row, level). `asked` is the method that an error names."""
    if hasattr(estimator, "predict_quantiles"):
        return np.asarray(estimator.predict_quantiles(X, quantiles))
    levels = read_levels("quantiles", quantiles)
    if gives_quantiles(estimator):
        return forest_quantiles(estimator, X, levels)
    if hasattr(estimator, "predict_distribution"):
        distribution = estimator.predict_distribution(X)
    elif (distribution := baseline_distribution(estimator, X)) is None:
        raise _lacking(estimator, asked)
    return distribution.ppf(levels[:, None]).T


def _lacking(estimator: BaseEstimator, method: str) -> TypeError:
    name = type(estimator).__name__
    cure = (
        "Score a classifier by its probabilities, as 'neg_log_loss' does."
        if hasattr(estimator, "classes_")
        else f"skvine.ResidualRegressor({name}()) gives a point regressor the distribution of its "
        "held-out errors."
    )
    return TypeError(f"The model ends in {name}, which has no {method}. {cure}")
