"""What the displays share: axes, and labels that stay text."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np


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

    def plot(self, ax: Any = None) -> Self:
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
    def _draw(self, axes: list[Any]) -> None:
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


def whole_ticks(ax: Any) -> None:
    """Put the ticks of the x axis on whole numbers."""
    ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _axes(ax: Any, panels: Panels) -> list[Any]:
    try:
        import matplotlib.pyplot as plt
    except ImportError:
        raise ImportError("skvine.plotting needs matplotlib; install skvine[plot].") from None
    shape = -(-panels.number // panels.columns), panels.columns
    if ax is None:
        figure = plt.figure(figsize=panels.size, layout="constrained")
        grid = figure.add_gridspec(*shape, height_ratios=panels.heights)
    elif np.size(ax) >= panels.number:
        return list(np.ravel(ax)[: panels.number])
    elif np.ndim(ax) == 0:
        figure = ax.figure
        grid = ax.get_subplotspec().subgridspec(*shape, height_ratios=panels.heights)
        ax.remove()
    else:
        raise ValueError(f"ax must be one Axes, or {panels.number} of them; got {np.size(ax)}.")
    return [figure.add_subplot(grid[index]) for index in range(panels.number)]
