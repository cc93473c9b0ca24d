"""The two regressors."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.metrics import d2_pinball_score
from sklearn.utils.validation import check_is_fitted

from .._columns import read_target, target_subject
from .._margins import MarginChoice
from .._regression.distribution import PredictiveDistribution
from .._regression.location import LocationChoice
from .._regression.locations.blend import BLENDS
from .._rows import WeightType
from .._stored import stored
from .._utils.checks import as_generator, check_integer, check_number, is_auto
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
from .arguments import FitArguments
from .chained import ChainedEstimator
from .docs import with_shared_docs
from .parameters import Count, FeatureTypes, Margins
from .profiles import warn_of_far_values
from .target import TargetBounds, TargetType, fit_target


class _Regressor(RegressorMixin, ChainedEstimator):
    """What the regressors share."""

    target_type: TargetType
    target_margin: MarginChoice
    target_bounds: TargetBounds
    n_estimators: int
    location: LocationChoice

    target_bounds_: tuple[float, float]

    @property
    def target_type_(self) -> Literal["continuous", "ordinal"]:
        """Whether predictions are densities, or probabilities of the target's values."""
        check_is_fitted(self)
        return "ordinal" if self.model_.target.is_discrete else "continuous"

    @property
    def target_margin_(self) -> str:
        """The target's margin, as `summary` names it."""
        check_is_fitted(self)
        return self.model_.target.describe()

    def predict_distribution(self, X: TableLike) -> PredictiveDistribution:
        """The whole conditional distribution of the target.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.

        Returns
        -------
        PredictiveDistribution
            One object for all rows, with SciPy's method names.
        """
        matrix = self._read(X)
        return self.model_.distribution(matrix)

    def predict_quantiles(self, X: TableLike, quantiles: ArrayLike) -> Array:
        """Conditional quantiles, which never cross.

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
        levels, position = np.unique(_levels("quantiles", quantiles), return_inverse=True)

        def at_levels(distribution: PredictiveDistribution) -> Array:
            # The running maximum only removes rounding error between close levels.
            return np.maximum.accumulate(distribution.ppf(levels[:, None]))[position].T

        return self._each_row(X, at_levels)

    def predict_interval(self, X: TableLike, coverage: float = 0.9) -> Array:
        """Central prediction intervals.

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
        return self.predict_quantiles(X, [(1 - coverage) / 2, (1 + coverage) / 2])

    def sample_y(self, X: TableLike, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw targets from their conditional distributions.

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
        rng = as_generator(random_state)
        return self._each_row(X, lambda distribution: distribution.rvs(n_samples, rng).T)

    def _fit_at(self, quantiles: Array, given: FitArguments) -> None:
        options = self._chain_options()
        check_integer("n_estimators", self.n_estimators, 1)
        # Some meta-estimators have no `predict` until they are fitted.
        regressor = hasattr(type(self.location), "predict") or hasattr(self.location, "predict")
        named = isinstance(self.location, str) and self.location in BLENDS
        if isinstance(self.location, type) or not (regressor or named or self.location is None):
            raise ValueError(
                f"location must be None, {', '.join(map(repr, BLENDS))} or a regressor object; "
                f"got {self.location!r}."
            )
        inferred = is_auto(self.target_bounds)
        data = self._training(given, read_target(given.y), y_may_be_total=inferred)
        settings = self.target_type, self._method(self.target_margin), self.target_bounds
        profile, target = fit_target(data.tally(data.y), *settings)
        self.target_bounds_ = profile.bounds
        if inferred:
            subject, cure = str(target_subject(given.y)), "give target_bounds"
            warn_of_far_values(subject, profile, data.y, data.positions, cure)
        fitter = self._fitter(options, data, given, quantiles)
        fitter = replace(fitter, n_estimators=self.n_estimators, location=self.location)
        fitter = replace(fitter, linear_start=fitter.linear_start and is_auto(self.target_margin))
        self._fit_chains(fitter, data, profile, target)

    def _target_values(self, y: ArrayLike | None) -> Array:
        return read_target(y)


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

    def __init__(
        self,
        structure: Structure = "auto",
        *,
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
    ) -> None:
        self.structure = structure
        self.n_stages = n_stages
        self.target_type = target_type
        self.target_margin = target_margin
        self.target_bounds = target_bounds
        self.n_estimators = n_estimators
        self.location = location
        self.families = families
        self.criterion = criterion
        self.truncation = truncation
        self.estimation = estimation
        self.independence_level = independence_level
        self.nonconstant = nonconstant
        self.margins = margins
        self.feature_types = feature_types
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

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
        mean, std = self._each_row(X, lambda own: np.column_stack([own.mean(), own.std()])).T.copy()
        return mean, std

    def _fit(self, given: FitArguments) -> None:
        self._fit_at(np.linspace(0.1, 0.9, 5), given)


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
    ) -> None:
        self.structure = structure
        self.quantile = quantile
        self.n_stages = n_stages
        self.target_type = target_type
        self.target_margin = target_margin
        self.target_bounds = target_bounds
        self.n_estimators = n_estimators
        self.location = location
        self.families = families
        self.criterion = criterion
        self.truncation = truncation
        self.estimation = estimation
        self.independence_level = independence_level
        self.nonconstant = nonconstant
        self.margins = margins
        self.feature_types = feature_types
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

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
        quantiles = self.predict_quantiles(X, _levels("quantile", self.quantile))
        return quantiles if np.ndim(self.quantile) else quantiles[:, 0]

    def score(
        self, X: TableLike, y: ArrayLike | None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The share of the pinball loss explained, averaged over the levels.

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
        levels, y = _levels("quantile", self.quantile), read_target(y)
        pairs = zip(levels, self.predict_quantiles(X, levels).T, strict=True)
        scores = [d2_pinball_score(y, q, sample_weight=sample_weight, alpha=a) for a, q in pairs]
        return float(np.mean(scores))

    def _fit(self, given: FitArguments) -> None:
        self._fit_at(_levels("quantile", self.quantile), given)


def _levels(name: str, quantiles: ArrayLike) -> Array:
    levels = np.atleast_1d(np.asarray(quantiles, dtype=object))
    if levels.ndim > 1 or not levels.size:
        raise ValueError(f"{name} must be a number or a flat list of them; got {quantiles!r}.")
    for level in levels:
        check_number(name, level, 0, 1, strict=True)
    return levels.astype(float)
