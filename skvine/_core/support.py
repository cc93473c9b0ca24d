"""How far a discrete SciPy distribution reaches."""

from typing import Any

import numpy as np

from .._utils.typing import Array


def support_width(distribution: Any, start: Array, tail: float, most: int) -> Array:
    """A power of 2, or `most`: the steps from `start` beyond which at most `tail` is left.

    SciPy's own `isf` may sum the pmf without a bound, to 1e12 terms for a Zipf tail.
    """
    widths = np.ones(np.shape(start), dtype=int)
    while (short := (distribution.sf(start + widths) > tail) & (widths < most)).any():
        widths = np.minimum(widths << short, most)
    return widths
