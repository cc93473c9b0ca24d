"""How a vine was chosen: features, trees and the search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.measures import correlation_matrix, mean_scores
from .._estimators.inspection import Model, final_model, one_vine
from .._pair.criteria import parameter_cost
from .._utils.checks import check_integer, check_option
from .._utils.typing import Array, TableLike
from .._vine.copula import log_density_by_tree
from ..structure import comparative_fit_index
from ..structure._search import GOOD_FIT, CorrelationSearch
from ._base import Display, Panels, Where, label, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SelectionPathDisplay(Display):
    """What each feature of a regression added to the log-likelihood, first stage and later ones.

    A gain is counted on the training rows, after the steps before it. For a feature's effect on
    the prediction, see the model's `feature_importances_`.

    Parameters
    ----------
    path : list of dict
        A regressor's `selection_path_`.
    by : {"feature", "step"}, default="feature"
        What has a bar.
    """

    def __init__(
        self, path: list[dict[str, Any]], *, by: Literal["feature", "step"] = "feature"
    ) -> None:
        self.path, self.by = path, by

    @classmethod
    def from_estimator(
        cls, estimator: Model, *, by: Literal["feature", "step"] = "feature", ax: Where = None
    ) -> Self:
        """Draw the features in the order in which a model took them.

        Parameters
        ----------
        estimator : estimator
            A fitted regressor or ordinal classifier, bare or at the end of a pipeline or search.
        by : {"feature", "step"}, default="feature"
            One bar for each feature, with its gains summed, or one for each step of each stage.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        SelectionPathDisplay
            The display.
        """
        model: Any = final_model(estimator)[0]
        if not hasattr(type(model), "selection_path_"):
            raise TypeError(f"A {type(model).__name__} selects no features; give a regressor.")
        return cls(model.selection_path_, by=by).plot(ax)

    def _panels(self) -> Panels:
        return Panels(size=(7.5, 1.5 + 0.26 * len(self._bars()[0])))

    def _draw(self, axes: list[Axes]) -> None:
        (ax,), (names, gains) = axes, self._bars()
        places, last = range(len(names)), max((step["stage"] for step in self.path), default=1)
        bars = ax.barh(places, gains[:, 0], color="C0", label="stage 1")
        if last > 1:
            text = f"stages 2 to {last}" if last > 2 else "stage 2"
            bars = ax.barh(places, gains[:, 1], left=gains[:, 0], color=("C0", 0.4), label=text)
            ax.legend(frameon=False, fontsize=9, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
        ax.bar_label(bars, [f" {total:,.0f}" for total in gains.sum(axis=1)], size=8)
        if not names:
            ax.text(0.5, 0.5, "No feature is used.", ha="center", transform=ax.transAxes)
        ax.set_yticks(places, names, size=9)
        ax.set(xlabel="gain in log-likelihood", ylim=(max(len(names), 1) - 0.4, -0.6))
        ax.set_xlim(gains.min(initial=0), 1.12 * gains.sum(axis=1).max(initial=1))

    def _bars(self) -> tuple[list[str], Array]:
        """Each bar's name, and its gains in the first stage and in the later ones."""
        check_option("by", self.by, ("feature", "step"))
        bars: dict[tuple[str, str], list[float]] = {}
        for step in self.path:
            stage = f", stage {step['stage']}" if self.by == "step" else ""
            gains = bars.setdefault((step["feature"], stage), [0.0, 0.0])
            gains[int(step["stage"] > 1)] += step["gain"]
        names = [label(feature, 40) + stage for feature, stage in bars]
        return names, np.reshape(list(bars.values()), (-1, 2))


class TruncationDisplay(Display):
    """The copula's log-likelihood by number of trees, plain and after AIC's and BIC's charges.

    Parameters
    ----------
    logliks, n_params : ndarray of shape (n_trees + 1,)
        The log-likelihood and the number of parameters with 0, 1, 2, ... trees.
    n_rows : int
        The number of rows behind them.
    """

    def __init__(self, logliks: Array, n_params: Array, n_rows: int) -> None:
        self.logliks, self.n_params, self.n_rows = logliks, n_params, n_rows

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        y: ArrayLike | None = None,
        *,
        vine: int = 0,
        ax: Where = None,
    ) -> Self:
        """Draw what each tree adds. Fit with ``truncation=None`` to see them all.

        Parameters
        ----------
        estimator, X, y
            As for `skvine.diagnostics.check_vine`.
        vine : int, default=0
            Which stage, component or class, where the model has several vines.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        TruncationDisplay
            The display.
        """
        _, copula, intervals = one_vine(estimator, X, y, vine)
        logliks = log_density_by_tree(copula, intervals).sum(axis=1)
        sizes = [sum(pair.n_params for pair in tree) for tree in copula.pair_copulas]
        return cls(np.cumsum([0, *logliks]), np.cumsum([0, *sizes]), len(intervals[0])).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        first = int(len(self.logliks) > 2)  # independence would flatten the rest
        criteria = {"log-likelihood": "loglik", "−AIC / 2": "aic", "−BIC / 2": "bic"}
        for name, criterion in criteria.items():
            curve = self.logliks - parameter_cost(criterion, self.n_rows) * self.n_params
            (line,) = ax.plot(range(first, len(curve)), curve[first:], marker=".", label=name)
            ax.plot(curve.argmax(), curve.max(), "o", ms=10, mfc="none", color=line.get_color())
        ax.set(xlabel="trees", ylabel="log-likelihood, less the charge")
        ax.legend(frameon=False)
        whole_ticks(ax)


class FitIndexDisplay(Display):
    """The comparative fit index by number of trees, with a line at 0.99.

    Parameters
    ----------
    curves : dict
        For each label, the index with 1, 2, ... trees.
    """

    def __init__(self, curves: Mapping[str, Sequence[float]]) -> None:
        self.curves = curves

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        y: ArrayLike | None = None,
        *,
        vine: int = 0,
        ax: Where = None,
    ) -> Self:
        """Draw how well a fitted structure's first trees hold the data's correlations.

        Parameters
        ----------
        estimator, X, y
            As for `skvine.diagnostics.check_vine`.
        vine : int, default=0
            Which stage, component or class, where the model has several vines.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        FitIndexDisplay
            The display.
        """
        _, copula, intervals = one_vine(estimator, X, y, vine)
        n_rows, levels = len(intervals[0]), range(1, copula.structure.truncation + 1)
        corr = correlation_matrix([mean_scores(column) for column in intervals], np.ones(n_rows))
        curve = [comparative_fit_index(corr, copula.structure.truncate(t), n_rows) for t in levels]
        return cls({"fitted structure": curve}).plot(ax)

    @classmethod
    def from_learners(
        cls,
        learners: Sequence[CorrelationSearch],
        corr: ArrayLike,
        n_samples: float,
        *,
        max_trees: int = 8,
        ax: Where = None,
    ) -> Self:
        """Compare searches, each run anew for each number of trees.

        Parameters
        ----------
        learners : sequence of StructureLearner
            Learners that have `search`.
        corr : array-like of shape (n_columns, n_columns)
            A correlation matrix.
        n_samples : float
            The number of rows behind it.
        max_trees : int, default=8
            The most trees to try.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        FitIndexDisplay
            The display.
        """
        check_integer("max_trees", max_trees, 1)
        if not all(hasattr(learner, "search") for learner in learners):
            raise TypeError("learners must all have search(), as Dissmann and MCTS do.")
        levels = range(1, min(max_trees + 1, len(np.asarray(corr))))
        curves = {
            repr(own): [comparative_fit_index(corr, own.search(corr, t), n_samples) for t in levels]
            for own in learners
        }
        return cls(curves).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        for name, curve in self.curves.items():
            ax.plot(range(1, len(curve) + 1), curve, marker="o", ms=4, label=label(name, 50))
        ax.axhline(GOOD_FIT, color="0.4", linestyle="--", linewidth=1)
        ax.set(xlabel="trees", ylabel="comparative fit index")
        ax.legend(frameon=False, loc="lower right")
        whole_ticks(ax)


class SearchProgressDisplay(Display):
    """The best objective that Monte Carlo tree search had found after each iteration.

    Parameters
    ----------
    trace : ndarray
        The learner's `trace_`.
    """

    def __init__(self, trace: Array) -> None:
        self.trace = trace

    @classmethod
    def from_estimator(cls, estimator: Model, *, ax: Where = None) -> Self:
        """Draw the progress of the last search.

        Parameters
        ----------
        estimator : estimator or MCTS
            A density or regressor fitted with `MCTS`, or the learner after its `search`.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        SearchProgressDisplay
            The display.
        """
        learner: Any = estimator
        if not hasattr(estimator, "trace_") and hasattr(estimator, "fit"):
            check_is_fitted(model := final_model(estimator)[0])
            learner = getattr(model, "structure_learner_", None)
        if not hasattr(learner, "trace_"):
            raise ValueError("No search was recorded; fit with structure=MCTS(), or call search.")
        return cls(learner.trace_).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        ax.step(
            np.arange(1, len(self.trace) + 1), self.trace, where="post", marker="o", markevery=[-1]
        )
        ax.set(
            xlabel="iteration", ylabel="best sum of −log(1 − partial correlation²)", xscale="log"
        )
        ax.ticklabel_format(axis="y", useOffset=False)
