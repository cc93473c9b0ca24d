"""Keeping a panel's titles and labels within its cell, in a grid of subplots."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._utils.typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Labels may take at most this share of a panel's width or height.
_MOST_TAKEN = 0.75
# The space that stays between a label and the edge of its cell, as a share of an inch.
_PAD = 0.03


def cell(ax: Axes) -> Array:
    """The part of the figure that belongs to `ax`, in pixels: [[left, bottom], [right, top]].

    In a grid it reaches halfway to the neighbouring cells, or else to the figure's edge.
    """
    own = ax.get_subplotspec()
    if own is None:
        return ax.bbox.get_points().copy()
    corners = np.array([[0.0, 0.0], [1.0, 1.0]])
    for spec in own.get_topmost_subplotspec(), own:
        bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(ax.figure.figure)
        across = [corners[0, 0], *(rights[:-1] + lefts[1:]) / 2, corners[1, 0]]
        down = [corners[1, 1], *(bottoms[:-1] + tops[1:]) / 2, corners[0, 1]]
        rows, columns = spec.rowspan, spec.colspan
        corners = np.array(
            [[across[columns.start], down[rows.stop]], [across[columns.stop], down[rows.start]]]
        )
        if spec == own:
            break
    return ax.figure.transSubfigure.transform(corners)


def make_room(axes: Sequence[Axes], caption: float = 0.0) -> None:
    """Shrink panels until their labels lie within their cells, where no layout engine will.

    Parameters
    ----------
    axes : sequence of Axes
        The panels, already drawn.
    caption : float, default=0.0
        The height in inches of a caption under the last panel. Panels that stand in one column
        all give up a part of their height for it.
    """
    from ._lettering import HINTING

    figure = axes[0].figure
    if figure.figure.get_layout_engine() or any(ax.get_subplotspec() is None for ax in axes):
        return
    cells = np.array([cell(ax) for ax in axes])
    boxes = np.array([ax.bbox.get_points() for ax in axes])
    if np.ptp(cells[:, 0, 0]) == 0:
        bottom, top = cells[-1, 0, 1], cells[:, 1, 1].max()
        kept = max(1 - caption * figure.dpi / (top - bottom), 1 - _MOST_TAKEN)
        for corners in cells, boxes:
            corners[..., 1] = top - kept * (top - corners[..., 1])
        cells[-1, 0, 1] = bottom
    for ax, room, box in zip(axes, cells, boxes, strict=True):
        whole = ax.get_tightbbox(for_layout_only=True) or ax.bbox
        # A file of another resolution may have wider letters.
        inner = room - (whole.get_points() - ax.bbox.get_points()) * [HINTING, 1]
        inner += np.array([[_PAD], [-_PAD]]) * figure.dpi
        low, high = np.maximum(box[0], inner[0]), np.minimum(box[1], inner[1])
        size = np.maximum(high - low, (1 - _MOST_TAKEN) * (box[1] - box[0]))
        start, end = figure.transSubfigure.inverted().transform([low, low + size])
        ax.set_position((*start, *(end - start)))
        ax.set_in_layout(True)  # for a later tight_layout


def wrapped(text: str, points: float, size: float) -> str:
    """The text, in a font of `size`, broken into lines that are at most `points` wide."""
    from ._lettering import text_size

    lines = []
    for paragraph in text.splitlines():
        first, *rest = paragraph.split(" ")
        lines.append(first)
        for word in rest:
            if text_size(longer := f"{lines[-1]} {word}", size)[0] <= points:
                lines[-1] = longer
            else:
                lines.append(word)
    return "\n".join(lines)


def size_in_points(ax: Axes) -> Array:
    """The width and height of a panel."""
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi
