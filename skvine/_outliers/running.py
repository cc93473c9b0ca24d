"""Time stamps and running numbers, whose later values are new but not odd."""

import numpy as np

from .._profile import Profile
from .._profile.bounds import DUE
from .._utils.typing import Array

# The last tenth of the rows spans a tenth of an even column's range, and of a normal one's 0.3.
_LAST_SPAN = 0.2
# A log may have this share of its steps out of order. Hours of the day, which go round, have 4%.
_BACKWARD = 0.02


def horizon(profile: Profile, in_order: Array, is_time: bool) -> float:
    """The last value of a column that only moves on; else infinity.

    Such a column does not thin out towards its end. It holds times, or runs one way through the
    user's rows, which are `in_order`, or never repeats where chance would.
    """
    frequencies, values = profile.distinct, profile.distinct.values
    if not profile.numeric or len(values) < 3 or profile.declared:
        return np.inf
    (last,), span = frequencies.quantiles([0.9]), np.ptp(values)
    steps = np.sign(np.diff(in_order[~np.isnan(in_order)]))
    ordered = abs(steps.sum()) >= (1 - 2 * _BACKWARD) * np.count_nonzero(steps) >= 2
    # Of n values on k steps, about n² / 2k pairs would tie.
    serial = frequencies.ties.max() == 1 and len(values) ** 2 / 2 * profile.step.size > DUE * span
    moves_on = (is_time or ordered or serial) and values[-1] - last <= _LAST_SPAN * span
    return float(values[-1]) if moves_on else np.inf
