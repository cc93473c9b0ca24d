"""A regressor's intervals along one feature."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import rankdata

from .._columns import read_target
from .._estimators.compose import one_target, predict_quantiles
from .._estimators.inspection import Model
from .._utils.checks import check_lengths, check_number, check_option
from .._utils.typing import Array, TableLike
from ._base import Display, Where, label, row_positions, target_name, whole_ticks
from ._feature_axis import Feature, coordinates, is_duration, is_measured

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_BACKGROUND_ROWS = 50
# A value's neighbours lie within this many times the root of the number of rows, in rank. Fewer
# make the bands ragged, and more blur the features that move with this one.
_REACH = 2.0
# The rows predicted for all values together, which bounds the time.
_MOST_POOLED_ROWS = 4000
# Each row enters a pool as these quantiles, a third of a standard deviation apart if it is normal.
_NODES = ndtr(np.linspace(-8 / 3, 8 / 3, 17))
# About how many letters of tick labels fit side by side in a figure of the default size.
_LETTERS_ACROSS = 56


class QuantileFanDisplay(Display):
    """The median and central intervals of the target along one feature.

    Where there are points, the legend gives the share of them that each band holds.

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
    title : str, optional
        What the bands describe.
    """

    def __init__(
        self,
        grid: Array,
        quantiles: Array,
        coverages: Sequence[float],
        names: tuple[str, str],
        points: tuple[Array, Array] | None = None,
        *,
        title: str = "",
    ) -> None:
        self.grid, self.quantiles, self.coverages = grid, quantiles, coverages
        self.names, self.points, self.title = names, points, title

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        feature: Hashable,
        *,
        y: ArrayLike | None = None,
        row: int | None = None,
        others: Literal["auto", "observed", "fixed"] = "auto",
        coverages: Sequence[float] = (0.5, 0.8, 0.95),
        ax: Where = None,
    ) -> Self:
        """Draw how the predicted quantiles change with a feature.

        Parameters
        ----------
        estimator : estimator
            A fitted regressor, bare or at the end of a pipeline or search.
        X : array-like or data frame of shape (n_rows, n_features)
            The rows that give the feature's range, and the other features' values.
        feature : str or int
            Its name, or else its position.
        y : array-like of shape (n_rows,), optional
            Targets to draw as points.
        row : int, optional
            Hold the other features at their values in this row.
        others : {"auto", "observed", "fixed"}, default="auto"
            "observed" pools the predicted distributions of the rows near each value, so the other
            features vary as in `X`, and a band should hold its share of the points. "fixed" shows
            the feature's own effect: the quantiles of `row`, or else their average over 50 rows,
            as in a partial dependence plot. "auto" is "observed" if there is a `y` and no `row`.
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
        check_option("others", others, ("auto", "observed", "fixed"))
        if others == "observed" and row is not None:
            raise ValueError("row holds the other features fixed; leave out others='observed'.")
        one_target(estimator)
        column = Feature.read(X, feature)
        values, marks, n_rows = column.values, column.grid_rows(), len(column.values)
        if not len(marks):
            raise ValueError(f"The feature {column.name!r} has only missing values in X.")
        points = None
        if y is not None:
            check_lengths(n_rows, len(targets := read_target(y)))
            points = values[column.known], targets[column.known]
        widths = np.sort(coverages)[::-1]
        levels = np.concatenate([0.5 - widths / 2, [0.5], 0.5 + widths[::-1] / 2])

        def predict(groups: Sequence[Array], levels: Array) -> list[Array]:
            """The quantiles of each group of rows, with the feature at that group's mark."""
            sizes = [len(group) for group in groups]
            table = column.crossed(np.concatenate(groups), marks.repeat(sizes))
            return np.split(predict_quantiles(estimator, table, levels), np.cumsum(sizes)[:-1])

        if others == "observed" or (others == "auto" and y is not None and row is None):
            groups, weights = _neighbours(column, marks)
            # With the levels among the nodes, a pool of equal rows gives their quantiles exactly.
            nodes = np.union1d(_NODES, levels)
            pools = zip(predict(groups, nodes), weights, strict=True)
            quantiles = [_pooled(ends, nodes, own, levels) for ends, own in pools]
            title = "All rows: the other features vary as in the data"
        else:
            rows = np.unique(np.linspace(0, n_rows - 1, _BACKGROUND_ROWS).astype(int))
            title = f"Average of {len(rows)} rows' quantiles, their other features fixed"
            if row is not None:
                rows = row_positions("row", [row], n_rows)
                title = f"Row {rows[0]}, its other features fixed"
            title += "" if y is None else "\nThe points are all rows: the bands need not hold them"
            quantiles = [ends.mean(axis=0) for ends in predict([rows] * len(marks), levels)]
        names = column.name, target_name(y)
        fan = cls(values[marks], np.array(quantiles), widths.tolist(), names, points, title=title)
        return fan.plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        numeric = is_measured(self.grid)
        x, quantiles = np.arange(len(self.grid))[:, None] + [-0.4, 0.4], self.quantiles
        if numeric:
            x = coordinates(self.grid)[None]
        else:
            ticks = [label(value, 22) for value in self.grid]
            ax.set_xticks(range(len(x)), ticks)
            crowded = len(ticks) * max(map(len, ticks)) > _LETTERS_ACROSS
            ax.tick_params(axis="x", labelrotation=90 * crowded)
        texts = [f"{100 * coverage:.4g}% interval" for coverage in self.coverages]
        if self.points is not None:
            shares = self._draw_points(ax, *self.points, numeric)
            texts[: len(shares)] = map("{}: {:.0%} of the points".format, texts, shares)
        for span, ends in zip(x, quantiles[None] if numeric else quantiles[:, None], strict=True):
            ends = np.broadcast_to(ends, (len(span), ends.shape[1]))
            handles: list[Artist] = [
                ax.fill_between(span, ends[:, k], ends[:, -1 - k], color="C0", alpha=shade, lw=0)
                for k, shade in enumerate(np.linspace(0.15, 0.35, len(self.coverages)))
            ]
            handles += ax.plot(span, ends[:, len(self.coverages)], color="C0")
        ax.legend(handles, [*texts, "median"], edgecolor="none", fontsize=9)
        if numeric and x.dtype.kind == "M":
            ax.tick_params(axis="x", labelrotation=30)
        elif numeric and np.all(x % 1 == 0):
            whole_ticks(ax)
        unit = " (days)" if numeric and is_duration(self.grid) else ""
        ax.set(xlabel=label(self.names[0], 50) + unit, ylabel=label(self.names[1], 40))
        if self.title:
            ax.set_title(self.title, fontsize=10)

    def _draw_points(self, ax: Axes, values: Array, targets: Array, numeric: bool) -> list[float]:
        """Draw the points, and return each band's share of those that lie along it."""
        if numeric:
            grid, at = coordinates(self.grid), coordinates(values)
            ax.scatter(at, targets, s=7, color="0.35", alpha=0.5, linewidths=0, zorder=1.5)
            if grid.dtype.kind == "M":
                grid, at = ((times - grid[0]) / np.timedelta64(1, "s") for times in (grid, at))
        else:
            places = {value: place for place, value in enumerate(self.grid)}
            grid, at = np.arange(len(self.grid)), np.array([places.get(v, np.nan) for v in values])
            dash = min(30, 120 / len(grid)) ** 2
            ax.scatter(at, targets, dash, "0.25", marker="_", alpha=0.3, linewidths=0.7, zorder=1.5)
        along = (grid[0] <= at) & (at <= grid[-1])
        if not along.any():
            return []
        ends = np.array([np.interp(at[along], grid, end) for end in self.quantiles.T])
        inside = (ends <= np.asarray(targets)[along]) & (np.asarray(targets)[along] <= ends[::-1])
        return inside[: len(self.coverages)].mean(axis=1).tolist()


def _neighbours(column: Feature, marks: Array) -> tuple[list[Array], list[Array]]:
    """For each mark, rows with values near its own, and their weights. Labels have no nearness."""
    rows, rng = column.known, np.random.default_rng(0)
    ranks = rankdata(column.keys[rows])
    reach = _REACH * np.sqrt(len(rows)) if is_measured(column.values[marks]) else 0.5
    groups, weights = [], []
    for rank in ranks[rows.searchsorted(marks)]:
        nearness = 1 - np.abs(ranks - rank) / reach
        near = rng.permutation(np.flatnonzero(nearness > 0))[: _MOST_POOLED_ROWS // len(marks)]
        groups.append(rows[near])
        weights.append(nearness[near])
    return groups, weights


def _pooled(quantiles: Array, nodes: Array, weights: Array, levels: Array) -> Array:
    """The quantiles at `levels` of a mixture of rows, each given by its `quantiles` at `nodes`."""
    masses = np.outer(weights, np.diff((nodes[1:] + nodes[:-1]) / 2, prepend=0, append=1))
    return np.quantile(quantiles.ravel(), levels, weights=masses.ravel(), method="inverted_cdf")
