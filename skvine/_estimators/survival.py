"""Times to an event, with the interface of scikit-survival."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._columns import read_ends, read_survival
from .._data.arguments import FitArguments
from .._model.regression.distribution import quantiles_beyond
from .._model.regression.survival import Curves, TimeFunction, warn_if_beyond
from .._regression.concordance import concordance
from .._stored import stored
from .._utils.checks import check_lengths, check_number, check_weights, read_weights
from .._utils.typing import Array, TableLike
from .distributional import DistributionEstimator, read_levels
from .docs import with_shared_docs

_LAST_EVENT = "the last observed event"


@stored("VineSurvivalAnalysis")
@with_shared_docs
class VineSurvivalAnalysis(DistributionEstimator):
    """Survival analysis by vine regression, with no assumption of proportional hazards.

    `y` is a structured array of the event flag and the time, taken by position, as in
    scikit-survival. For left or interval censoring, it is the result of `censored`. The model is
    that of `VineCopulaRegressor`.

    Parameters
    ----------
    %(structure)s
        "auto" is `CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")`.
    %(stages)s
    %(regression)s
    %(shared)s

    Attributes
    ----------
    unique_times_ : ndarray
        The distinct times seen in `fit`, of events and of censoring.
    last_event_time_ : float
        The latest of the events. An answer beyond it rests on an assumed tail, and gets a warning.
    %(target)s
    %(fitted_regression)s
    %(inputs)s

    References
    ----------
    * Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
      truncated data. Journal of the Royal Statistical Society B 38, 290-295.

    Examples
    --------
    >>> import numpy as np
    >>> from skvine import VineSurvivalAnalysis
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 2))
    >>> time = np.exp(X[:, 0]) * rng.exponential(size=300)
    >>> y = np.rec.fromarrays([time < 3, time.clip(max=3)], names="event,time")
    >>> model = VineSurvivalAnalysis().fit(X, y)
    >>> model.predict_restricted_mean([[-1, 0], [1, 0]], horizon=2).round()
    array([0., 1.])
    """

    unique_times_: Array
    last_event_time_: float

    def predict(self, X: TableLike) -> Array:
        """A risk score, higher for an earlier event.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.

        Returns
        -------
        ndarray of shape (n_rows,)
            The time that each row is expected to lose before the last observed event.
        """
        means = self.predict_restricted_mean(X)
        return self.last_event_time_ - means

    def predict_survival_function(self, X: TableLike, return_array: bool = False) -> Array:
        """The probability of no event up to and including each time.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        return_array : bool, default=False
            Whether to give the values at `unique_times_` in place of functions.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_unique_times)
            A function of times for each row, with `unique_times_` as its attribute `x` and its
            values there as `y`; or those values.
        """
        return self._functions(X, return_array, is_hazard=False)

    def predict_cumulative_hazard_function(self, X: TableLike, return_array: bool = False) -> Array:
        """Minus the logarithm of the survival function.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        return_array : bool, default=False
            Whether to give the values at `unique_times_` in place of functions.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_unique_times)
            As for `predict_survival_function`.
        """
        return self._functions(X, return_array, is_hazard=True)

    def predict_quantiles(self, X: TableLike, quantiles: ArrayLike) -> Array:
        """Quantiles of the time, with a warning for any beyond the last observed event.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        quantiles : float or array-like of shape (n_quantiles,)
            Probabilities strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n_rows, n_quantiles)
            The times by which the event has come with those probabilities.
        """
        times = super().predict_quantiles(X, quantiles)
        warn_if_beyond(times, self.last_event_time_, "quantiles", _LAST_EVENT)
        return times

    def predict_restricted_mean(self, X: TableLike, horizon: float | None = None) -> Array:
        """The expected time without an event, counted up to a horizon.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        horizon : float, optional
            By default, `last_event_time_`.

        Returns
        -------
        ndarray of shape (n_rows,)
            The area under each row's survival curve.
        """
        check_is_fitted(self)
        end = self.last_event_time_ if horizon is None else horizon
        check_number("horizon", end, 0, np.inf, strict=True)
        warn_if_beyond(np.array([end]), self.last_event_time_, "horizons", _LAST_EVENT)
        margin = self.model_.target
        return self._each_row(X, lambda own: Curves(own, margin, end).restricted_mean(end))

    def predict_remaining_life(
        self, X: TableLike, survived: ArrayLike, quantiles: ArrayLike = 0.5
    ) -> Array:
        """Quantiles of the further time to the event, given none so far.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        survived : float or array-like of shape (n_rows,)
            The time that has passed without an event.
        quantiles : float or array-like of shape (n_quantiles,), default=0.5
            Probabilities strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n_rows,) or (n_rows, n_quantiles)
            One column for each level, if `quantiles` is a list.
        """
        levels, distribution = read_levels("quantiles", quantiles), self.predict_distribution(X)
        survived = _read_survived(survived, len(distribution))
        times = quantiles_beyond(distribution, survived, levels[:, None])
        warn_if_beyond(times, self.last_event_time_, "quantiles", _LAST_EVENT)
        remaining = np.maximum(times - survived, 0).T
        return remaining if np.ndim(quantiles) else remaining[:, 0]

    def score(self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance of the risk scores.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to predict.
        y : structured array of shape (n_rows,)
            As in `fit`.
        sample_weight : array-like of shape (n_rows,), optional
            The rows' weights. A pair counts by their product.

        Returns
        -------
        float
            Among the pairs whose order is known, the share that the risks put in that order.
        """
        risks, ends = self.predict(X), read_ends(read_survival(y))
        check_lengths(len(risks), len(ends))
        return concordance(ends, risks, check_weights(sample_weight, len(ends)))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _fit(self, given: FitArguments) -> None:
        if self.exposure is not None:
            raise ValueError(
                "exposure is for counts and amounts, and a time to an event has none. Leave it "
                "out, or give the number of events to VineCopulaRegressor."
            )
        y = read_survival(given.y)
        ends = read_ends(y)
        ends = ends[read_weights(given.sample_weight, len(ends)) > 0]
        if not np.any(ends[:, 1][np.isfinite(ends[:, 1])] > 0):
            raise ValueError(
                f"y has no event at all after time 0, in its {len(ends)} rows, so nothing says "
                "when events come. Check that its first field is true where the event was seen."
            )
        super()._fit(given._replace(y=y))
        self.unique_times_ = np.unique(np.where(np.isinf(ends[:, 1]), ends[:, 0], ends[:, 1]))
        self.last_event_time_ = float(ends[np.isfinite(ends[:, 1]), 1].max())

    def _is_whole(self, values: Array) -> bool:
        """Time passes between the days on which it was recorded."""
        return False

    def _functions(self, X: TableLike, return_array: bool, is_hazard: bool) -> Array:
        distribution, times = self.predict_distribution(X), self.unique_times_
        curves = Curves(distribution, self.model_.target, times[-1])
        if return_array:
            logs = curves.log_survival(times)
            return 0.0 - logs if is_hazard else np.exp(logs)
        functions = np.empty(len(distribution), dtype=object)
        functions[:] = [
            TimeFunction(curves, row, is_hazard, times) for row in range(len(functions))
        ]
        return functions


def _read_survived(survived: ArrayLike, n_rows: int) -> Array:
    times = np.asarray(survived)
    if times.dtype.kind not in "iuf" or times.shape not in ((), (n_rows,)):
        raise ValueError(f"survived must be a number, or one for each of the {n_rows} rows.")
    if len(wrong := np.flatnonzero(~(np.isfinite(times) & (times >= 0)))):
        raise ValueError(
            f"survived must be finite and not negative; got {times.flat[wrong[0]]} in the row at "
            f"position {wrong[0]}."
        )
    return np.broadcast_to(times.astype(float), n_rows)
