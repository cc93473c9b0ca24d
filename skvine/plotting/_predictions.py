"""A regressor's predictive distributions, and their calibration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import binom

from .._columns import read_target
from .._estimators.compose import predict_distribution, predict_quantiles
from .._estimators.inspection import Model
from .._utils.checks import check_integer, check_lengths, check_number
from .._utils.typing import Array, Frame, Seed, TableLike
from ..diagnostics import pit_values
from ._base import Display, Panels, Where, label
from ._feature_axis import coordinates, grid_rows, is_duration, is_measured, known

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_BACKGROUND_ROWS = 50
_MOST_DENSITIES = 10
# About how many letters of tick labels fit side by side in a figure of the default size.
_LETTERS_ACROSS = 56


class QuantileFanDisplay(Display):
    """The median and central intervals of the target along one feature.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The feature's values, in the column's own order.
    quantiles : ndarray of shape (n_points, 2 * len(coverages) + 1)
        The intervals' ends and the median, in rising order.
    coverages : sequence of float
        The intervals' probabilities, widest first.
    names : pair of str
        The feature and the target.
    points : pair of ndarray, optional
        Observed values of both.
    """

    def __init__(
        self,
        grid: Array,
        quantiles: Array,
        coverages: Sequence[float],
        names: tuple[str, str],
        points: tuple[Array, Array] | None = None,
    ) -> None:
        self.grid, self.quantiles, self.coverages = grid, quantiles, coverages
        self.names, self.points = names, points

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        feature: str | int,
        *,
        y: ArrayLike | None = None,
        row: int | None = None,
        coverages: Sequence[float] = (0.5, 0.8, 0.95),
        ax: Where = None,
    ) -> Self:
        """Draw how the predicted quantiles change with a feature, the others held fixed.

        Parameters
        ----------
        estimator : estimator
            A fitted regressor, bare or at the end of a pipeline or search.
        X : array-like or data frame of shape (n_rows, n_features)
            The rows that give the feature's range, and the other features' values.
        feature : str or int
            Its name or position.
        y : array-like of shape (n_rows,), optional
            Targets to draw as points.
        row : int, optional
            Take the other features from this row. By default the quantiles are averaged over
            50 rows, as in a partial dependence plot.
        coverages : sequence of float, default=(0.5, 0.8, 0.95)
            The probabilities of the intervals.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        QuantileFanDisplay
            The display.
        """
        for coverage in coverages:
            check_number("coverages", coverage, 0, 1, strict=True)
        X = _table(X)
        name, position = _find_feature(X, feature)
        column = _by_position(X)[:, position]
        values, marks = np.asarray(column), grid_rows(column)
        if not len(marks):
            raise ValueError(f"The feature {name!r} has only missing values in X.")
        others = np.unique(np.linspace(0, len(X) - 1, _BACKGROUND_ROWS).astype(int))
        if row is not None:
            others = _positions("row", [row], len(X))
        table = _crossed(X, np.tile(others, len(marks)), position, marks.repeat(len(others)))
        widths = np.sort(coverages)[::-1]
        levels = np.concatenate([0.5 - widths / 2, [0.5], 0.5 + widths[::-1] / 2])
        quantiles = predict_quantiles(estimator, table, levels).reshape(len(marks), -1, len(levels))
        points = None
        if y is not None:
            targets = read_target(y)
            check_lengths(len(X), len(targets))
            points = values[known(values)], targets[known(values)]
        names = name, _target_name(y)
        return cls(values[marks], quantiles.mean(axis=1), widths.tolist(), names, points).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        numeric = is_measured(self.grid)
        places = {value: place for place, value in enumerate(self.grid)}
        x, quantiles = np.arange(len(self.grid))[:, None] + [-0.4, 0.4], self.quantiles
        if numeric:
            x = coordinates(self.grid)[None]
        else:
            ticks = [label(value, 22) for value in self.grid]
            ax.set_xticks(range(len(x)), ticks)
            crowded = len(ticks) * max(map(len, ticks)) > _LETTERS_ACROSS
            ax.tick_params(axis="x", labelrotation=90 * crowded)
        if self.points is not None:
            own, targets = self.points
            at = coordinates(own) if numeric else [places.get(value, np.nan) for value in own]
            ax.scatter(at, targets, s=6, color="0.5", alpha=0.5, linewidths=0)
        for span, ends in zip(x, quantiles[None] if numeric else quantiles[:, None], strict=True):
            ends = np.broadcast_to(ends, (len(span), ends.shape[1]))
            handles: list[Artist] = [
                ax.fill_between(span, ends[:, k], ends[:, -1 - k], color="C0", alpha=shade, lw=0)
                for k, shade in enumerate(np.linspace(0.15, 0.35, len(self.coverages)))
            ]
            handles += ax.plot(span, ends[:, len(self.coverages)], color="C0")
        texts = [*(f"{coverage:.0%} interval" for coverage in self.coverages), "median"]
        ax.legend(handles, texts, frameon=False, fontsize=9)
        if numeric and x.dtype.kind == "M":
            ax.tick_params(axis="x", labelrotation=30)
        unit = " (days)" if numeric and is_duration(self.grid) else ""
        ax.set(xlabel=label(self.names[0], 50) + unit, ylabel=label(self.names[1], 40))


class PredictiveDensityDisplay(Display):
    """The predicted distributions of a few rows: curves for densities, stems for probabilities.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        Values of the target.
    heights : ndarray of shape (n_points, n_rows)
        The density or probability of each.
    is_atom : ndarray of shape (n_points,)
        Which heights are probabilities.
    rows : sequence of int
        The rows' positions.
    observed : ndarray of shape (n_rows,), optional
        Their targets, marked on the axis.
    name : str, default="target"
        The target's name.
    """

    def __init__(
        self,
        grid: Array,
        heights: Array,
        is_atom: Array,
        rows: Sequence[int],
        observed: Array | None = None,
        name: str = "target",
    ) -> None:
        self.grid, self.heights, self.is_atom = grid, heights, is_atom
        self.rows, self.observed, self.name = rows, observed, name

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        y: ArrayLike | None = None,
        *,
        rows: Sequence[int] | None = None,
        ax: Where = None,
    ) -> Self:
        """Draw the predicted distributions of chosen rows.

        Parameters
        ----------
        estimator : estimator
            A fitted regressor, bare or at the end of a pipeline or search.
        X : array-like or data frame of shape (n_rows, n_features)
            The rows.
        y : array-like of shape (n_rows,), optional
            Their targets.
        rows : sequence of int, optional
            The positions of up to ten rows. By default the first five.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        PredictiveDensityDisplay
            The display.
        """
        X = _table(X)
        chosen = _positions("rows", range(min(len(X), 5)) if rows is None else rows, len(X))
        if len(chosen) > _MOST_DENSITIES:
            raise ValueError(f"rows must hold at most {_MOST_DENSITIES}; got {len(chosen)}.")
        distribution = predict_distribution(estimator, _by_position(X)[chosen])
        low, high = distribution.ppf(0.002).min(), distribution.ppf(0.998).max()
        grid = distribution.atoms[(low <= distribution.atoms) & (distribution.atoms <= high)]
        if not distribution.is_discrete:
            grid = np.union1d(grid, np.linspace(low, high, 400))
        heights, is_atom = distribution.pdf(grid[:, None]), np.isin(grid, distribution.atoms)
        observed = None if y is None else read_target(y)[chosen]
        return cls(grid, heights, is_atom, chosen.tolist(), observed, _target_name(y)).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,), atoms = axes, self.is_atom
        mixed = atoms.any() and not atoms.all()
        stems = ax.twinx() if mixed else ax
        handles = []
        for k, heights in enumerate(self.heights.T):
            color, at = f"C{k}", self.grid[atoms]
            handles += ax.plot(self.grid[~atoms], heights[~atoms], color=color)
            stems.vlines(at, 0, heights[atoms], color=color, linewidth=0.8, alpha=0.4)
            stems.plot(at, heights[atoms], "o-" if atoms.all() else "o", color=color, ms=4, lw=0.8)
            if self.observed is not None:
                ax.plot(self.observed[k], 0, "^", color=color, clip_on=False, zorder=3)
        ax.legend(handles, [f"row {row}" for row in self.rows], frameon=False, fontsize=9)
        ax.set(xlabel=label(self.name, 50), ylabel="density", ylim=(0, None))
        if atoms.any():
            stems.set(ylabel="probability", ylim=(0, None))


class PITDisplay(Display):
    """Calibration: the histogram of PIT values, and the coverage of central intervals.

    The grey bands hold 95% of what a calibrated model would give, point by point.

    Parameters
    ----------
    pit : ndarray of shape (n_rows,)
        What `skvine.diagnostics.pit_values` returned.
    n_bins : int, default=10
        Number of bars.
    """

    def __init__(self, pit: Array, n_bins: int = 10) -> None:
        self.pit, self.n_bins = pit, n_bins

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        y: ArrayLike,
        *,
        n_bins: int = 10,
        random_state: Seed = 0,
        ax: Where = None,
    ) -> Self:
        """Draw a regressor's calibration.

        Parameters
        ----------
        estimator, X, y, random_state
            As for `skvine.diagnostics.pit_values`.
        n_bins : int, default=10
            Number of bars.
        ax : matplotlib Axes or two of them, optional
            Where to draw.

        Returns
        -------
        PITDisplay
            The display.
        """
        check_integer("n_bins", n_bins, 2)
        return cls(pit_values(estimator, X, y, random_state), n_bins).plot(ax)

    def _panels(self) -> Panels:
        return Panels(2, 2, (9, 3.8))

    def _draw(self, axes: list[Axes]) -> None:
        (left, right), n_rows = axes, len(self.pit)
        low, high = np.array(binom.interval(0.95, n_rows, 1 / self.n_bins)) * self.n_bins / n_rows
        left.axhspan(low, high, color="0.85", zorder=0)
        left.hist(self.pit, self.n_bins, range=(0, 1), density=True, alpha=0.6, edgecolor="white")
        left.set(xlabel="PIT value", ylabel="density", xlim=(0, 1))
        nominal = np.linspace(0.01, 0.99, 50)
        covered = np.sort(np.abs(2 * self.pit - 1)).searchsorted(nominal) / n_rows
        band = np.array(binom.interval(0.95, n_rows, nominal)) / n_rows
        right.fill_between(nominal, *band, color="0.85")
        right.plot(nominal, covered)
        right.set(xlabel="nominal coverage", ylabel="observed coverage", xlim=(0, 1), ylim=(0, 1))


def _table(X: TableLike) -> Frame | Array:
    return cast(Frame, X) if hasattr(X, "columns") else np.asarray(X)


def _by_position(X: Any) -> Any:
    """A view of any table that takes positions in square brackets."""
    return getattr(X, "iloc", X) if hasattr(X, "columns") else np.asarray(X)


def _target_name(y: ArrayLike | None) -> str:
    return str(getattr(y, "name", None) or "target")


def _positions(name: str, rows: ArrayLike, n_rows: int) -> Array:
    positions = np.ravel(rows)
    if positions.dtype.kind != "i" or not np.all((-n_rows <= positions) & (positions < n_rows)):
        raise ValueError(f"{name} must give positions among the {n_rows} rows; got {rows!r}.")
    return positions % n_rows


def _find_feature(X: Any, feature: Any) -> tuple[str, int]:
    names = [str(name) for name in getattr(X, "columns", (f"x{j}" for j in range(X.shape[1])))]
    if isinstance(feature, int | np.integer) and 0 <= feature < len(names):
        return names[feature], int(feature)
    if feature not in names:
        raise ValueError(f"feature must be a position or one of {names[:20]}; got {feature!r}.")
    return feature, names.index(feature)


def _crossed(X: Any, rows: Array, position: int, donors: Array) -> Any:
    """Some rows of a table, with one column taken from other rows."""
    table, other = _by_position(X)[rows], _by_position(X)[donors]
    if hasattr(table, "isetitem"):
        table = table.copy()
        table.isetitem(position, other.iloc[:, position].array)
        return table
    if hasattr(table, "with_columns"):
        return table.with_columns(other.to_series(position))
    table[:, position] = other[:, position]
    return table
