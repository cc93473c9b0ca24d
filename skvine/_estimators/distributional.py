"""The base of the estimators that predict the distribution of a number."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal, Never

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._columns import read_ends, read_table, read_target, target_subject
from .._data.arguments import FitArguments
from .._data.constraints import with_signs
from .._data.dataset import Dataset
from .._data.exposure import read_exposures, with_exposure
from .._data.profiles import read_bounds, warn_of_far_values
from .._data.subjects import target_sample
from .._data.target import TargetFitter
from .._model.regression.distribution import PredictiveDistribution
from .._model.regression.exposure import Counts
from .._regression.fitting import RegressionFitter
from .._utils.checks import as_generator, check_integer, check_number, is_auto, read_weights
from .._utils.typing import (
    Array,
    Seed,
    TableLike,
)
from ..terms._names import LOCATIONS, NEEDED_LOCATION, read_term
from ..terms._stack import fitted_term
from .assumptions import WithAssumptions, assumptions
from .regression_parameters import RegressionParameters


class DistributionEstimator(RegressionParameters[Never], WithAssumptions):
    """Its fit, and the methods that read the distribution."""

    target_bounds_: tuple[float, float]

    @property
    def target_type_(self) -> Literal["continuous", "ordinal"]:
        """Whether predictions are densities, or probabilities of the target's values."""
        check_is_fitted(self)
        step = self.model_.exposure
        is_discrete = isinstance(step, Counts) if step else self.model_.target.is_discrete
        return "ordinal" if is_discrete else "continuous"

    @property
    def target_margin_(self) -> str:
        """The target's margin, as `summary` names it."""
        check_is_fitted(self)
        return self.model_.target.describe()

    @property
    def location_(self) -> Any:
        """The fitted term of `location`, or None."""
        check_is_fitted(self)
        pairs = zip(self.model_.reports, self.model_.chains, strict=True)
        function = next((chain.location for r, chain in pairs if r.name == "location"), None)
        return None if function is None else fitted_term(self._term(), function, self)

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
        levels, position = np.unique(read_levels("quantiles", quantiles), return_inverse=True)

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

    def _fit(self, given: FitArguments) -> None:
        self._fit_at(np.linspace(0.1, 0.9, 5), given)

    def _fit_at(self, quantiles: Array, given: FitArguments) -> None:
        options = self._chain_options()
        check_integer("n_estimators", self.n_estimators, 1)
        self._location_ = read_term("location", self.location, LOCATIONS)
        data = with_signs(self._read_training(given), self.monotonic_cst)
        self._assumed_ = assumptions(data)
        self.target_bounds_ = (0.0, np.inf) if data.exposures else data.target.profile.bounds
        chains = self._fitter(options, data, given, quantiles)
        chains = replace(chains, n_estimators=self.n_estimators)
        is_whole = self._is_whole(data.target_ends)
        fitter = RegressionFitter(chains, self._location_, is_auto(self.target_margin), is_whole)
        self._fit_chains(fitter, data)

    def _term(self) -> Any:
        # Older models kept only the parameter.
        if "_location_" not in vars(self):
            return read_term("location", self.location, LOCATIONS)
        return NEEDED_LOCATION if self._location_ is None else self._location_

    def _is_whole(self, values: Array) -> bool:
        """Whether predictions keep to whole numbers, as all the values and bounds do."""
        values = np.append(values, self.target_bounds_)
        is_open = self.target_type == "auto" and isinstance(self.target_margin, str)
        return is_open and np.array_equal(values, values.round())

    def _read_training(self, given: FitArguments) -> Dataset:
        """The rows, with their exact or censored target and its margin."""
        fitter = TargetFitter(
            self.target_type, self._method(self.target_margin), self.target_bounds
        )
        inferred, ends = is_auto(self.target_bounds), read_ends(given.y)
        if self.exposure is not None:
            self._check_for_exposure(ends)
        if np.equal(*ends.T).all():
            data = self._dataset(given, ends[:, 0], y_may_be_total=inferred)
            if self.exposure is not None:
                used = read_weights(given.sample_weight, len(ends)) > 0
                data = with_exposure(data, self.exposure, read_table(given.X), ends[:, 0], used)
            data = replace(data, target=fitter.fit(data.y, target_sample(data)))
        else:
            # Rows are counted by which interval they have.
            codes = np.unique(ends, axis=0, return_inverse=True)[1]
            data = self._dataset(given, codes.ravel().astype(float))
            data = replace(data, ends=ends[data.positions], target_fitter=fitter)
            data = data.redrawn(np.zeros(len(data.y)))
        # A far target may only have had a large exposure.
        if inferred and not data.exposures:
            subject, cure = str(target_subject(given.y)), "give target_bounds"
            exact = np.where(np.equal(*data.target_ends.T), data.y, np.nan)
            warn_of_far_values(subject, data.target.profile, exact, data.positions, cure)
        return data

    def _check_for_exposure(self, ends: Array) -> None:
        """Refuse what the distributions of an exposure's counts and amounts cannot keep to."""
        bounds = read_bounds("target_bounds", self.target_bounds, np.empty(0))
        faults = {
            "a censored target": not np.equal(*ends.T).all(),
            "target_margin": not is_auto(self.target_margin),
            "target_bounds other than (0, None)": bounds not in (None, (0, np.inf)),
        }
        if fault := next((name for name in faults if faults[name]), None):
            raise ValueError(
                f"exposure does not go with {fault}: each row gets the distribution of an exact "
                "count or amount, from 0 upwards. Leave out one of the two."
            )

    def _read(self, X: TableLike) -> Array:
        matrix = super()._read(X)
        # The encoder would blank an exposure that was the same for all training rows.
        if step := self.model_.exposure:
            matrix[:, step.column] = read_exposures(
                self.encoder_.schema, read_table(X), step.column
            )
        return matrix

    def _target_values(self, y: ArrayLike | None) -> Array:
        return read_target(y)


def read_levels(name: str, quantiles: ArrayLike) -> Array:
    levels = np.atleast_1d(np.asarray(quantiles, dtype=object))
    if levels.ndim > 1 or not levels.size:
        raise ValueError(f"{name} must be a number or a flat list of them; got {quantiles!r}.")
    for level in levels:
        check_number(name, level, 0, 1, strict=True)
    return levels.astype(float)
