"""Likelihood inference for fitted vines: joint estimation, model comparison, information."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, ndtr

from ._core.intervals import Intervals
from ._core.unit_cube import (
    check_ties,
    is_ranked,
    refuse_lower,
    training_intervals,
    unit_intervals,
    unit_scores,
)
from ._estimators.chained import ChainedEstimator
from ._estimators.compose import unwrap
from ._estimators.density import VineDensity
from ._estimators.inspection import Model, final_model, read_rows_and_target
from ._estimators.multi_output import VineMultiOutputRegressor
from ._pair.base import log_density
from ._pair.copula import PairCopula
from ._pair.criteria import parameter_cost
from ._pair.families import FAMILIES
from ._utils.checks import check_option
from ._utils.limits import MAX_JOINT_PARAMETERS
from ._utils.typing import Array, Seed, TableLike
from ._vine.copula import VineCopula, edge_intervals, log_density_of, sweep_of
from ._vine.incomplete import Completion, columns_to_draw
from ._vine.stepwise import stepwise_errors

__all__ = [
    "ClarkeTest",
    "JointFit",
    "VuongTest",
    "clarke_test",
    "joint_mle",
    "mutual_information",
    "stepwise_standard_errors",
    "vuong_test",
]

# The step of a numerical derivative, on a parameter's search scale.
_DELTA = 1e-5
# A gain of g in log-likelihood is a move of about sqrt(2 g) standard errors, here a twentieth.
_MAX_ROUNDS, _SMALL_GAIN = 100, 1e-3
# Draws of each incomplete row. Their noise passes for information, so a fit's few will not do.
_DRAWS = 32


@dataclass(frozen=True, eq=False)
class JointFit:
    """The result of `joint_mle`.

    Attributes
    ----------
    vine : VineCopula
        The vine with the joint estimates.
    loglik : float
        Its log-likelihood, never below that of the start. With missing values it is the start's
        `logpdf` plus the estimated gain.
    standard_errors : list of ndarray
        For each of `vine.edges()`, one value for each parameter; NaN for one at a bound. It is
        empty for an edge that was held fixed.
    covariance : ndarray
        The covariance of all those parameters, in the same order.
    """

    vine: VineCopula
    loglik: float
    standard_errors: list[Array]
    covariance: Array


@dataclass(frozen=True)
class VuongTest:
    """The result of `vuong_test`.

    Attributes
    ----------
    difference : float
        The first model's log-likelihood a row less the second's, after the correction.
    interval : tuple of float
        Its 95% confidence interval.
    statistic : float
        The difference over its standard error. A positive one favours the first model.
    pvalue : float
        The two-sided p-value of the hypothesis that both are equally close to the truth.
    """

    difference: float
    interval: tuple[float, float]
    statistic: float
    pvalue: float


@dataclass(frozen=True)
class ClarkeTest:
    """The result of `clarke_test`.

    Attributes
    ----------
    statistic : int
        The number of rows that the first model gives the higher corrected log-likelihood.
    n_rows : int
        The number of rows on which the models differ. More than half favour the first.
    pvalue : float
        The two-sided binomial p-value of the hypothesis that each wins a row equally often.
    """

    statistic: int
    n_rows: int
    pvalue: float


def stepwise_standard_errors(
    vine: VineCopula | PairCopula,
    u: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    margins: Literal["auto", "known", "ranks"] = "auto",
) -> list[Array]:
    """The standard errors of parameters that were fitted tree by tree, by maximum likelihood.

    They allow for the errors that each tree hands on to the next, and for ranks. They take the
    structure and the families as given, and any nonparametric or non-constant pair as known.

    Parameters
    ----------
    vine : VineCopula or PairCopula
        The estimate from `u`, by `select` or `refit`. families="auto" shrinks its parameters, so
        `refit` such a vine first.
    u : array-like of shape (n_rows, n_columns)
        Complete rows on the unit cube.
    sample_weight : array-like of shape (n_rows,), optional
        Whole numbers count rows; other weights are relative.
    lower : array-like of the shape of `u`, optional
        Left limits of discrete values, as for `VineCopula.select`. Their margins count as known.
    margins : {"auto", "known", "ranks"}, default="auto"
        Whether `u` came from known margins, as pyvinecopulib and R's VineCopula take it, or from
        ranks, whose error then counts too. "auto" finds the columns that are ranks over n + 1.

    Returns
    -------
    list of ndarray
        For each of `vine.edges()`, one value for each parameter; NaN for one at a bound. It is
        empty for an edge that has none, or is taken as known.

    References
    ----------
    * Hobæk Haff (2013). Parameter estimation for pair-copula constructions. Bernoulli 19.

    Examples
    --------
    >>> from skvine import PairCopula
    >>> from skvine.inference import stepwise_standard_errors
    >>> u = PairCopula("gaussian", 0.5).sample(1000, random_state=0)
    >>> stepwise_standard_errors(PairCopula.select(u, families="gaussian"), u)[0].round(2).tolist()
    [0.02]
    """
    model = _check_vine(final_model(vine)[0] if isinstance(vine, PairCopula) else vine)
    check_option("margins", margins, ("auto", "known", "ranks"))
    _check_size(model, "stepwise_standard_errors")
    columns, weights = training_intervals(u, lower, model.n_columns, sample_weight)
    if gappy := [c for c, intervals in enumerate(columns) if intervals.missing.any()]:
        raise ValueError(
            f"u has missing values in column {gappy[0]}. Use joint_mle, whose standard errors "
            "allow for them."
        )
    ranked = [
        column
        for column, intervals in enumerate(columns)
        if intervals.all_points
        and (margins == "ranks" or (margins == "auto" and is_ranked(intervals, weights)))
    ]
    return stepwise_errors(list(model.edges()), columns, weights, ranked)


def joint_mle(
    vine: VineCopula,
    u: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
) -> JointFit:
    """Maximise the likelihood over all parameters at once, starting from those of `vine`.

    Structure and families stay as they are, as do nonparametric and non-constant pairs. The
    standard errors come from the outer product of the rows' scores, and take the margins as
    known: with ranks in place of `u` they are somewhat too small.

    Parameters
    ----------
    vine : VineCopula
        The sequential estimate, as `VineCopula.select` gives it.
    u : array-like of shape (n_rows, n_columns)
        Data on the unit cube. Missing values (NaN) are integrated out by Monte Carlo.
    sample_weight : array-like of shape (n_rows,), optional
        Whole numbers count rows; other weights are relative.
    lower : array-like of the shape of `u`, optional
        Left limits of discrete values, as for `VineCopula.select`.

    Returns
    -------
    JointFit
        The new vine, with standard errors.

    References
    ----------
    * Cooke, Joe and Aas. Vines arise, section 3.7.
    * Berndt, Hall, Hall and Hausman (1974). Estimation and inference in nonlinear structural
      models. Annals of Economic and Social Measurement 3.

    Examples
    --------
    >>> from skvine import PairCopula, VineCopula, VineStructure
    >>> from skvine.inference import joint_mle
    >>> truth = VineCopula(VineStructure.d_vine([0, 1]), [[PairCopula("gaussian", 0.5)]])
    >>> joint_mle(truth, truth.sample(1000, random_state=0)).standard_errors[0].round(2).tolist()
    [0.02]
    """
    _check_size(_check_vine(vine), "joint_mle")
    parameters = _Parameters(vine)
    columns, weights = training_intervals(u, lower, vine.n_columns, sample_weight)
    loglik = _row_likelihoods(vine, columns, weights)
    low, high, point = parameters.low, parameters.high, parameters.start
    rows = loglik(vine)
    for _ in range(_MAX_ROUNDS):
        scores = np.empty((len(point), len(rows)))
        for index, axis in enumerate(np.eye(len(point))):
            delta = _DELTA if point[index] + _DELTA < high[index] else -_DELTA
            scores[index] = (loglik(parameters.vine_at(point + delta * axis)) - rows) / delta
        gradient, information = scores @ weights, (scores * weights) @ scores.T
        free = ~(((point <= low) & (gradient < 0)) | ((point >= high) & (gradient > 0)))
        block, step = np.ix_(free, free), np.zeros(len(point))
        # The method of Berndt, Hall, Hall and Hausman; the ridge tames flat directions.
        step[free] = np.linalg.solve(information[block] + 0.1 * np.eye(free.sum()), gradient[free])
        before = rows @ weights
        for length in 0.5 ** np.arange(10):
            trial = np.clip(point + length * step, low, high)
            candidate = parameters.vine_at(trial)
            if (trial_rows := loglik(candidate)) @ weights > before:
                point, vine, rows = trial, candidate, trial_rows
                break
        if rows @ weights < before + _SMALL_GAIN:
            break
    covariance = np.full(information.shape, np.nan)
    covariance[block] = np.linalg.inv(information[block] + 1e-9 * np.eye(free.sum()))
    slopes = (parameters.values(point + _DELTA) - parameters.values(point - _DELTA)) / (2 * _DELTA)
    covariance *= np.outer(slopes, slopes)
    errors = np.split(np.sqrt(covariance.diagonal()), parameters.ends)[:-1]
    return JointFit(vine, float(rows @ weights), errors, covariance)


def vuong_test(
    first: Model,
    second: Model,
    X: TableLike,
    y: ArrayLike | None = None,
    *,
    correction: Literal["aic", "bic"] | None = "aic",
    lower: ArrayLike | None = None,
) -> VuongTest:
    """Vuong's comparison of two models of the same data, which need not be nested.

    Parameters
    ----------
    first, second : VineCopula, VineDensity or regressor
        Two fitted models of one kind. Regressors are compared by their conditional likelihoods.
    X : array-like or data frame of shape (n_rows, n_columns)
        The rows: on the unit cube for copulas, and raw for estimators.
    y : array-like of shape (n_rows,), optional
        The target, for regressors.
    correction : {"aic", "bic"} or None, default="aic"
        The charge for parameters. Use None on rows that neither model was fitted to.
    lower : array-like of the shape of `X`, optional
        For copulas, left limits of discrete values, as for `VineCopula.select`.

    Returns
    -------
    VuongTest
        The difference, with its interval and p-value.

    References
    ----------
    * Vuong (1989). Likelihood ratio tests for model selection and non-nested hypotheses.
      Econometrica 57.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.5.
    """
    gains = _row_gains(first, second, X, y, correction, lower)
    difference, error = float(np.mean(gains)), float(np.std(gains) / np.sqrt(len(gains)))
    error *= error > 1e-12 * abs(difference)  # what the correction's rounding leaves
    statistic = difference / error if error > 0 else 0.0
    interval = difference - 1.96 * error, difference + 1.96 * error
    return VuongTest(difference, interval, statistic, float(2 * ndtr(-abs(statistic))))


def clarke_test(
    first: Model,
    second: Model,
    X: TableLike,
    y: ArrayLike | None = None,
    *,
    correction: Literal["aic", "bic"] | None = "aic",
    lower: ArrayLike | None = None,
) -> ClarkeTest:
    """Clarke's comparison of two models: a sign test, which a few far rows cannot decide.

    Parameters
    ----------
    first, second, X, y, correction, lower
        As for `vuong_test`.

    Returns
    -------
    ClarkeTest
        The number of rows that favour the first model, with its p-value.

    References
    ----------
    * Clarke (2007). A simple distribution-free test for nonnested model selection. Political
      Analysis 15.
    """
    gains = _row_gains(first, second, X, y, correction, lower)
    wins, n_rows = int(np.sum(gains > 0)), int(np.count_nonzero(gains))
    pvalue = min(2 * float(bdtr(min(wins, n_rows - wins), n_rows, 0.5)), 1.0) if n_rows else 1.0
    return ClarkeTest(wins, n_rows, pvalue)


def mutual_information(
    vine: VineCopula, n_samples: int = 2**14, random_state: Seed = 0
) -> list[Array]:
    """The conditional mutual information on each edge, in nats, by quasi-Monte Carlo.

    The values add up to the information in the whole vine, its expected log density.

    Parameters
    ----------
    vine : VineCopula
        The model.
    n_samples : int, default=16384
        Number of draws.
    random_state : int, RandomState or Generator, default=0
        The seed.

    Returns
    -------
    list of ndarray
        For each tree, one value an edge.

    References
    ----------
    * Cooke, Joe and Aas. Vines arise, section 3.8.2.
    """
    _check_vine(vine)
    scores = unit_scores(vine.sample(n_samples, random_state, quasi=True), None)
    edges = zip(
        vine.edges(), edge_intervals(vine, list(map(Intervals.points, scores))), strict=True
    )
    values = (log_density(copula, *intervals).mean() for (_, copula), intervals in edges)
    return [np.array([next(values) for _ in tree]) for tree in vine.pair_copulas]


class _Parameters:
    """All of a vine's parametric values as one vector, each on its search scale."""

    def __init__(self, vine: VineCopula) -> None:
        self.vine = vine
        self.copulas: list[Any] = [copula for _, copula in vine.edges()]
        own = [
            FAMILIES[copula.family].parameters if isinstance(copula, PairCopula) else ()
            for copula in self.copulas
        ]
        self.ends = np.cumsum([len(group) for group in own], dtype=int)
        self.each = [parameter for group in own for parameter in group]
        values = [v for c, group in zip(self.copulas, own, strict=True) if group for v in c.params]
        bounds = np.reshape([parameter.fit_bounds for parameter in self.each], (-1, 2))
        self.least, self.most = np.minimum(bounds[:, 0], values), np.maximum(bounds[:, 1], values)
        self.low, self.high, self.start = (
            np.array([p.scale.forward(v) for p, v in zip(self.each, ends, strict=True)])
            for ends in (self.least, self.most, values)
        )

    def values(self, point: Array) -> Array:
        return np.array([p.scale.backward(x) for p, x in zip(self.each, point, strict=True)])

    def vine_at(self, point: Array) -> VineCopula:
        groups = np.split(self.values(point).clip(self.least, self.most), self.ends)
        copulas = (
            PairCopula(copula.family, values, copula.rotation) if len(values) else copula
            for copula, values in zip(self.copulas, groups, strict=False)
        )
        trees = [[next(copulas) for _ in tree] for tree in self.vine.pair_copulas]
        return VineCopula(self.vine.structure, trees, self.vine.names)


def _check_vine(vine: object) -> VineCopula:
    if not isinstance(vine, VineCopula):
        raise TypeError(f"vine must be a VineCopula, such as an estimator's vine_; got {vine!r}.")
    return vine


def _check_size(vine: VineCopula, function: str) -> None:
    plain = (copula for _, copula in vine.edges() if isinstance(copula, PairCopula))
    if (size := sum(len(FAMILIES[c.family].parameters) for c in plain)) > MAX_JOINT_PARAMETERS:
        raise ValueError(
            f"vine has {size:,} parameters, and {function} takes at most "
            f"{MAX_JOINT_PARAMETERS:,}. Lower truncation."
        )


def _row_gains(
    first: Model, second: Model, X: Any, y: Any, correction: str | None, lower: ArrayLike | None
) -> Array:
    """Each row's log-likelihood under the first model less the second, after the correction."""
    check_option("correction", correction, ("aic", "bic", None))
    (kind, a, a_size), (other, b, b_size) = (_likelihood(m, X, y, lower) for m in (first, second))
    if kind != other:
        raise TypeError(f"first and second must be of one kind; got a {kind} and a {other}.")
    if kind == "copula":
        u = final_model(first, X)[1]
        check_ties(u, unit_intervals(u, lower, None), name="X")
    return a - b - parameter_cost(correction or "loglik", len(a)) * (a_size - b_size) / len(a)


def _row_likelihoods(
    start: VineCopula, columns: list[Intervals], weights: Array
) -> Callable[[VineCopula], Array]:
    """The function from a vine near `start` to each row's log-likelihood.

    An incomplete row's likelihood over the start's is the mean of that ratio over the start's own
    draws (Geyer, 1994, Journal of the Royal Statistical Society B 56).
    """
    if not columns_to_draw(columns):
        return lambda vine: sweep_of(vine).log_density(columns)
    table = Completion(columns, weights, _DRAWS, np.random.default_rng(0))
    table.redraw(sweep := sweep_of(start))
    start_logs = log_density_of(start, columns)
    firsts, copies = np.unique(table.rows, return_index=True, return_counts=True)[1:]
    base, drawn = start_logs - np.log(copies), sweep.log_density(table.columns)
    return lambda vine: (
        base + np.logaddexp.reduceat(sweep_of(vine).log_density(table.columns) - drawn, firsts)
    )


def _likelihood(model: Any, X: Any, y: Any, lower: ArrayLike | None) -> tuple[str, Array, float]:
    """A model's kind, its log-likelihood of each row, and its number of parameters."""
    model, X = unwrap(model, X)
    if isinstance(model, VineCopula | PairCopula):
        return "copula", model.logpdf(X, lower=lower), model.n_params
    refuse_lower(lower)
    if isinstance(model, VineDensity):
        return "density", model.score_samples(X), model.model_.n_params
    if isinstance(model, ChainedEstimator):
        matrix, values = read_rows_and_target(model, X, y)
        return "regressor", model.model_.distribution(matrix).logpdf(values), model.model_.n_params
    if isinstance(model, VineMultiOutputRegressor):
        return "joint regressor", model.predict_distribution(X).logpdf(y), model.model_.n_params
    raise TypeError(f"Cannot compare a {type(model).__name__}; give copulas or vine estimators.")
