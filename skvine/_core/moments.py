"""The first two moments of a column."""

import numpy as np

from .._utils.typing import Array


def moments(x: Array, shares: Array) -> tuple[float, float]:
    """The weighted mean and standard deviation, whatever the unit."""
    # Rounding must not give a constant a spread, since callers divide by that.
    centre = float(min(max(shares @ x, x.min()), x.max()))
    unit = np.abs(x - centre).max() or 1.0
    return centre, float(unit * np.sqrt(shares @ ((x - centre) / unit) ** 2))
