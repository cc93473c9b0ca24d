"""Scores for predictive distributions and intervals, and scorers for model selection.

The scorers go in ``scoring=``. They take any model that :func:`skvine.predict_distribution` takes,
so other libraries' too, and for all of them greater is better:

- ``crps_scorer``: minus :func:`crps`.
- ``log_scorer``: :func:`log_score`, which is the joint one for several targets.
- ``quadratic_scorer``: :func:`quadratic_score`.
- ``interval_scorer``: minus :func:`interval_score` of the 90% interval. For another coverage,
  use :func:`make_interval_scorer`.
- ``coverage_scorer``: :func:`coverage` of the 90% interval. Report it, but do not tune by it,
  as the widest interval would win.

Under metadata routing they request ``sample_weight``; ``set_score_request`` changes that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.utils.metadata_routing import MetadataRequest

from ._columns import has_fields, is_censored, read_ends, read_survival, read_target
from ._core.expectation import Distribution, by_width, expect, log_density, log_likelihood
from ._estimators.baselines import with_scipy_names
from ._estimators.compose import (
    one_target,
    predict_distribution,
    predict_interval,
    quantile_table,
    unwrap,
)
from ._estimators.multi_output import VineMultiOutputRegressor
from ._model.regression.distribution import PredictiveDistribution, on_interpolants
from ._model.regression.joint import JointPredictiveDistribution, observed_targets
from ._stored import stored
from ._utils.checks import check_number, mean_score
from ._utils.typing import Array

__all__ = [
    "coverage",
    "coverage_scorer",
    "crps",
    "crps_scorer",
    "interval_score",
    "interval_scorer",
    "log_score",
    "log_scorer",
    "make_interval_scorer",
    "quadratic_score",
    "quadratic_scorer",
]


def crps(
    y: ArrayLike, distribution: Distribution, *, sample_weight: ArrayLike | None = None
) -> float:
    """Mean continuous ranked probability score. Lower is better.

    It is twice the pinball loss, integrated over all levels: by quadrature, or by an exact sum
    for a discrete distribution.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The observed values.
    distribution : distribution
        The result of ``predict_distribution``, or a frozen ``scipy.stats`` distribution with
        parameters for each row.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the mean.

    Returns
    -------
    float
        The score, in the unit of `y`.

    References
    ----------
    .. [1] T. Gneiting and A. E. Raftery (2007). Strictly proper scoring rules, prediction, and
       estimation. Journal of the American Statistical Association, 102(477), 359-378.
    .. [2] B. Chang (2019). Vine copulas: dependence structure learning, diagnostics, and
       applications to regression analysis. PhD thesis, University of British Columbia.
       Section 5.4, where it is called the integrated Brier score.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> round(crps([0.0, 1.0], norm(loc=[0.0, 1.0])), 4)
    0.2337
    """
    distribution = with_scipy_names(distribution)
    observed = _observed(y, distribution)
    if isinstance(distribution, PredictiveDistribution) and len(distribution) == len(observed):
        losses = on_interpolants(distribution, lambda block, rows: _crps(observed[rows], block))
        return mean_score(losses, sample_weight)
    return mean_score(_row_scores(_crps, observed, distribution), sample_weight)


def _crps(observed: Array, distribution: Distribution) -> Array:
    def pinball(levels: Array, quantiles: Array) -> Array:
        return (quantiles - observed) * ((quantiles > observed) - levels)

    return 2 * expect(distribution, pinball, len(observed), distribution.cdf(observed))


def log_score(
    y: ArrayLike,
    distribution: Distribution | JointPredictiveDistribution,
    *,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Mean log density, or log probability for a discrete target. Higher is better.

    For several targets it is that of their joint distribution.

    Parameters
    ----------
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        The observed values. A `censored` one, or an event flag and a time as
        `VineSurvivalAnalysis` takes them, scores the log probability of its interval.
    distribution : distribution
        The result of ``predict_distribution``, or a frozen ``scipy.stats`` distribution with
        parameters for each row.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the mean.

    Returns
    -------
    float
        The score; minus infinity if an observed value was held impossible.

    References
    ----------
    .. [1] T. Gneiting and A. E. Raftery (2007). Strictly proper scoring rules, prediction, and
       estimation. Journal of the American Statistical Association, 102(477), 359-378.
    .. [2] B. Chang (2019). Vine copulas: dependence structure learning, diagnostics, and
       applications to regression analysis. PhD thesis, University of British Columbia.
       Section 5.4.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> round(log_score([0.0, 1.0], norm(loc=[0.0, 1.0])), 4)
    -0.9189
    """
    if isinstance(distribution, JointPredictiveDistribution):
        targets = np.column_stack(observed_targets(distribution, y))
        return mean_score(distribution.logpdf(targets), sample_weight)
    distribution = with_scipy_names(distribution)
    ends = read_ends(read_survival(y) if has_fields(y) and not is_censored(y) else y)
    _observed(np.zeros(len(ends)), distribution)
    return mean_score(log_likelihood(distribution, ends), sample_weight)


def quadratic_score(
    y: ArrayLike, distribution: Distribution, *, sample_weight: ArrayLike | None = None
) -> float:
    """Mean of twice the density at `y`, less the integral of its square. Higher is better.

    For a discrete target, probabilities and their sum take the place of the density and the
    integral.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The observed values.
    distribution : distribution
        The result of ``predict_distribution``, or a frozen ``scipy.stats`` distribution with
        parameters for each row.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the mean.

    Returns
    -------
    float
        The score.

    References
    ----------
    .. [1] T. Gneiting and A. E. Raftery (2007). Strictly proper scoring rules, prediction, and
       estimation. Journal of the American Statistical Association, 102(477), 359-378.
    .. [2] B. Chang (2019). Vine copulas: dependence structure learning, diagnostics, and
       applications to regression analysis. PhD thesis, University of British Columbia.
       Section 5.4.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> round(quadratic_score([0.0, 1.0], norm(loc=[0.0, 1.0])), 4)
    0.5158
    """
    distribution = with_scipy_names(distribution)
    return mean_score(
        _row_scores(_quadratic, _observed(y, distribution), distribution), sample_weight
    )


def _quadratic(observed: Array, distribution: Distribution) -> Array:
    def density(values: Array) -> Array:
        return np.exp(log_density(distribution, values))

    squared = expect(distribution, lambda _, quantiles: density(quantiles), len(observed))
    return 2 * density(observed) - squared


def interval_score(
    y: ArrayLike,
    intervals: ArrayLike | Distribution,
    *,
    coverage: float = 0.9,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Mean width of central intervals, plus a penalty for each miss. Lower is better.

    The penalty is ``2 / (1 - coverage)`` times the distance from `y` to the interval.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The observed values.
    intervals : array-like of shape (n_samples, 2), or distribution
        Lower and upper ends, as ``predict_interval`` gives them; or a distribution as in
        :func:`crps`, whose central intervals are taken.
    coverage : float, default=0.9
        The probability that the intervals were meant to hold.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the mean.

    Returns
    -------
    float
        The score, in the unit of `y`.

    References
    ----------
    .. [1] T. Gneiting and A. E. Raftery (2007). Strictly proper scoring rules, prediction, and
       estimation. Journal of the American Statistical Association, 102(477), 359-378.
    .. [2] B. Chang (2019). Vine copulas: dependence structure learning, diagnostics, and
       applications to regression analysis. PhD thesis, University of British Columbia.
       Section 5.4.

    Examples
    --------
    >>> interval_score([0.5, 2.0], [[0, 1], [0, 1]], coverage=0.5)
    3.0
    """
    observed, lower, upper = _ends(y, intervals, coverage)
    misses = np.abs(observed - observed.clip(lower, upper))
    return mean_score(upper - lower + 2 / (1 - coverage) * misses, sample_weight)


def coverage(
    y: ArrayLike,
    intervals: ArrayLike | Distribution,
    *,
    sample_weight: ArrayLike | None = None,
    coverage: float = 0.9,
) -> float:
    """Share of the observed values that lie in their intervals, ends included.

    Parameters
    ----------
    y : array-like of shape (n_samples,)
        The observed values.
    intervals : array-like of shape (n_samples, 2), or distribution
        Lower and upper ends, as ``predict_interval`` gives them; or a distribution as in
        :func:`crps`, whose central intervals are taken.
    sample_weight : array-like of shape (n_samples,), default=None
        The rows' weights in the mean.
    coverage : float, default=0.9
        The probability within a distribution's intervals.

    Returns
    -------
    float
        The share, from 0 to 1.

    Examples
    --------
    >>> coverage([0.5, 2.0], [[0, 1], [0, 1]])
    0.5
    """
    observed, lower, upper = _ends(y, intervals, coverage)
    return mean_score((lower <= observed) & (observed <= upper), sample_weight)


@stored("scorer")
@dataclass(eq=False, repr=False)
class _Scorer:
    """A metric of a prediction that `make_scorer` cannot reach through a pipeline."""

    kind: Literal["crps", "log", "quadratic", "interval", "coverage"]
    coverage: float = 0.9
    weight_request: bool | str | None = True

    def __call__(
        self,
        estimator: BaseEstimator,
        X: ArrayLike,
        y_true: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        last = unwrap(estimator, None)[0]
        if self.kind != "log" or not isinstance(last, VineMultiOutputRegressor):
            one_target(estimator)
        if self.kind in _DISTRIBUTION_METRICS:
            metric, sign = _DISTRIBUTION_METRICS[self.kind]
            # Quantiles go back through a transformation of the target, and the CRPS needs no more.
            by_quantiles = self.kind == "crps" and isinstance(last, TransformedTargetRegressor)
            distribution = (quantile_table if by_quantiles else predict_distribution)(estimator, X)
            return sign * metric(y_true, distribution, sample_weight=sample_weight)
        intervals = predict_interval(estimator, X, self.coverage)
        if self.kind == "coverage":
            return coverage(y_true, intervals, sample_weight=sample_weight)
        return -interval_score(
            y_true, intervals, coverage=self.coverage, sample_weight=sample_weight
        )

    def __repr__(self) -> str:
        made = self.kind == "interval"
        return f"make_interval_scorer({self.coverage})" if made else f"{self.kind}_scorer"

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        """Say whether, or under which name, metadata routing passes weights to this scorer."""
        self.weight_request = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        """The scorer's request for weights."""
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self.weight_request)
        return request

    def _accept_sample_weight(self) -> bool:
        # The one private name of scikit-learn's in this package. Without routing, a weighted
        # search with several metrics calls it on every scorer, and has no public way to ask.
        return True


def make_interval_scorer(coverage: float = 0.9) -> Callable[..., float]:
    """Make a scorer of minus the interval score.

    Parameters
    ----------
    coverage : float, default=0.9
        The probability within the intervals that are predicted and scored.

    Returns
    -------
    callable
        A scorer for ``scoring=``.

    Examples
    --------
    >>> make_interval_scorer(0.95)
    make_interval_scorer(0.95)
    """
    check_number("coverage", coverage, 0, 1, strict=True)
    return _Scorer("interval", coverage)


_DISTRIBUTION_METRICS = {
    "crps": (crps, -1),
    "log": (log_score, 1),
    "quadratic": (quadratic_score, 1),
}

crps_scorer = _Scorer("crps")
log_scorer = _Scorer("log")
quadratic_scorer = _Scorer("quadratic")
interval_scorer = _Scorer("interval")
coverage_scorer = _Scorer("coverage")


def _observed(y: ArrayLike, distribution: Distribution) -> Array:
    if isinstance(distribution, JointPredictiveDistribution):
        raise TypeError("This score is for one target: give one of the distribution's marginals.")
    if not hasattr(distribution, "ppf"):
        raise TypeError(
            "distribution must come from predict_distribution or be a frozen scipy.stats "
            f"distribution; got {type(distribution).__name__}."
        )
    observed = read_target(y)
    shape = np.shape(distribution.ppf(0.5))
    if shape not in ((), observed.shape):
        raise ValueError(f"y has {len(observed)} rows, but distribution has shape {shape}.")
    return observed


def _row_scores(
    score: Callable[[Array, Distribution], Array], observed: Array, distribution: Distribution
) -> Array:
    scores = np.empty(len(observed))
    for rows, own in by_width(distribution, len(observed)):
        scores[rows] = score(observed[rows], own)
    return scores


def _ends(y: ArrayLike, intervals: Any, coverage: float) -> tuple[Array, Array, Array]:
    check_number("coverage", coverage, 0, 1, strict=True)
    distribution = with_scipy_names(intervals)
    if isinstance(distribution, JointPredictiveDistribution) or hasattr(distribution, "ppf"):
        zeros = np.zeros(len(_observed(y, distribution)))
        intervals = distribution.ppf(zeros + np.c_[[1 - coverage, 1 + coverage]] / 2).T
    observed, ends = read_target(y), np.asarray(intervals, dtype=float)
    if ends.shape != (len(observed), 2):
        raise ValueError(f"intervals must have shape ({len(observed)}, 2); got {ends.shape}.")
    lower, upper = ends.T
    if not np.all(lower <= upper):
        raise ValueError("intervals must have the lower end first in every row, and no NaN.")
    return observed, lower, upper
