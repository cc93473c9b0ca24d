"""Dates that keep to some days of the calendar. They are seconds from the start of 1970."""

from typing import Literal, TypeAlias

import numpy as np

from .._utils.typing import Array

Days: TypeAlias = Literal["month starts", "month ends", "weekdays"]

_DAY = 86400.0
# So many distinct days, which keep to each pattern by chance less than once in 20,000 times.
_LEAST_DAYS: dict[Days, int] = {"month starts": 4, "month ends": 4, "weekdays": 30}
# About 3,000 years, in days. Anything further is no date.
_REACH = 1e6


def find_days(values: Array) -> Days | None:
    """The pattern that some distinct values keep to, unless they are whole weeks apart."""
    if np.any(values % _DAY) or not np.any(np.diff(values) % (7 * _DAY)):
        return None
    enough = (days for days, least in _LEAST_DAYS.items() if len(values) >= least)
    return next((days for days in enough if np.array_equal(to_days(values, days), values)), None)


def to_days(seconds: Array, days: Days) -> Array:
    """The nearest start or end of a month; or the day, with a weekend spread over the next week."""
    x = np.nan_to_num(seconds / _DAY, posinf=_REACH, neginf=-_REACH).clip(-_REACH, _REACH)
    if days == "weekdays":
        # Day 0 was a Thursday.
        place = (x + 3.5) % 7
        x = np.where(place < 5, np.floor(x + 0.5), np.rint(x - place + 7.5) + (place - 5) // 0.4)
    else:
        shift = days == "month ends"
        month = np.floor(x + shift).astype(np.int64).astype("M8[D]").astype("M8[M]")
        first, last = (
            (month + k).astype("M8[D]").astype(float) - shift for k in np.arange(2).astype("m8[M]")
        )
        x = np.where(x - first <= last - x, first, last)
    return np.where(np.isfinite(seconds), x * _DAY, seconds)
