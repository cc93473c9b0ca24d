"""The regressor of several targets."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._columns import Data, Name, as_frame, find_column, read_table, read_target, split_targets
from .._data.arguments import FitArguments
from .._model.regression.distribution import probability_transform
from .._model.regression.joint import JointPredictiveDistribution, target_intervals
from .._regression.joint_copula import fit_copula
from .._stored import stored
from .._utils.checks import check_integer, check_lengths, is_auto, read_weights
from .._utils.limits import check_targets
from .._utils.parallel import run_counted
from .._utils.text import Summary
from .._utils.typing import (
    Array,
    Seed,
    TableLike,
)
from .._vine.copula import TitledVine, VineCopula
from ..structure import Dissmann
from .base import VineEstimator, check_state
from .docs import with_shared_docs
from .regression_parameters import RegressionParameters
from .regressors import VineCopulaRegressor
from .summaries.regression import targets_summary


@stored("joint_regression")
@dataclass(frozen=True, eq=False)
class JointRegression:
    """A fitted regressor for each target, and the copula of their errors."""

    regressors: tuple[VineCopulaRegressor, ...]
    copula: VineCopula

    def __post_init__(self) -> None:
        widths = {regressor.n_features_in_ for regressor in self.regressors}
        if len(self.regressors) != self.copula.n_columns or len(widths) != 1:
            raise ValueError(
                "A joint regression needs a regressor of its features for each target."
            )
        for regressor in self.regressors:
            check_state(regressor)

    @property
    def n_columns(self) -> int:
        """The number of features."""
        return self.regressors[0].n_features_in_

    @property
    def n_params(self) -> float:
        """Those of the regressors and of the copula."""
        return sum(one.model_.n_params for one in self.regressors) + self.copula.n_params


@stored("VineMultiOutputRegressor")
@with_shared_docs
class VineMultiOutputRegressor(
    RegressionParameters[Mapping[Any, Any]], RegressorMixin, VineEstimator
):
    """Regression that gives the joint distribution of several targets.

    Each target gets a `VineCopulaRegressor` with these parameters, and one more vine holds the
    dependence that the features leave between the targets. That vine is Dissmann's, with
    `truncation="auto"`, and is the same for all rows. `target_type`, `target_margin` and
    `target_bounds` also take a dict by a target's name or position.

    Parameters
    ----------
    %(structure)s
        "auto" is `CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")`.
    %(stages)s
    %(regression)s
    %(shared)s

    Attributes
    ----------
    estimators_ : list of VineCopulaRegressor
        Each target's own regressor.
    vine_ : VineCopula
        The copula of the targets given the features.
    target_type_, target_margin_, target_bounds_ : list
        Those of each of `estimators_`.
    %(inputs)s

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.4: margins first,
      and then their copula. Here the margins are regressions.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineMultiOutputRegressor
    >>> sepals, petals = load_iris().data[:, :2], load_iris().data[:, 2:]
    >>> model = VineMultiOutputRegressor().fit(sepals, petals)
    >>> model.sample_y(sepals[:5], 100, random_state=0).shape
    (5, 100, 2)
    """

    model_: JointRegression

    def fit(
        self,
        X: TableLike,
        y: ArrayLike | None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. If that fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Columns of numbers, text or categories, with missing values allowed.
        y : array-like or data frame of shape (n_rows, n_targets)
            Measurements, counts, ratings or flags, with no value missing.
        sample_weight, groups : array-like of shape (n_rows,), optional
            As for `VineCopulaRegressor`.

        Returns
        -------
        self
            The fitted estimator.
        """
        return super().fit(X, y, sample_weight, groups)

    @property
    def estimators_(self) -> list[VineCopulaRegressor]:
        """Each target's own regressor."""
        check_is_fitted(self)
        return list(self.model_.regressors)

    @property
    def vine_(self) -> VineCopula:
        """The copula of the targets given the features."""
        check_is_fitted(self)
        return self.model_.copula

    @property
    def target_type_(self) -> list[str]:
        """Whether each target is "continuous" or "ordinal"."""
        return [one.target_type_ for one in self.estimators_]

    @property
    def target_margin_(self) -> list[str]:
        """Each target's margin, as `summary` names it."""
        return [one.target_margin_ for one in self.estimators_]

    @property
    def target_bounds_(self) -> list[tuple[float, float]]:
        """Each target's bounds, which are infinite where there is none."""
        return [one.target_bounds_ for one in self.estimators_]

    def predict(self, X: TableLike) -> Array:
        """The conditional means.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.

        Returns
        -------
        ndarray of shape (n_rows, n_targets)
            What each of `estimators_` predicts.
        """
        return np.stack([one.predict(X) for one in self.estimators_], axis=-1)

    def predict_quantiles(self, X: TableLike, quantiles: ArrayLike) -> Array:
        """Each target's conditional quantiles.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        quantiles : float or array-like of shape (n_quantiles,)
            Probabilities strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n_rows, n_quantiles, n_targets)
            The quantiles. They do not add up to those of a total: use `sample_y` for that.
        """
        return np.stack([one.predict_quantiles(X, quantiles) for one in self.estimators_], axis=-1)

    def predict_interval(self, X: TableLike, coverage: float = 0.9) -> Array:
        """Each target's central prediction interval.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        coverage : float, default=0.9
            The probability that one interval holds. All of a row's hold together less often.

        Returns
        -------
        ndarray of shape (n_rows, 2, n_targets)
            The lower and upper ends.
        """
        return np.stack([one.predict_interval(X, coverage) for one in self.estimators_], axis=-1)

    def predict_distribution(self, X: TableLike) -> JointPredictiveDistribution:
        """The whole conditional distribution of the targets.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.

        Returns
        -------
        JointPredictiveDistribution
            One object for all rows, with SciPy's method names.
        """
        marginals = [one.predict_distribution(X) for one in self.estimators_]
        return JointPredictiveDistribution(marginals, self.vine_)

    def sample_y(self, X: TableLike, n_samples: int = 1, random_state: Seed = None) -> Array:
        """Draw the targets together, with their dependence.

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
        ndarray of shape (n_rows, n_samples, n_targets)
            The draws.
        """
        check_integer("n_samples", n_samples, 1)
        return self.predict_distribution(X).rvs(n_samples, random_state).swapaxes(0, 1)

    def summary(self, full: bool = False) -> Summary:
        """Describe each target, and the dependence between them.

        Parameters
        ----------
        full : bool, default=False
            List every target and every pair copula between them.

        Returns
        -------
        str
            Text within 100 columns, or tables in a notebook. Its attribute `records` has a dict
            for each dependent pair of targets, which ``pandas.DataFrame`` takes.
        """
        models = [one.model_ for one in self.estimators_]
        return targets_summary(self._heading(), models, self.vine_, self.encoder_, full)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags

    def _fit(self, given: FitArguments) -> None:
        options = self._options(Dissmann())
        table, (names, columns) = read_table(given.X), split_targets(given.y)
        check_targets(len(names))
        each = [given._replace(y=column).without_empty_rows(table) for column in columns]
        y = np.column_stack([read_target(one.y) for one in each])
        check_lengths(table.n_rows, len(y))
        weights = np.min([read_weights(one.sample_weight, len(y)) for one in each], axis=0)
        regressors = self._regressors(frame.labels if (frame := as_frame(given.y)) else names)
        may_be_total = all(is_auto(one.target_bounds) for one in regressors)
        data = self._dataset(given._replace(sample_weight=weights), y, may_be_total)

        tasks = [(regressor, *one) for regressor, one in zip(regressors, each, strict=True)]
        fitted = run_counted(VineCopulaRegressor.fit, tasks, self.n_jobs, "target", self.verbose)

        rows: Data = table.take(data.positions).data
        transforms = [
            probability_transform(regressor.predict_distribution(rows), values)
            for regressor, values in zip(fitted, data.y.T, strict=True)
        ]
        options = replace(options, learner=Dissmann(), truncation="auto")
        copula = fit_copula(transforms, data.sample, options, names, self._seed())
        self.model_ = JointRegression(tuple(fitted), copula)
        self.encoder_, self._quality_ = fitted[0].encoder_, ""

    def _regressors(self, targets: Sequence[Name]) -> list[VineCopulaRegressor]:
        """A regressor for each target, with its own entries of the `target_` parameters."""
        shared = self.get_params(deep=False) | {"n_jobs": None, "verbose": 0}
        settings = [dict(shared) for _ in targets]
        for parameter in "target_type", "target_margin", "target_bounds":
            if isinstance(given := shared[parameter], Mapping):
                chosen = {find_column(targets, key, parameter): v for key, v in given.items()}
                for index, one in enumerate(settings):
                    one[parameter] = chosen.get(index, "auto")
        # A clone has its own copy of a generator, so no target's fit depends on another's.
        return [clone(VineCopulaRegressor(**one)) for one in settings]

    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        intervals = [] if X is None else target_intervals(self.predict_distribution(X), y)
        return [TitledVine("", self.vine_, intervals)]
