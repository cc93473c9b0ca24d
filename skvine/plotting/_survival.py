"""Predicted survival curves, and their calibration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._columns import read_ends, read_survival
from .._estimators.inspection import Model, final_model
from .._estimators.survival import VineSurvivalAnalysis
from .._utils.checks import check_integer, check_lengths
from .._utils.typing import Array, TableLike
from ._base import Display, Where, chosen_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Kaplan and Meier's estimate is drawn while so many rows are at risk. Later, one row moves it far.
_LEAST_AT_RISK = 5


class SurvivalCurveDisplay(Display):
    """The predicted survival curves of a few rows.

    Parameters
    ----------
    times : ndarray of shape (n_times,)
        Rising times.
    survival : ndarray of shape (n_rows, n_times)
        Each row's probability of no event up to each.
    rows : sequence of int
        The rows' positions.
    """

    def __init__(self, times: Array, survival: Array, rows: Sequence[int]) -> None:
        self.times, self.survival, self.rows = times, survival, rows

    @classmethod
    def from_estimator(
        cls, estimator: Model, X: TableLike, *, rows: Sequence[int] | None = None, ax: Where = None
    ) -> Self:
        """Draw the curves of chosen rows, over the time of follow-up.

        Parameters
        ----------
        estimator : estimator
            A fitted `VineSurvivalAnalysis`, bare or at the end of a pipeline or search.
        X : array-like or data frame of shape (n_rows, n_features)
            The rows.
        rows : sequence of int, optional
            The positions of up to ten rows. By default the first five.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        SurvivalCurveDisplay
            The display.
        """
        chosen, table = chosen_rows(X, rows)
        return cls(*_curves(estimator, table)[1:], chosen.tolist()).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        for row, curve in zip(self.rows, self.survival, strict=True):
            ax.plot(self.times, curve, label=f"row {row}")
        _finish(ax)


class RiskGroup(NamedTuple):
    """Kaplan and Meier's estimate at `times`, its standard errors, and the mean predicted curve."""

    n_rows: int
    times: Array
    observed: Array
    errors: Array
    predicted: Array


class SurvivalCalibrationDisplay(Display):
    """In groups of predicted risk, the mean predicted curve beside Kaplan and Meier's estimate.

    Parameters
    ----------
    times : ndarray of shape (n_times,)
        The times of the predicted curves.
    groups : sequence of named tuples
        From the lowest risk to the highest: `n_rows`; the `times`, `observed` values and standard
        `errors` of the estimate; and the mean `predicted` curve.

    References
    ----------
    * Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
      American Statistical Association 53, 457-481.
    """

    def __init__(self, times: Array, groups: Sequence[RiskGroup]) -> None:
        self.times, self.groups = times, groups

    @classmethod
    def from_estimator(
        cls, estimator: Model, X: TableLike, y: ArrayLike, *, n_groups: int = 3, ax: Where = None
    ) -> Self:
        """Compare predictions with what happened to held-out rows.

        Parameters
        ----------
        estimator : estimator
            A fitted `VineSurvivalAnalysis`, bare or at the end of a pipeline or search.
        X : array-like or data frame of shape (n_rows, n_features)
            The rows.
        y : structured array of shape (n_rows,)
            Their event flags and times. Only right censoring is allowed.
        n_groups : int, default=3
            Number of groups of about equal size. Rows of one risk stay together.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        SurvivalCalibrationDisplay
            The display. A calibrated curve lies within its group's 95% band.
        """
        check_integer("n_groups", n_groups, 1)
        risks, times, survival = _curves(estimator, X)
        lower, upper = read_ends(read_survival(y)).T
        check_lengths(len(risks), len(lower))
        if len(others := np.flatnonzero((lower < upper) & np.isfinite(upper))):
            raise ValueError(
                f"Kaplan and Meier's estimate needs right censoring, but the row at position "
                f"{others[0]} of y lies in an interval. Compare models by log_scorer instead."
            )
        places = np.quantile(risks, np.arange(1, n_groups) / n_groups).searchsorted(risks)
        groups = [
            RiskGroup(
                int(own.sum()),
                *_kaplan_meier(lower[own], (lower == upper)[own]),
                survival[own].mean(0),
            )
            for own in places == np.unique(places)[:, None]
        ]
        return cls(times, groups).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        for number, group in enumerate(self.groups, start=1):
            name = f"risk group {number}, {group.n_rows} rows"
            (line,) = ax.plot(self.times, group.predicted, label=name)
            colour, times = line.get_color(), group.times
            ax.step(times, group.observed, where="post", color=colour, linewidth=0.8, alpha=0.7)
            low, high = (group.observed + np.c_[[-1.96, 1.96]] * group.errors).clip(0, 1)
            ax.fill_between(times, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
        ax.set_title("Predicted (thick) and Kaplan–Meier (thin, with 95% bands)", fontsize="medium")
        _finish(ax)


def _curves(estimator: Model, X: TableLike) -> tuple[Array, Array, Array]:
    """The rows' risks, some times within follow-up, and the rows' survival there."""
    model, X = final_model(estimator, X)
    if not isinstance(model, VineSurvivalAnalysis):
        raise TypeError(f"The model must be a VineSurvivalAnalysis; got a {type(model).__name__}.")
    functions, times = (
        model.predict_survival_function(X),
        np.linspace(0, model.unique_times_[-1], 400),
    )
    return model.predict(X), times, np.array([function(times) for function in functions])


def _kaplan_meier(times: Array, events: Array) -> tuple[Array, Array, Array]:
    """Times from 0, the estimate at each, and its standard error by Greenwood's formula."""
    seen, codes = np.unique(np.append(0, times), return_inverse=True)
    n_events, n_rows = (np.bincount(codes[1:], x, len(seen)) for x in (events, np.ones(len(times))))
    at_risk = n_rows[::-1].cumsum()[::-1]
    survival = np.cumprod(1 - n_events / at_risk)
    errors = survival * np.sqrt(np.cumsum(n_events / at_risk / np.maximum(at_risk - n_events, 1)))
    shown = at_risk >= min(_LEAST_AT_RISK, len(times))
    return seen[shown], survival[shown], errors[shown]


def _finish(ax: Axes) -> None:
    ax.set(xlabel="time", ylabel="probability of no event", xlim=(0, None), ylim=(0, 1.02))
    ax.legend(frameon=False)
