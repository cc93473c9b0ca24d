"""The dependence on a vine's edges."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.intervals import Intervals, log_normal_pdf
from .._estimators.inspection import EdgeName, Model, edge_at, find_edge, jittered, one_vine
from .._pair.base import context_size, is_independence, log_density
from .._utils.typing import Array, TableLike
from ..diagnostics import ConditionalDependence, edge_dependence
from ._base import Display, Panels, Where, family_label, given_label, label
from ._discrete_pairs import MOST_POINTS, SCORES, PairTable, PairViolins, discrete_pair
from ._levels import column_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = [0.005, 0.02, 0.05, 0.1, 0.15, 0.25]
_MOST_PAIRS = 12
_MEASURES = {
    "spearman": "Spearman's rho",
    "lower_tail": "lower tail-weighted dependence",
    "upper_tail": "upper tail-weighted dependence",
    "permutation": "permutation asymmetry",
    "reflection": "reflection asymmetry",
}


class _Pair(NamedTuple):
    names: list[str]
    title: str
    density: Array
    points: Array


class PairContourDisplay(Display):
    """Contours of pair copulas with normal margins, over the data's normal scores.

    Ellipses are Gaussian dependence, and a sharp corner is tail dependence. A non-constant copula
    is shown at the medians of its conditioning columns.

    A column with up to eight levels is drawn by level. Beside a continuous column, each level has
    that column's density. Two such columns make a table of shares, blue where a pair of levels is
    likelier than under independence and red where it is rarer. Both are averaged over the
    conditioning values of the data, if given. Any other ties are spread at random.

    Parameters
    ----------
    pairs : list of tuple
        For each panel: the two names, a title, the density on the grid, and the points.
    discrete : dict, optional
        By position in `pairs`, what is drawn in place of the contours.
    """

    def __init__(
        self, pairs: list[_Pair], *, discrete: Mapping[int, PairTable | PairViolins] | None = None
    ) -> None:
        self.pairs, self.discrete = pairs, discrete or {}

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike | None = None,
        y: ArrayLike | None = None,
        *,
        edges: Sequence[EdgeName] | None = None,
        vine: int = 0,
        ax: Where = None,
    ) -> Self:
        """Draw a fitted model's pair copulas.

        Parameters
        ----------
        estimator : estimator, VineCopula or PairCopula
            A fitted model, bare or at the end of a pipeline or search.
        X, y : array-like or data frame, optional
            Data to draw under the contours, as for `skvine.diagnostics.check_vine`.
        edges : list of pairs of str or int, optional
            Each edge by its two columns. By default, the first twelve dependent pairs.
        vine : int, default=0
            Which stage, component or class, where the model has several vines.
        ax : matplotlib Axes or array of them, optional
            Where to draw.

        Returns
        -------
        PairContourDisplay
            The display.
        """
        fitted, rng = one_vine(estimator, X, y, vine), np.random.default_rng(0)
        every, names = list(fitted.vine.edges()), fitted.vine.names
        if edges is None:
            positions = [i for i, (_, c) in enumerate(every) if not is_independence(c)][
                :_MOST_PAIRS
            ]
        else:
            positions = [find_edge(fitted.vine, edge) for edge in edges]
        if not positions:
            raise ValueError("The vine has no dependent pair to draw.")
        a, b = (Intervals.points(grid.ravel()) for grid in np.meshgrid(SCORES, SCORES))
        pairs, discrete, levels = [], {}, column_levels(estimator, fitted.vine)
        for panel, position in enumerate(positions):
            if picture := discrete_pair(fitted, position, levels):
                discrete[panel] = picture
            (edge, copula), points = every[position], np.empty((2, 0))
            medians = [Intervals.points(np.zeros(len(a)))] * len(edge.conditioning)
            logs = log_density(copula, a, b, medians) + log_normal_pdf(np.hypot(a.lower, b.lower))
            if fitted.intervals:
                first, second = edge_at(fitted, position)[2:4]
                rows = rng.permutation(np.flatnonzero(~(first.missing | second.missing)))
                shown = [intervals[rows[:MOST_POINTS]] for intervals in (first, second)]
                points = np.array([intervals.lower for intervals in jittered(shown, rng)])
            given = given_label([names[column] for column in edge.conditioning], 24)
            title = f"{label(family_label(copula), 24)}, τ = {copula.tau:.2f}"
            density = np.exp(logs).reshape(len(SCORES), -1) / np.sqrt(2 * np.pi)
            own = [names[column] for column in edge.conditioned]
            if context_size(copula) and not picture:
                given += "\ncontours at the median only"
            pairs.append(_Pair(own, f"{title}\ngiven {given}" if given else title, density, points))
        return cls(pairs, discrete=discrete).plot(ax)

    def _panels(self) -> Panels:
        columns = min(len(self.pairs), 4)
        return Panels(
            len(self.pairs), columns, (3.0 * columns, 3.1 * -(-len(self.pairs) // columns))
        )

    def _draw(self, axes: list[Axes]) -> None:
        for panel, (ax, pair) in enumerate(zip(axes, self.pairs, strict=True)):
            names, title, density, points = pair
            if picture := self.discrete.get(panel):
                picture.draw(ax)
                title += f"\n{picture.key}"
            else:
                ax.scatter(points[0], points[1], s=4, color="0.6", alpha=0.6, linewidths=0)
                ax.contour(SCORES, SCORES, density, _LEVELS, colors="tab:blue", linewidths=1)
                ends, ticks = SCORES[[0, -1]], [-2, 0, 2]
                ax.set(xlim=ends, ylim=ends, xticks=ticks, yticks=ticks)
            for side, axis in enumerate((ax.xaxis, ax.yaxis)):
                unit = "" if picture and side in picture.sides else " (score)"
                axis.set_label_text(label(names[side], 24) + unit, fontsize=9)
            ax.set_title(title, fontsize=9)


class ConditionalDependenceDisplay(Display):
    """A measure of conditional dependence with its simultaneous bands.

    With two conditioning variables it is a map, on which a ring marks each point whose band
    excludes the overall value.

    Parameters
    ----------
    result : ConditionalDependence
        What `skvine.diagnostics.conditional_dependence` or `edge_dependence` returned.
    """

    def __init__(self, result: ConditionalDependence) -> None:
        self.result = result

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        X: TableLike,
        y: ArrayLike | None = None,
        *,
        ax: Where = None,
        **options: Any,
    ) -> Self:
        """Draw how the dependence on an edge changes with its conditioning columns.

        Parameters
        ----------
        estimator, X, y
            As for `skvine.diagnostics.check_vine`.
        ax : matplotlib Axes, optional
            Where to draw.
        **options
            `edge`, and any other argument of `skvine.diagnostics.edge_dependence`.

        Returns
        -------
        ConditionalDependenceDisplay
            The display.
        """
        return cls(edge_dependence(estimator, X, y, **options)).plot(ax)

    def _draw(self, axes: list[Axes]) -> None:
        (ax,), result = axes, self.result
        first, second, *given = (label(name, 28) for name in result.names)
        ax.set_title(f"{first} and {second}", fontsize=10)
        ax.set_xlabel(given[0])
        if len(given) == 2:
            differs = (result.lower > result.overall) | (result.upper < result.overall)
            rings = np.where(differs, "red", "none").tolist()
            across, up = result.grid.T
            dots = ax.scatter(across, up, 260, result.values, edgecolors=rings, linewidths=2)
            ax.figure.colorbar(dots, ax=ax, label=_MEASURES[result.measure])
            ax.set_ylabel(given[1])
            ax.margins(0.08)
            return
        x, band = result.grid[:, 0], f"{result.coverage:.0%} simultaneous band"
        ax.fill_between(x, result.lower, result.upper, alpha=0.2, linewidth=0, label=band)
        ax.plot(x, result.values, marker=".", label="estimate")
        ax.axhline(result.overall, color="0.4", linestyle="--", linewidth=1, label="overall")
        ax.set_ylabel(_MEASURES[result.measure])
        ax.legend(frameon=False, fontsize=9)
