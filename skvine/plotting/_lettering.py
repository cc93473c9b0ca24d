"""Text that is measured, and that shrinks with its drawing. This module imports matplotlib."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from .._utils.typing import Array

# On a screen letters are fitted to pixels, which widens small text by up to about this much.
HINTING = 1.1
_LINE_HEIGHT = 1.25


def text_size(text: str, size: float) -> Array:
    """The width and height of some lines of text, in points."""
    font, lines = FontProperties(size=size), text.replace(r"\$", "$").splitlines()
    widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines]
    return np.array([HINTING * max(widths, default=0), _LINE_HEIGHT * size * len(lines)])


class Lettering(Artist):
    """Keeps texts in proportion to a drawing whose unit is a point, where its axes are smaller.

    The axes' size is known only when they are drawn, so this is drawn first, and draws nothing.
    """

    def __init__(self, ax: Axes, texts: Sequence[Text]) -> None:
        super().__init__()
        self._ax, self._sizes = ax, [(text, float(text.get_fontsize())) for text in texts]
        self.set(zorder=-1, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        pixels = np.abs(np.diff(self._ax.transData.transform([[0, 0], [1, 1]]), axis=0))[0]
        unit = pixels / np.asarray(renderer.points_to_pixels(1.0))
        for text, size in self._sizes:
            text.set_fontsize(max(min(self._largest(size, unit), size), 1))

    def _largest(self, size: float, unit: Array) -> float:
        """The largest font that fits, given the width and height of a data unit in points."""
        return size * float(unit.min())


class RowLettering(Lettering):
    """Keeps texts within their rows, in a drawing whose rows are one unit apart."""

    def _largest(self, size: float, unit: Array) -> float:
        return float(unit[1]) / _LINE_HEIGHT
