"""The two regressors."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_pinball_score
from sklearn.utils.validation import check_is_fitted

from .._columns import is_censored, read_ends, read_target
from .._core.expectation import log_likelihood
from .._data.arguments import FitArguments
from .._data.target import TargetBounds, TargetType
from .._margins import MarginChoice
from .._model.regression.distribution import PredictiveDistribution, moments
from .._rows import WeightType
from .._stored import stored
from .._utils.checks import check_lengths, mean_score
from .._utils.typing import (
    Array,
    Criterion,
    Estimation,
    Families,
    Nonconstant,
    Seed,
    TableLike,
    Truncation,
)
from .._vine.options import Structure
from ..terms._names import LocationChoice
from .distributional import DistributionEstimator, read_levels
from .docs import with_shared_docs
from .parameters import Count, FeatureTypes, Margins, MonotonicConstraints, Splits


class _Regressor(RegressorMixin, DistributionEstimator):
    """Scores a censored target by its likelihood, as no error of a point can be known."""

    def _log_score(self, X: TableLike, y: ArrayLike | None, weights: ArrayLike | None) -> float:
        distribution, ends = self.predict_distribution(X), read_ends(y)
        check_lengths(len(distribution), len(ends))
        return mean_score(log_likelihood(distribution, ends), weights)


@stored("VineCopulaRegressor")
@with_shared_docs
class VineCopulaRegressor(_Regressor):
    """Regression that gives the whole conditional distribution, and predicts its mean.

    The response is a leaf of every tree of a vine, so its distribution given the features is a
    chain of pair copulas, and quantiles at any level come from running that chain backwards.

    Parameters
    ----------
    %(structure)s
        "auto" is `CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")`.
    %(stages)s
    %(regression)s
    %(shared)s

    Attributes
    ----------
    %(target)s
    %(fitted_regression)s
    %(inputs)s

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, chapter 5.
    * Tepegjozova and others (2022). Nonparametric C- and D-vine-based quantile regression.
      Dependence Modeling 10. Their methods are those of `n_stages=1`; later stages, ensembles and
      location models are our own.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skvine import VineCopulaRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = VineCopulaRegressor().fit(X[:400], y[:400])
    >>> model.predict_interval(X[400:], coverage=0.9).shape
    (42, 2)
    """

    @overload
    def predict(self, X: TableLike, return_std: Literal[False] = False) -> Array: ...

    @overload
    def predict(self, X: TableLike, return_std: Literal[True]) -> tuple[Array, Array]: ...

    def predict(self, X: TableLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """The conditional mean.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        return_std : bool, default=False
            Whether to return the standard deviations too.

        Returns
        -------
        mean : ndarray of shape (n_rows,)
            The mean of each row's predictive distribution.
        std : ndarray of shape (n_rows,)
            Its standard deviation, if `return_std`.
        """
        if not isinstance(return_std, bool | np.bool_):
            raise ValueError(f"return_std must be True or False; got {return_std!r}.")
        if not return_std:
            return self._each_row(X, PredictiveDistribution.mean)
        mean, std = self._each_row(X, partial(moments, with_std=True)).T.copy()
        return mean, std

    def score(
        self, X: TableLike, y: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The share of the variance explained; for a `censored` target, the mean log score.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        y : array-like of shape (n_rows,)
            The true targets.
        sample_weight : array-like of shape (n_rows,), optional
            The rows' weights.

        Returns
        -------
        float
            R²: 1 at best, and 0 for the target's own mean.
        """
        if is_censored(y):
            return self._log_score(X, y, sample_weight)
        return super().score(X, y, sample_weight)


@stored("VineQuantileRegressor")
@with_shared_docs
class VineQuantileRegressor(_Regressor):
    """Quantile regression by vine copulas, with forward selection of the features.

    Parameters
    ----------
    %(structure)s
        "auto" is `CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")`.
    quantile : float or list of float, default=0.5
        The level or levels that `predict` gives.
    %(stages)s
    %(regression)s
    %(shared)s

    Attributes
    ----------
    %(target)s
    %(fitted_regression)s
    %(inputs)s

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, chapter 5.
    * Tepegjozova and others (2022). Nonparametric C- and D-vine-based quantile regression.
      Dependence Modeling 10. Their methods are those of `n_stages=1`; later stages, ensembles and
      location models are our own.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from skvine import VineQuantileRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> VineQuantileRegressor(quantile=[0.1, 0.5, 0.9]).fit(X, y).predict(X[:5]).shape
    (5, 3)
    """

    def __init__(
        self,
        structure: Structure = "auto",
        *,
        quantile: ArrayLike = 0.5,
        n_stages: Count = "auto",
        target_type: TargetType = "auto",
        target_margin: MarginChoice = "auto",
        target_bounds: TargetBounds = "auto",
        n_estimators: int = 1,
        location: LocationChoice = None,
        families: Families = "auto",
        criterion: Criterion = "aic",
        truncation: Truncation = "auto",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        nonconstant: Nonconstant = "auto",
        margins: Margins = "auto",
        feature_types: FeatureTypes = None,
        weight_type: WeightType = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
        cv: Splits = None,
        monotonic_cst: MonotonicConstraints = None,
        exposure: Hashable | None = None,
    ) -> None:
        super().__init__(
            structure,
            n_stages=n_stages,
            target_type=target_type,
            target_margin=target_margin,
            target_bounds=target_bounds,
            n_estimators=n_estimators,
            location=location,
            families=families,
            criterion=criterion,
            truncation=truncation,
            estimation=estimation,
            independence_level=independence_level,
            nonconstant=nonconstant,
            margins=margins,
            feature_types=feature_types,
            weight_type=weight_type,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
            cv=cv,
            monotonic_cst=monotonic_cst,
            exposure=exposure,
        )
        self.quantile = quantile

    def predict(self, X: TableLike) -> Array:
        """The conditional quantile or quantiles.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_quantiles)
            One column for each level, if `quantile` is a list.
        """
        check_is_fitted(self)
        quantiles = self.predict_quantiles(X, read_levels("quantile", self.quantile))
        return quantiles if np.ndim(self.quantile) else quantiles[:, 0]

    def score(
        self, X: TableLike, y: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The share of the pinball loss explained, averaged over the levels.

        For a `censored` target it is the mean log score.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        y : array-like of shape (n_rows,)
            The true targets.
        sample_weight : array-like of shape (n_rows,), optional
            The rows' weights.

        Returns
        -------
        float
            D²: 1 at best, and 0 for the target's own quantiles.
        """
        if is_censored(y):
            return self._log_score(X, y, sample_weight)
        levels, y = read_levels("quantile", self.quantile), read_target(y)
        pairs = zip(levels, self.predict_quantiles(X, levels).T, strict=True)
        scores = [d2_pinball_score(y, q, sample_weight=sample_weight, alpha=a) for a, q in pairs]
        return float(np.mean(scores))

    def _fit(self, given: FitArguments) -> None:
        self._fit_at(read_levels("quantile", self.quantile), given)
