"""A vine's trees."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np

from .._estimators.inspection import Model, one_vine
from .._pair.base import EdgeCopula, is_independence, short_name
from .._utils.checks import check_option
from .._utils.typing import Array
from .._vine.copula import VineCopula
from ._base import Display, Panels, Where, family_label, given_label, label
from ._room import cell, make_room, size_in_points, wrapped
from ._tree_layout import lay_out
from ._tree_notes import Notes, notes_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more columns, nodes and edges no longer fit a page at a size that can be read.
_MOST_NODES = 12
# In points: the text of nodes and of edges, and the room around each, which lets the line show.
_NODE_FONT, _EDGE_FONT, _NODE_ROOM, _EDGE_ROOM = 9, 8, (22, 16), (14, 14)
# A panel's width over its height, and the figure's least and greatest width in inches.
_ASPECT, _WIDTHS = 2.6, (7.0, 12.0)
_LINE_INCHES = 0.17
# A graph whose lettering would shrink to less than this share cannot be read.
_LEAST_SCALE = 0.55
_KEY = "Edges: thick is strong, blue positive, red negative, dotted independent."


class _Row(NamedTuple):
    """A node, with the edge that leads to it from the row of its parent."""

    columns: frozenset[int]
    depth: int
    parent: int
    copula: EdgeCopula | None


class VineTreeDisplay(Display):
    """The trees of a vine, as nodes and edges, or as outlines with a row for each node.

    The first tree's nodes are columns, and each later tree's are the edges of the tree before. An
    edge "a, b | c" is the dependence that is left between a and b when c is known. In a regression
    the target's node is orange, and a note says what the whole model depends on.

    Thick lines are strong, blue ones positive, red ones negative and dotted ones independent. τ is
    Kendall's tau. For a nominal column, its sign follows the order that the model gave the levels.

    Parameters
    ----------
    vine : VineCopula
        The vine.
    trees : sequence of int
        The trees to draw, counted from 1.
    layout : {"auto", "graph", "outline"}, default="auto"
        "auto" is "graph" for up to twelve columns, unless the given axes are too small for it.
    notes : tuple, optional
        A caption, the target's position, and the columns' importances by position.

    References
    ----------
    * Bedford and Cooke (2002). Vines: a new graphical model for dependent random variables. Annals
      of Statistics 30.
    """

    def __init__(
        self,
        vine: VineCopula,
        trees: Sequence[int],
        *,
        layout: Literal["auto", "graph", "outline"] = "auto",
        notes: Notes | None = None,
    ) -> None:
        self.vine, self.trees, self.layout = vine, trees, layout
        self.notes = Notes(*notes) if notes else Notes("", None, {})

    @classmethod
    def from_estimator(
        cls,
        estimator: Model,
        *,
        trees: int | Sequence[int] | None = None,
        vine: int = 0,
        layout: Literal["auto", "graph", "outline"] = "auto",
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
        layout : {"auto", "graph", "outline"}, default="auto"
            Nodes and edges, or a row for each node. "auto" is "graph" for up to twelve columns,
            unless the given axes are too small for it.
        ax : matplotlib Axes or array of them, optional
            Where to draw.

        Returns
        -------
        VineTreeDisplay
            The display.
        """
        copula = one_vine(estimator, None, None, vine).vine
        present = range(1, len(copula.pair_copulas) + 1)
        if not present:
            raise ValueError(
                "The vine has 0 trees to draw: it found no dependence, or a location model left "
                "none. The model's summary() says what it uses."
            )
        chosen = list(present[:2]) if trees is None else np.ravel(trees).tolist()
        if not chosen or not set(chosen) <= set(present):
            raise ValueError(f"trees is {trees!r}, but the vine has {len(present)} trees to draw.")
        return cls(copula, chosen, layout=layout, notes=notes_on(estimator, vine)).plot(ax)

    @property
    def _is_graph(self) -> bool:
        check_option("layout", self.layout, ("auto", "graph", "outline"))
        return (
            self.vine.n_columns <= _MOST_NODES if self.layout == "auto" else self.layout == "graph"
        )

    def _panels(self) -> Panels:
        if self._is_graph:
            sizes = np.array([self._graph(tree, _ASPECT)[3] for tree in self.trees]) / 72
            width = float(np.clip(sizes[:, 0].max() + 0.3, *_WIDTHS))
            heights = (sizes[:, 1] * np.minimum(1, width / sizes[:, 0]) + 0.25).tolist()
        else:
            width, heights = 10, [0.24 * (self.vine.n_columns - tree + 2) for tree in self.trees]
        n_lines = len(wrapped(self.notes.caption, 72 * width, _NODE_FONT).splitlines())
        words = 0.3 * (len(heights) + 1) + _LINE_INCHES * n_lines
        return Panels(len(heights), 1, (width, sum(heights) + words), heights)

    def _draw(self, axes: list[Axes]) -> None:
        is_graph = self._is_graph and (self.layout == "graph" or self._has_room_for_graphs(axes))
        width = np.ptp(cell(axes[-1])[:, 0]) * 72 / axes[-1].figure.dpi
        size = float(np.clip(width / 50, 6, _NODE_FONT))
        for ax, tree in zip(axes, self.trees, strict=True):
            if is_graph:
                self._draw_graph(ax, tree)
            else:
                self._draw_outline(ax, tree, width)
            ax.set(xticks=[], frame_on=False)
            ax.set_title(f"Tree {tree}", size=size * 4 / 3)
        # An outline's labels push its axes, and so the caption, away from the middle.
        text = f"{self.notes.caption}\n{_KEY}".strip()
        caption = wrapped(text, width * (0.9 if is_graph else 0.7), size)
        axes[-1].set_xlabel(caption, size=size, color="0.25", multialignment="left")
        make_room(axes, _LINE_INCHES * size / _NODE_FONT * caption.count("\n"))

    def _has_room_for_graphs(self, axes: list[Axes]) -> bool:
        """Whether the panels have a figure's whole width, or else keep the graphs readable."""
        if np.allclose(cell(axes[0])[:, 0], axes[0].figure.figure.bbox.intervalx):
            return True
        rooms = [size_in_points(ax) for ax in axes]
        return all(
            min(room / self._graph(tree, room[0] / room[1])[3]) >= _LEAST_SCALE
            for room, tree in zip(rooms, self.trees, strict=True)
        )

    def _graph(self, tree: int, aspect: float) -> tuple[list[_Row], list[str], Array, Array]:
        """The nodes; the texts and centres of the nodes, then of the edges; and the size."""
        from ._lettering import text_size

        rows = self._outline(tree - 1)
        nodes = [self._node_text(row.columns) for row in rows]
        edges = [self._edge_text(row, rows[row.parent]) for row in rows[1:]]
        sizes = [text_size(text, _NODE_FONT) + _NODE_ROOM for text in nodes]
        sizes += [text_size(text, _EDGE_FONT) + _EDGE_ROOM for text in edges]
        return rows, nodes + edges, *lay_out([row.parent for row in rows], np.array(sizes), aspect)

    def _draw_graph(self, ax: Axes, tree: int) -> None:
        from ._lettering import Lettering

        rows, texts, centres, size = self._graph(tree, ax.bbox.width / ax.bbox.height)
        for place, row in enumerate(rows):
            if row.copula is not None:
                ax.plot(*centres[[row.parent, place]].T, **_line_style(row.copula))
        styles = [self._node_style(row.columns) for row in rows]
        plain = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
        styles += [{"size": _EDGE_FONT, "bbox": plain}] * (len(rows) - 1)
        drawn = [
            ax.text(x, y, text, ha="center", va="center", in_layout=False, **style)
            for (x, y), text, style in zip(centres, texts, styles, strict=True)
            if text
        ]
        ax.add_artist(Lettering(ax, drawn))
        ax.set(xlim=(0, size[0]), ylim=(0, size[1]), yticks=[])

    def _draw_outline(self, ax: Axes, tree: int, width: float) -> None:
        from ._lettering import RowLettering, text_size

        rows = self._outline(tree - 1)
        for place, row in enumerate(rows):
            ax.axhline(place, color="0.92", linewidth=0.6, zorder=0)
            if row.copula is not None:
                x, y = [row.depth - 1, row.depth - 1, row.depth], [row.parent, place, place]
                ax.plot(x[:2], y[:2], color="0.6", linewidth=1, zorder=1)
                ax.plot(x[1:], y[1:], **_line_style(row.copula))
        colors = ["C1" if self.notes.target in row.columns else "0.2" for row in rows]
        ax.scatter([row.depth for row in rows], range(len(rows)), 30, colors, zorder=3)
        ax.set_ylim(len(rows) - 0.4, -0.6)
        nodes = [self._node_label(row.columns) for row in rows]
        edges = [_copula_label(row.copula) for row in rows]
        ax.set_yticks(range(len(rows)), nodes)
        right = ax.secondary_yaxis("right")
        right.set_yticks(range(len(rows)), edges)
        right.spines["right"].set_visible(False)
        # The labels leave a third of the width to the lines, and each keeps within its row.
        needed = sum(text_size("\n".join(texts), _NODE_FONT)[0] for texts in (nodes, edges))
        size = _NODE_FONT * min(1, 0.65 * width / needed)
        for side in ax, right:
            side.tick_params(length=0, labelsize=size)
        ax.add_artist(RowLettering(ax, [*ax.get_yticklabels(), *right.get_yticklabels()]))

    def _node_text(self, columns: frozenset[int]) -> str:
        text = self._node_label(columns)
        if len(columns) > 2 and len(text) > 16:
            text = text.replace(" | ", "\n| ")
        if len(columns) == 1 and min(columns) in self.notes.importances:
            return f"{text}\nimportance {self.notes.importances[min(columns)]:.0%}"
        return text

    def _edge_text(self, row: _Row, parent: _Row) -> str:
        if row.copula is None or is_independence(row.copula):
            return ""
        lines = [family_label(row.copula), _tau_label(row.copula)]
        if len(row.columns) > 1:
            lines = [self._node_label(row.columns | parent.columns), ", ".join(lines)]
        return "\n".join(lines)

    def _node_style(self, columns: frozenset[int]) -> dict[str, Any]:
        shares, color = self.notes.importances, np.full(3, 0.96)
        if self.notes.target in columns:
            color = np.array([1.0, 0.82, 0.6])
        elif len(columns) == 1 and shares.get(min(columns)):
            color -= np.array([0.4, 0.2, 0.05]) * shares[min(columns)] / max(shares.values())
        box = {
            "boxstyle": "round,pad=0.4,rounding_size=0.6",
            "facecolor": color,
            "edgecolor": "0.3",
        }
        return {"size": _NODE_FONT, "bbox": box}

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
    return f"{_tau_label(copula)}   {short_name(copula)}"


def _tau_label(copula: EdgeCopula) -> str:
    return f"τ = {copula.tau:+.2f}".replace("-", "−")
