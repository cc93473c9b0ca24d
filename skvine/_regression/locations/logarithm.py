"""A location for a target whose effects multiply, as those on a price do."""

from dataclasses import replace

import numpy as np

from ..._core.moments import moments
from ..._utils.typing import Array
from .additive import n_waves, solve_additive
from .kernel import draft_kernel
from .rows import Rows

# A log-normal target is this skewed once its logarithm has a spread of 0.3. With less, the two
# scales hardly differ.
_SKEWED = 1.0
# Rows enough to choose a scale.
_MOST_ROWS = 600


def is_multiplicative(rows: Rows) -> bool:
    """Whether the target is skewed, and quick models predict it better through its logarithm."""
    centre, spread = moments(rows.y, rows.shares)
    if rows.y.min() <= 0 or rows.shares @ ((rows.y - centre) / spread) ** 3 < _SKEWED:
        return False
    rows = rows.at_most(_MOST_ROWS)
    y, logs = rows.y / centre, np.log(rows.y / centre)
    plain = _held_out(replace(rows, y=y))
    logged = [from_logs(own, logs.max()) for own in _held_out(replace(rows, y=logs))]
    # Halfway to relative errors, or the few largest rows would decide.
    errors = ([(y - own) / np.sqrt(logged[0]) for own in fits] for fits in (logged, plain))
    return rows.prefers(*(min(own, key=lambda e: float(rows.loss(e))) for own in errors))


def from_logs(logs: Array, top: float) -> Array:
    """The exponential, and its tangent beyond `top`: no growth is compounded far past the data."""
    return np.exp(np.minimum(logs, top).clip(top - 100)) * (1 + np.maximum(logs - top, 0))


def _held_out(rows: Rows) -> list[Array]:
    """These errors are a little too small, but alike on both scales."""
    additive = solve_additive(n_waves(rows.n_inputs), rows)
    return [solved.held_out(rows) for solved in (additive, draft_kernel(rows))]
