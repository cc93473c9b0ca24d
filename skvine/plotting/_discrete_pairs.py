"""Pairs with a discrete column, whose copula matters only through the levels' probabilities."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.intervals import Intervals, log_normal_pdf
from .._estimators.inspection import edge_at, jittered
from .._pair.base import log_density
from .._utils.typing import Array
from .._vine.copula import TitledVine
from ._base import label
from ._levels import Levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCORES = np.linspace(-3.2, 3.2, 65)
MOST_POINTS = 1000
# The rows over whose conditioning values the model is averaged. A table is read to a percentage
# point, and a curve only by its shape.
_ROWS_FOR_TABLE, _ROWS_FOR_CURVES = 2000, 200
# A cell has the full colour at twice or half its probability under independence.
_FULL_COLOUR = np.log(2)


class PairTable(NamedTuple):
    """Two discrete columns: each pair of levels' share, with the first column's along axis 0."""

    levels: list[list[str]]
    model: Array
    independent: Array
    observed: Array | None

    def draw(self, ax: Axes) -> None:
        """Write the shares, on a colour that shows the dependence."""
        excess = np.log((self.model + 1e-9) / (self.independent + 1e-9))
        limit = 2 * _FULL_COLOUR  # the colour map's ends are too dark to write on
        shades = excess.T.clip(-_FULL_COLOUR, _FULL_COLOUR)
        ax.imshow(shades, "RdBu", aspect="auto", origin="lower", vmin=-limit, vmax=limit)
        size = min(9, 40 / max(self.model.shape))
        for (i, j), share in np.ndenumerate(self.model):
            seen = "" if self.observed is None else f"\n({self.observed[i, j]:.0%})"
            ax.text(i, j, f"{share:.0%}{seen}", ha="center", va="center", size=size)
        for side, names in enumerate(self.levels):
            _name_levels(ax, side, names)

    @property
    def sides(self) -> tuple[int, ...]:
        """Which of the two axes show levels."""
        return 0, 1

    @property
    def key(self) -> str:
        """How to read the panel."""
        return "model's shares" + ("" if self.observed is None else " (data's)")


class PairViolins(NamedTuple):
    """The density of one column's score at each level of the other, which is on `side`."""

    side: int
    levels: list[str]
    densities: Array
    points: Array

    def draw(self, ax: Axes) -> None:
        """Outline each level's density, around its rows."""
        order = slice(None, None, -1 if self.side else 1)
        widths = 0.45 * self.densities / self.densities.max(axis=1, keepdims=True)
        for place, width in enumerate(widths):
            outline = np.r_[place - width, place + width[::-1]], np.r_[SCORES, SCORES[::-1]]
            ax.fill(*outline[order], facecolor=("tab:blue", 0.1), edgecolor="tab:blue", linewidth=1)
        across, up = self.points[order]
        ax.scatter(across, up, s=4, color="0.5", alpha=0.6, linewidths=0)
        scale = "x" if self.side else "y"
        ax.set(**{f"{scale}lim": SCORES[[0, -1]], f"{scale}ticks": [-2, 0, 2]})
        _name_levels(ax, self.side, self.levels)

    @property
    def sides(self) -> tuple[int, ...]:
        """Which of the two axes show levels."""
        return (self.side,)

    @property
    def key(self) -> str:
        """How to read the panel."""
        return "density at each level"


def discrete_pair(
    fitted: TitledVine, position: int, levels: Mapping[int, Levels]
) -> PairTable | PairViolins | None:
    """The picture of an edge that joins a column with few levels; None for any other edge."""
    edge, _ = list(fitted.vine.edges())[position]
    sides = [side for side, column in enumerate(edge.conditioned) if column in levels]
    if not sides:
        return None
    intervals = fitted.intervals
    if intervals:
        usable = np.ones(len(intervals[0]), dtype=bool)
        for column in edge.conditioned:
            usable &= ~intervals[column].missing
            if column in levels:
                usable &= levels[column].codes(intervals[column]) >= 0
        rows = np.random.default_rng(0).permutation(np.flatnonzero(usable))
        intervals = [column[rows] for column in intervals] if len(rows) else []
    pair = _Edge(fitted._replace(intervals=intervals), position, edge.conditioned, levels)
    return pair.table() if len(sides) == 2 else pair.violins(sides[0])


class _Edge(NamedTuple):
    """An edge, on the rows that have both of its columns, in a random order."""

    fitted: TitledVine
    position: int
    columns: Sequence[int]
    levels: Mapping[int, Levels]

    def table(self) -> PairTable:
        (first, context), (second, _) = (self._at_levels(s, _ROWS_FOR_TABLE) for s in (0, 1))
        copula = list(self.fitted.vine.edges())[self.position][1]
        independent = np.array([[a.mass * b.mass for b in second] for a in first])
        ratios = np.exp([[log_density(copula, a, b, context) for b in second] for a in first])
        observed = None
        if self.fitted.intervals:
            observed = np.zeros(ratios.shape[:2])
            np.add.at(observed, (self._codes(0), self._codes(1)), 1 / len(self.fitted.intervals[0]))
        names = [self.levels[column].names for column in self.columns]
        model = (independent * ratios).mean(axis=2)
        return PairTable(names, model, independent.mean(axis=2), observed)

    def violins(self, side: int) -> PairViolins:
        copula = list(self.fitted.vine.edges())[self.position][1]
        by_level, context = self._at_levels(side, _ROWS_FOR_CURVES)
        rows = np.arange(len(by_level[0])).repeat(len(SCORES))
        scores, densities = Intervals.points(np.resize(SCORES, len(rows))), []
        for intervals in by_level:
            first, second = (scores, intervals[rows]) if side else (intervals[rows], scores)
            logs = log_density(copula, first, second, [column[rows] for column in context])
            joint = np.exp(logs.reshape(len(intervals), -1) + log_normal_pdf(SCORES))
            densities.append(np.average(joint, axis=0, weights=intervals.mass + 1e-300))
        points, rng = np.empty((2, 0)), np.random.default_rng(0)
        if self.fitted.intervals:
            (other,) = jittered([edge_at(self.fitted, self.position)[2:4][1 - side]], rng)
            places = self._codes(side) + rng.uniform(-0.2, 0.2, len(other))
            points = np.array([places, other.lower])[:, :MOST_POINTS]
        return PairViolins(side, self.levels[self.columns[side]].names, np.array(densities), points)

    def _codes(self, side: int) -> Array:
        column = self.columns[side]
        return self.levels[column].codes(self.fitted.intervals[column])

    def _at_levels(self, side: int, n_rows: int) -> tuple[list[Intervals], list[Intervals]]:
        """Each level's intervals given some rows' conditioning values, and those values."""
        column, by_level = self.columns[side], []
        rows = [intervals[:n_rows] for intervals in self.fitted.intervals] or self._median_row()
        for code in range(len(self.levels[column].names)):
            rows[column] = self.levels[column].intervals[np.full(len(rows[0]), code)]
            edge = edge_at(self.fitted._replace(intervals=rows), self.position)
            by_level.append(edge[2:4][side])
        return by_level, edge[4]

    def _median_row(self) -> list[Intervals]:
        row = [Intervals.points(np.zeros(1))] * self.fitted.vine.n_columns
        for column, (_, intervals) in self.levels.items():
            row[column] = intervals[intervals.upper.searchsorted([0.0])]
        return row


def _name_levels(ax: Axes, side: int, names: Sequence[str]) -> None:
    ticks, axis = [label(name, 12) for name in names], ax.yaxis if side else ax.xaxis
    # About 24 letters fit side by side along a panel.
    if not side and len(ticks) * max(map(len, ticks)) > 24:
        axis.set_ticks(range(len(ticks)), ticks, size=8, rotation=30, ha="right")
    else:
        axis.set_ticks(range(len(ticks)), ticks, size=8)
