"""A regressor's predictive distributions, and their calibration."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import TYPE_CHECKING, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import binom

from .._columns import read_target
from .._estimators.compose import one_distribution
from .._estimators.inspection import Model
from .._utils.checks import check_integer, check_lengths, check_option
from .._utils.typing import Array, Seed, TableLike
from ..diagnostics import pit_values
from ._base import Display, Panels, Where, chosen_rows, label, target_name
from ._room import make_room, size_in_points, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The ends of the 95% and 50% intervals, and the median.
_LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
# A curve whose middle half is a smaller share of the axis is a spike, and flattens the others.
_SPIKE = 0.02
# A stacked curve shows this many powers of ten below its peak.
_DECADES = 4
_CHANCE = "95% range if calibrated"
# Each panel's title, and the labels of its two axes.
_PIT_PANELS = (
    (
        "Flat if calibrated; U-shaped if too narrow",
        "PIT value: the target's place in its prediction",
        "density",
    ),
    ("Below the band, intervals are too narrow", "nominal coverage", "observed coverage"),
)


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
    intervals : ndarray of shape (5, n_rows), optional
        The quantiles at 2.5, 25, 50, 75 and 97.5%. With them, each row is drawn in a lane of its
        own, on a logarithmic scale of heights.
    """

    def __init__(
        self,
        grid: Array,
        heights: Array,
        is_atom: Array,
        rows: Sequence[int],
        observed: Array | None = None,
        name: str = "target",
        *,
        intervals: Array | None = None,
    ) -> None:
        self.grid, self.heights, self.is_atom = grid, heights, is_atom
        self.rows, self.observed, self.name, self.intervals = rows, observed, name, intervals

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        y: ArrayLike | None = None,
        *,
        rows: Sequence[int] | None = None,
        layout: Literal["auto", "overlaid", "stacked"] = "auto",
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
        layout : {"auto", "overlaid", "stacked"}, default="auto"
            "stacked" gives each row a lane, with its intervals and a logarithmic scale of heights,
            which shows a long tail beside a sharp peak. "auto" takes it where a curve is a spike.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        PredictiveDensityDisplay
            The display.
        """
        check_option("layout", layout, ("auto", "overlaid", "stacked"))
        chosen, table = chosen_rows(X, rows)
        distribution = one_distribution(estimator, table)
        low, high = distribution.ppf(0.002).min(), distribution.ppf(0.998).max()
        grid = distribution.atoms[(low <= distribution.atoms) & (distribution.atoms <= high)]
        intervals, spiky = distribution.ppf(_LEVELS[:, None]), False
        if not distribution.is_discrete:
            # An even grid alone would step over a narrow peak.
            own = distribution.ppf(ndtr(np.linspace(-4.5, 4.5, 61))[:, None]).clip(low, high)
            grid = np.union1d(grid, np.append(np.linspace(low, high, 400), own))
            # A point mass has a stem on a scale of its own, and is no spike.
            halves = (intervals[3] - intervals[1])[~np.isin(intervals[2], distribution.atoms)]
            spiky = bool(np.any(halves < _SPIKE * (high - low)))
        heights, is_atom = distribution.pdf(grid[:, None]), np.isin(grid, distribution.atoms)
        observed = None
        if y is not None:
            check_lengths(len(cast(Sized, X)), len(targets := read_target(y)))
            observed = targets[chosen]
        lanes = intervals if layout == "stacked" or (layout == "auto" and spiky) else None
        name = target_name(y)
        return cls(grid, heights, is_atom, chosen.tolist(), observed, name, intervals=lanes).plot(
            ax
        )

    def _panels(self) -> Panels:
        return Panels() if self.intervals is None else Panels(size=(7, 1.3 + 0.7 * len(self.rows)))

    def _draw(self, axes: list[Axes]) -> None:
        (ax,) = axes
        if self.intervals is None:
            self._overlay(ax)
        else:
            self._stack(ax, self.intervals)
        ax.set_xlabel(label(self.name, 50))

    def _stack(self, ax: Axes, intervals: Array) -> None:
        atoms, lanes = self.is_atom, -np.arange(len(self.rows))
        for lane, heights in zip(lanes, self.heights.T, strict=True):
            if not atoms.all():
                curve = heights[~atoms] / (heights[~atoms].max() or 1)
                tops = lane + 0.7 * (1 + np.log10(curve.clip(10.0**-_DECADES)) / _DECADES)
                ax.fill_between(self.grid[~atoms], lane, tops, color="C0", alpha=0.25, linewidth=0)
                ax.plot(self.grid[~atoms], tops, color="C0", linewidth=1)
            if atoms.any():
                tallest = heights.max() if atoms.all() else 1
                ax.vlines(self.grid[atoms], lane, lane + 0.7 * heights[atoms] / tallest, color="C0")
        under = lanes - 0.12
        ax.hlines(under, *intervals[[0, 4]], color="0.2", linewidth=1, label="95%")
        ax.hlines(under, *intervals[[1, 3]], color="0.2", linewidth=4, label="50%")
        ax.plot(intervals[2], under, "|", color="0.2", ms=9, label="median")
        if self.observed is not None:
            ax.plot(self.observed, under, "o", color="C1", ms=5, label="observed")
        halves = zip(self.rows, *intervals[[1, 3]], strict=True)
        ticks = [f"row {row}\n50%: {_span(low, high)}" for row, low, high in halves]
        ax.set_yticks(lanes + 0.25, ticks, size=8)
        ax.tick_params(axis="y", length=0)
        ax.set_title("probability" if atoms.all() else "density, on a log scale", fontsize=10)
        ax.set_ylim(lanes[-1] - 0.35, 0.9 + 0.1 * len(lanes))
        ax.legend(
            frameon=False, fontsize=8, ncols=4, loc="upper right", handlelength=1, columnspacing=0.6
        )

    def _overlay(self, ax: Axes) -> None:
        atoms = self.is_atom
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
        texts = [f"row {row}" for row in self.rows]
        if self.observed is not None:
            handles += ax.plot([], [], "^", color="0.4")
            texts.append("observed")
        ax.legend(handles, texts, frameon=False, fontsize=9)
        ax.set(ylabel="density", ylim=(0, None))
        if atoms.any():
            stems.set(ylabel="probability", ylim=(0, None))


class PITDisplay(Display):
    """Calibration: the histogram of PIT values, and the coverage of central intervals.

    A PIT value is the predicted probability of a target at most as large as the observed one. A
    U-shaped histogram means that the intervals are too narrow, and a hump that they are too wide.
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
        return Panels(2, 2, (10, 3.8))

    def _draw(self, axes: list[Axes]) -> None:
        (left, right), n_rows = axes, len(self.pit)
        width = min(size_in_points(ax)[0] for ax in axes)
        size = float(np.clip(width / 20, 7, 10))
        # A legend's line and margins take about five letters' width.
        chance = wrapped(_CHANCE, width - 5 * size, size - 1)
        low, high = np.array(binom.interval(0.95, n_rows, 1 / self.n_bins)) * self.n_bins / n_rows
        left.axhspan(low, high, color="0.85", zorder=0, label=chance)
        left.hist(self.pit, self.n_bins, range=(0, 1), density=True, alpha=0.6, edgecolor="white")
        left.set(xlim=(0, 1), ylim=(0, 1.15 * left.get_ylim()[1]))
        nominal = np.linspace(0.01, 0.99, 50)
        covered = np.sort(np.abs(2 * self.pit - 1)).searchsorted(nominal) / n_rows
        band = np.array(binom.interval(0.95, n_rows, nominal)) / n_rows
        right.fill_between(nominal, *band, color="0.85", label=chance)
        right.plot(nominal, covered, label=f"these {n_rows:,} rows")
        right.set(xlim=(0, 1), ylim=(0, 1))
        for ax, (title, across, up) in zip(axes, _PIT_PANELS, strict=True):
            ax.set_title(wrapped(title, width, size), fontsize=size)
            ax.set_xlabel(wrapped(across, 1.1 * width, size), fontsize=size)
            ax.set_ylabel(up, fontsize=size)
            ax.tick_params(labelsize=size)
            ax.legend(frameon=False, fontsize=size - 1, loc="upper left", handlelength=1)
        make_room(axes)


def _span(low: float, high: float) -> str:
    """An interval, to about two digits of its length."""
    if low == high:
        return f"{low:,.6g}"
    decimals = max(0, 1 - int(np.floor(np.log10(high - low))))
    return f"{low:,.{decimals}f} to {high:,.{decimals}f}"
