"""Predictive distributions from estimators inside pipelines and searches."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array


def predict_distribution(model: Any, X: Any) -> Any:
    """Predict the target's distribution with the estimator at the end of `model`.

    Parameters
    ----------
    model : estimator
        A fitted estimator with ``predict_distribution``, bare or inside any nesting of
        pipelines and searches.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows, as ``model.predict`` takes them.

    Returns
    -------
    distribution
        One object for all rows, with SciPy's method names.
    """
    estimator, X = unwrap(model, X)
    if isinstance(estimator, TransformedTargetRegressor):
        raise TypeError(
            "A TransformedTargetRegressor has no predictive distribution on the scale of y. Use "
            "predict_quantiles or predict_interval, or fit y as it is: a vine learns its margin."
        )
    return _method(estimator, "predict_distribution")(X)


def predict_quantiles(model: Any, X: Any, quantiles: ArrayLike) -> Array:
    """Predict quantiles with the estimator at the end of `model`.

    Parameters
    ----------
    model : estimator
        A fitted estimator with ``predict_quantiles``, bare or inside any nesting of pipelines,
        searches and ``TransformedTargetRegressor`` with a monotone transformation.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows, as ``model.predict`` takes them.
    quantiles : array-like of shape (n_quantiles,)
        Levels between 0 and 1.

    Returns
    -------
    ndarray of shape (n_samples, n_quantiles)
        The quantiles, on the scale of the target that `model` was given.
    """
    estimator, X = unwrap(model, X)
    if not isinstance(estimator, TransformedTargetRegressor):
        return _method(estimator, "predict_quantiles")(X, quantiles)
    values, decreasing = _invert(estimator, predict_quantiles(estimator.regressor_, X, quantiles))
    if decreasing:
        mirrored = 1 - np.asarray(quantiles, dtype=float)
        values, _ = _invert(estimator, predict_quantiles(estimator.regressor_, X, mirrored))
    return values


def predict_interval(model: Any, X: Any, coverage: float = 0.9) -> Array:
    """Predict central intervals with the estimator at the end of `model`.

    Parameters
    ----------
    model : estimator
        A fitted estimator with ``predict_interval``, bare or inside any nesting of pipelines,
        searches and ``TransformedTargetRegressor`` with a monotone transformation.
    X : array-like or data frame of shape (n_samples, n_features)
        The rows, as ``model.predict`` takes them.
    coverage : float, default=0.9
        The probability within each interval.

    Returns
    -------
    ndarray of shape (n_samples, 2)
        The lower and upper ends, on the scale of the target that `model` was given.
    """
    estimator, X = unwrap(model, X)
    if not isinstance(estimator, TransformedTargetRegressor):
        return _method(estimator, "predict_interval")(X, coverage=coverage)
    ends, _ = _invert(estimator, predict_interval(estimator.regressor_, X, coverage))
    return np.sort(ends, axis=1)


def unwrap(model: Any, X: Any) -> tuple[Any, Any]:
    """The final estimator inside pipelines and searches, and `X` as it reaches that estimator."""
    if isinstance(model, FrozenEstimator):
        return unwrap(model.estimator, X)
    if isinstance(model, Pipeline):
        for _, step in model.steps[:-1]:
            if X is not None and step not in (None, "passthrough"):
                X = step.transform(X)
        return unwrap(model.steps[-1][1], X)
    # Searches share no public base class.
    if hasattr(model, "refit") and hasattr(model, "estimator"):
        check_is_fitted(model)
        if not hasattr(model, "best_estimator_"):
            raise ValueError(f"{type(model).__name__} kept no model. Fit it with refit=True.")
        return unwrap(model.best_estimator_, X)
    if isinstance(model, TransformedTargetRegressor):
        check_is_fitted(model)
    return model, X


def _method(estimator: Any, name: str) -> Any:
    if not hasattr(estimator, name):
        raise TypeError(
            f"The model ends in {type(estimator).__name__}, which has no {name}. End it with an "
            "estimator that has, such as VineCopulaRegressor."
        )
    return getattr(estimator, name)


def _invert(model: TransformedTargetRegressor, values: Array) -> tuple[Array, bool]:
    """Predictions on the scale of y, and whether the way there reverses their order."""
    points, positions = np.unique(values, return_inverse=True)
    if len(points) == 1:
        # One point shows no direction.
        points = np.append(points, points + 1e-6 * (abs(points[0]) or 1.0))
    images = np.asarray(model.transformer_.inverse_transform(points[:, None])).ravel()
    decreasing = bool(images[-1] < images[0])
    ordered = np.sort(images)[::-1] if decreasing else np.sort(images)
    if not np.allclose(images, ordered, rtol=1e-9, atol=0):
        raise ValueError(
            "The target's inverse transformation is not defined and monotone over the predicted "
            f"values, {points[0]:g} to {points[-1]:g}, so it does not map quantiles to quantiles. "
            "Use another transformation, or fit y as it is."
        )
    return images[positions].reshape(values.shape), decreasing
