"""A vine's trees."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from .._estimators.inspection import Model, one_vine
from .._pair.base import EdgeCopula, is_independence, short_name
from .._vine.copula import VineCopula
from ._base import Display, Panels, Where, given_label, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _Row(NamedTuple):
    """A node, with the edge that leads to it from the row of its parent."""

    columns: frozenset[int]
    depth: int
    parent: int
    copula: EdgeCopula | None


class VineTreeDisplay(Display):
    """The trees of a vine as outlines: a node a row, with the copula of the edge that leads to it.

    Thick lines are strong, blue ones positive, red ones negative and dotted ones independent.

    Parameters
    ----------
    vine : VineCopula
        The vine.
    trees : sequence of int
        The trees to draw, counted from 1.
    """

    def __init__(self, vine: VineCopula, trees: Sequence[int]) -> None:
        self.vine, self.trees = vine, trees

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        *,
        trees: int | Sequence[int] | None = None,
        vine: int = 0,
        ax: Where = None,
    ) -> Self:
        """Draw a fitted model's trees.

        Parameters
        ----------
        estimator : estimator or VineCopula
            A fitted model, bare or at the end of a pipeline or search.
        trees : int or sequence of int, optional
            The trees, counted from 1. By default the first two.
        vine : int, default=0
            Which stage, component or class, where the model has several vines.
        ax : matplotlib Axes or array of them, optional
            Where to draw.

        Returns
        -------
        VineTreeDisplay
            The display.
        """
        copula = one_vine(estimator, None, None, vine).vine
        present = range(1, len(copula.pair_copulas) + 1)
        chosen = list(present[:2]) if trees is None else np.ravel(trees).tolist()
        if not chosen or not set(chosen) <= set(present):
            raise ValueError(f"trees is {trees!r}, but the vine has {len(present)} trees to draw.")
        return cls(copula, chosen).plot(ax)

    def _panels(self) -> Panels:
        heights = [self.vine.n_columns - tree + 2.0 for tree in self.trees]
        return Panels(len(heights), 1, (10, 0.24 * sum(heights) + 0.3 * len(heights)), heights)

    def _draw(self, axes: list[Axes]) -> None:
        for ax, tree in zip(axes, self.trees, strict=True):
            rows = self._outline(tree - 1)
            for place, row in enumerate(rows):
                ax.axhline(place, color="0.92", linewidth=0.6, zorder=0)
                if row.copula is not None:
                    x, y = [row.depth - 1, row.depth - 1, row.depth], [row.parent, place, place]
                    ax.plot(x[:2], y[:2], color="0.6", linewidth=1, zorder=1)
                    ax.plot(x[1:], y[1:], **_line_style(row.copula))
            ax.scatter([row.depth for row in rows], range(len(rows)), 30, "0.2", zorder=3)
            ax.set(xticks=[], ylim=(len(rows) - 0.4, -0.6), title=f"Tree {tree}", frame_on=False)
            ax.set_yticks(range(len(rows)), [self._node_label(row.columns) for row in rows])
            right = ax.secondary_yaxis("right")
            right.set_yticks(range(len(rows)), [_copula_label(row.copula) for row in rows])
            right.spines["right"].set_visible(False)
            for side in ax, right:
                side.tick_params(length=0, labelsize=9)

    def _outline(self, level: int) -> list[_Row]:
        """The nodes depth first, from the one with the most edges."""
        neighbours = defaultdict(list)
        edges = zip(self.vine.structure.trees[level], self.vine.pair_copulas[level], strict=True)
        for edge, copula in sorted(edges, key=lambda pair: abs(pair[1].tau)):
            a, b = (edge.columns - {column} for column in edge.conditioned)
            neighbours[a].append((b, copula))
            neighbours[b].append((a, copula))
        rows: list[_Row] = []
        pending = [_Row(max(neighbours, key=lambda node: len(neighbours[node])), 0, 0, None)]
        while pending:
            rows.append(row := pending.pop())
            pending.extend(_children(row, len(rows) - 1, rows[row.parent], neighbours))
        return rows

    def _node_label(self, columns: frozenset[int]) -> str:
        """A node is a column in the first tree, and an edge of the tree before in the others."""
        names = self.vine.names
        if len(columns) == 1:
            return label(names[min(columns)], 40)
        edge = next(e for e in self.vine.structure.trees[len(columns) - 2] if e.columns == columns)
        pair = ", ".join(label(names[c], 16 if edge.conditioning else 24) for c in edge.conditioned)
        given = given_label([names[column] for column in edge.conditioning], 20)
        return f"{pair} | {given}" if given else pair


def _children(
    row: _Row,
    place: int,
    parent: _Row,
    neighbours: Mapping[frozenset[int], list[tuple[frozenset[int], EdgeCopula]]],
) -> Iterator[_Row]:
    for node, copula in neighbours[row.columns]:
        if node != parent.columns:
            yield _Row(node, row.depth + 1, place, copula)


def _line_style(copula: EdgeCopula) -> dict[str, Any]:
    if is_independence(copula):
        return {"color": "0.6", "linewidth": 1, "linestyle": ":"}
    color = "tab:blue" if copula.tau >= 0 else "tab:red"
    return {"color": color, "linewidth": 1 + 7 * abs(copula.tau), "solid_capstyle": "butt"}


def _copula_label(copula: EdgeCopula | None) -> str:
    if copula is None or is_independence(copula):
        return "independent" if copula else ""
    return f"τ = {copula.tau:+.2f}   {short_name(copula)}".replace("-", "−")
