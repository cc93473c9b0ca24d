"""Time stamps and running numbers, whose later values are new but not odd."""

import numpy as np

from .._profile import Profile
from .._profile.bounds import DUE

# The last tenth of the rows spans a tenth of an even column's range, and of a normal one's 0.3.
_LAST_SPAN = 0.2
# Numbers within these ranges tell the time: years, written alone or as 202501 or 20250131, and
# Unix times from 2001 to 2096, in seconds down to nanoseconds.
_TIME_RANGES = (
    *((1900 * scale, 2100 * scale) for scale in (1, 1e2, 1e4)),
    *((1e9 * scale, 4e9 * scale) for scale in (1, 1e3, 1e6, 1e9)),
)


def later_values(profile: Profile, is_time: bool) -> tuple[float, float]:
    """The range of the values yet to come in a column that only moves on; else two infinities.

    Such a column does not thin out towards its end. It holds times, as such or as numbers, or never
    repeats where chance would. The rows' order is no sign, since a table may be sorted by anything.
    """
    frequencies, values = profile.distinct, profile.distinct.values
    if not profile.numeric or len(values) < 3 or profile.declared:
        return np.inf, np.inf
    (last,), span = frequencies.quantiles([0.9]), np.ptp(values)
    # Of n values on k steps, about n² / 2k pairs would tie.
    serial = frequencies.ties.max() == 1 and len(values) ** 2 / 2 * profile.step.size > DUE * span
    ends = [high for low, high in _TIME_RANGES if low <= values[0] and values[-1] < high]
    if values[-1] - last > _LAST_SPAN * span or not (is_time or serial or ends):
        return np.inf, np.inf
    return float(values[-1]), np.inf if is_time or serial else ends[0]
