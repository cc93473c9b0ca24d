"""The predictive distributions of other libraries' estimators, with SciPy's method names.

An estimator is known by its methods, so none of those libraries is imported.
"""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import ndtr, ndtri

from .._utils.typing import Array, TableLike

# The normal scores of the levels at which a model of quantiles is read. They give a CRPS to 1e-3.
_SCORES = np.linspace(-4, 4, 201)
_SEVERAL_TARGETS = "This takes a model of one target, but the model predicts several."


def baseline_distribution(estimator: Any, X: TableLike) -> Any:
    """What an estimator gives by `pred_dist`, `predict_proba` or `return_std`; else None."""
    if hasattr(estimator, "classes_"):
        return None
    for method in "pred_dist", "predict_proba":
        if hasattr(estimator, method):
            distribution = with_scipy_names(getattr(estimator, method)(X))
            return distribution if hasattr(distribution, "ppf") else None
    if not _predict_takes(estimator, "return_std"):
        return None
    mean, std = (_one_column(part) for part in estimator.predict(X, return_std=True))
    # SciPy takes no scale of 0. An estimator that gives no other, as a dummy does, has only points.
    return stats.norm(mean, np.maximum(std, 1e-16 * std.max())) if std.any() else None


def gives_quantiles(estimator: Any) -> bool:
    """Whether it has `predict_quantiles`, or its `predict` takes levels as a forest's does."""
    return hasattr(estimator, "predict_quantiles") or _predict_takes(estimator, "quantiles")


def forest_quantiles(estimator: Any, X: TableLike, levels: Array) -> Array:
    """What `predict(X, quantiles=...)` gives, as (row, level)."""
    values = np.asarray(estimator.predict(X, quantiles=levels.tolist()), dtype=float)
    table = values.reshape(-1, len(levels))
    if values.ndim > 1 and len(table) != len(values):
        raise TypeError(_SEVERAL_TARGETS)
    return table


def with_scipy_names(distribution: Any) -> Any:
    """NGBoost's, skpro's or SciPy's newer distributions as frozen ones. Others stay as they are."""
    if hasattr(inner := getattr(distribution, "dist", None), "dist"):
        return inner
    if hasattr(distribution, "log_pdf") and hasattr(distribution, "get_tag"):
        is_discrete = distribution.get_tag("distr:measuretype") == "discrete"
        names = "cdf", "surv", "ppf", "log_pmf" if is_discrete else "log_pdf"
        n_rows = len(_one_column(distribution.ppf(0.5)))
        return Renamed(*(_for_each_set(getattr(distribution, name), n_rows) for name in names))
    if hasattr(distribution, "icdf") and hasattr(distribution, "ccdf"):
        # The density of a discrete one is infinite on its values.
        is_discrete = np.isposinf(distribution.logpdf(distribution.median())).all()
        log_density = distribution.logpmf if is_discrete else distribution.logpdf
        return Renamed(distribution.cdf, distribution.ccdf, distribution.icdf, log_density)
    return distribution


class Renamed:
    """A distribution for each row, from four of another library's methods."""

    def __init__(self, *methods: Callable[[ArrayLike], Array]) -> None:
        self.cdf, self.sf, self.ppf, self.logpdf = methods


class QuantileTable:
    """A distribution for each row, interpolated between quantiles. It has no density.

    `quantiles` takes levels to their values, as (row, level).
    """

    def __init__(self, quantiles: Callable[[Array], Array]) -> None:
        # Sorting mends quantiles that cross, as those of separate models may.
        self.values = np.sort(quantiles(ndtr(_SCORES)), axis=1)

    def ppf(self, levels: ArrayLike) -> Array:
        """The quantile at each level."""
        places = np.interp(ndtri(levels), _SCORES, np.arange(len(_SCORES)))
        below, rows = np.minimum(places.astype(int), len(_SCORES) - 2), np.arange(len(self.values))
        low, high = self.values[rows, below], self.values[rows, below + 1]
        return low + (places - below) * (high - low)

    def cdf(self, values: ArrayLike) -> Array:
        """The probability of at most each value."""
        values = np.asarray(values) + np.zeros(len(self.values))
        pairs = zip(np.moveaxis(values, -1, 0), self.values, strict=True)
        scores = [np.interp(x, row, _SCORES, -np.inf, np.inf) for x, row in pairs]
        return ndtr(np.stack(scores, axis=-1))

    def sf(self, values: ArrayLike) -> Array:
        """The probability of more than each value."""
        return 1 - self.cdf(values)

    def logpdf(self, values: ArrayLike) -> Array:
        """Refuse, since any density would be our smoothing and not the model's."""
        raise TypeError(
            "The model gives only quantiles, and this score needs a density. Compare by "
            "crps_scorer or interval_scorer."
        )


def _predict_takes(estimator: Any, parameter: str) -> bool:
    return hasattr(estimator, "predict") and parameter in signature(estimator.predict).parameters


def _for_each_set(method: Callable[[Array], Any], n_rows: int) -> Callable[[ArrayLike], Array]:
    """A method that takes one column of values, as one that broadcasts against the rows."""

    def broadcast(values: ArrayLike) -> Array:
        table = np.asarray(values, dtype=float) + np.zeros(n_rows)
        results = [_one_column(method(column)) for column in table.reshape(-1, n_rows, 1)]
        return np.reshape(results, table.shape)

    return broadcast


def _one_column(values: ArrayLike) -> Array:
    """One number for each row."""
    table = np.atleast_1d(np.asarray(values, dtype=float))
    if table.size != len(table):
        raise TypeError(_SEVERAL_TARGETS)
    return table.ravel()
