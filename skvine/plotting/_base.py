"""What the displays share: axes, and labels that stay text."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._columns import Data, as_frame
from .._pair.base import EdgeCopula, short_name
from .._utils.typing import Array, TableLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Where: TypeAlias = "Axes | Sequence[Axes] | Array | None"

# Each chosen row has one of the ten default colours.
_MOST_ROWS = 10
# The gaps between panels that share free axes, which no layout engine manages: across and down,
# as shares of a panel. They leave room for a label and a title.
_GAPS = 0.35, 0.7


class Panels(NamedTuple):
    """How many axes a display needs, in how many columns, and the figure's size in inches."""

    number: int = 1
    columns: int = 1
    size: tuple[float, float] = (6.4, 4.2)
    heights: Sequence[float] | None = None


class Display(ABC):
    """Holds what is drawn, so that `plot` can draw it again.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The first panel.
    axes_ : list of matplotlib Axes
        All the panels.
    figure_ : matplotlib Figure
        The figure.
    """

    def plot(self, ax: Where = None) -> Self:
        """Draw the display.

        Parameters
        ----------
        ax : matplotlib Axes or array of them, optional
            One for each panel, or one whose place the panels share. By default, a new figure.

        Returns
        -------
        self
            The display, with `ax_`, `axes_` and `figure_`.
        """
        self.axes_ = _axes(ax, self._panels())
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        self._draw(self.axes_)
        return self

    def _panels(self) -> Panels:
        return Panels()

    @abstractmethod
    def _draw(self, axes: list[Axes]) -> None:
        """Fill the panels."""


def label(name: object, most: int = 30) -> str:
    """A name on one line, cut in the middle if long, that matplotlib does not read as a formula."""
    text = " ".join(str(name).split())
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"
    return text.replace("$", r"\$")


def given_label(names: Sequence[str], most: int = 30) -> str:
    """Conditioning columns in about `most` characters."""
    if len(names) > 2:
        return f"{label(names[0], most - 9)}, {len(names) - 1} more"
    return ", ".join(label(name, most // len(names)) for name in names)


def family_label(copula: EdgeCopula) -> str:
    """The family in a few letters. A copula that is cut in two has one for each side."""
    sides = short_name(copula).split(" / ")
    return label(f"split {sides[0]}" if sides[1:] == sides[:1] else short_name(copula), 28)


def target_name(y: ArrayLike | None) -> str:
    """What an axis calls the target."""
    return str(getattr(y, "name", None) or "target")


def row_positions(name: str, rows: ArrayLike, n_rows: int) -> Array:
    """The rows that the parameter `name` asks for, counted from the start."""
    positions = np.ravel(rows)
    if positions.dtype.kind != "i" or not np.all((-n_rows <= positions) & (positions < n_rows)):
        raise ValueError(f"{name} must give positions among the {n_rows} rows; got {rows!r}.")
    return positions % n_rows


def chosen_rows(X: TableLike, rows: Sequence[int] | None) -> tuple[Array, Data]:
    """The positions that `rows` asks for, by default the first five; and those rows of `X`."""
    frame = as_frame(X)
    n_rows = frame.n_rows if frame else len(array := np.asarray(X))
    positions = row_positions("rows", range(min(n_rows, 5)) if rows is None else rows, n_rows)
    if len(positions) > _MOST_ROWS:
        raise ValueError(f"rows must hold at most {_MOST_ROWS}; got {len(positions)}.")
    return positions, frame.take(positions).data if frame else array[positions]


def whole_ticks(ax: Axes) -> None:
    """Put the ticks of the x axis on whole numbers."""
    ax.locator_params("x", integer=True, min_n_ticks=1)


def _axes(ax: Where, panels: Panels) -> list[Axes]:
    try:
        import matplotlib.pyplot as plt
        from matplotlib.axes import Axes
    except ImportError:
        raise ImportError("skvine.plotting needs matplotlib; install skvine[plot].") from None
    shape = -(-panels.number // panels.columns), panels.columns
    if ax is None:
        figure = plt.figure(figsize=panels.size, layout="constrained")
        grid = figure.add_gridspec(*shape, height_ratios=panels.heights)
        return [figure.add_subplot(grid[index]) for index in range(panels.number)]
    given = list(np.asarray(ax, dtype=object).ravel())
    if not all(isinstance(one, Axes) for one in given):
        raise TypeError(f"ax must be a matplotlib Axes, or several of them; got {ax!r}.")
    if len(given) >= panels.number:
        return given[: panels.number]
    if len(given) != 1:
        raise ValueError(f"ax must be one Axes, or {panels.number} of them; got {len(given)}.")
    return _share(given[0], shape, panels)


def _share(ax: Axes, shape: tuple[int, int], panels: Panels) -> list[Axes]:
    """Panels in the place of one axes."""
    figure, place = ax.figure, ax.get_subplotspec()
    if place is not None:
        grid = place.subgridspec(*shape, height_ratios=panels.heights)
        ax.remove()
        return [figure.add_subplot(grid[index]) for index in range(panels.number)]
    # Free and inset axes are in no grid. They stay, unseen, so that the panels move with them.
    ax.set_axis_off()
    columns = _spans(np.ones(shape[1]), _GAPS[0])
    rows = _spans(np.array(panels.heights or [1.0] * shape[0]), _GAPS[1])
    boxes = [(x, 1 - y - height, width, height) for y, height in rows for x, width in columns]
    return [ax.inset_axes(box) for box in boxes[: panels.number]]


def _spans(sizes: Array, gap: float) -> list[tuple[float, float]]:
    """The start and length of each part of the unit interval, with gaps between them."""
    ends = (sizes + gap * sizes.mean()).cumsum() - gap * sizes.mean()
    return list(zip((ends - sizes) / ends[-1], sizes / ends[-1], strict=True))
