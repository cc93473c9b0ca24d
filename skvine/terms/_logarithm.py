"""A location for a target whose effects multiply, as those on a price do."""

from dataclasses import replace

import numpy as np

from .._core.moments import moments
from .._model.compositions import from_logs
from .._utils.typing import Array
from ._additive import n_waves, solve_additive
from ._design import Design
from ._kernel import pilot_kernel

# A log-normal target is this skewed once its logarithm has a spread of 0.3. With less, the two
# scales hardly differ.
_SKEWED = 1.0
# Rows enough to choose a scale.
_MOST_ROWS = 600


def is_multiplicative(rows: Design) -> bool:
    """Whether the target is skewed, and quick models predict it better through its logarithm."""
    centre, spread = moments(rows.y, rows.shares)
    if rows.y.min() <= 0 or rows.shares @ ((rows.y - centre) / spread) ** 3 < _SKEWED:
        return False
    rows = replace(rows.at_most(_MOST_ROWS), seed=0)
    y, logs = rows.y / centre, np.log(rows.y / centre)
    plain = _held_out(replace(rows, y=y))
    logged = [from_logs(fit, logs.max()) for fit in _held_out(replace(rows, y=logs))]
    # Halfway to relative errors, or the few largest rows would decide.
    errors = ([(y - fit) / np.sqrt(logged[0]) for fit in fits] for fits in (logged, plain))
    return rows.prefers(*(min(options, key=lambda e: float(rows.loss(e))) for options in errors))


def _held_out(rows: Design) -> list[Array]:
    """The held-out predictions of two quick models: optimistic, but alike on both scales."""
    additive = solve_additive(n_waves(rows.n_inputs), None, rows)
    return [solved.held_out(rows) for solved in (additive, pilot_kernel(rows))]
