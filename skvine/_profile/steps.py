"""The step between a column's values: 1 for a count, a cent, a day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._stored import stored
from .._utils.typing import Array
from .calendar import Days, find_days, to_days
from .value_counts import ValueCounts

# A value may miss its step by this share of one, as single precision makes it.
SLACK = 1e-3
# Fewer distinct values, none of which recurs, may share a divisor by chance.
LEAST_VALUES = 8
# In a small sample, the nearest two values may be this many steps apart.
_NEAREST_STEPS = 4
# One in this many distinct values may be off the step, as a mean that filled a blank is.
_VALUES_AN_EXCEPTION = 40
# Rounding errors, relative to the largest value: of a few operations, and of single precision.
_ERRORS = (16 * np.finfo(float).eps, float(np.finfo(np.float32).eps))
# A last decimal must be this many times the error, or any value would seem to keep to it.
_LEAST_STEP = 50
# Powers of ten are exact up to 1e22.
_MOST_DECIMALS = 22


@stored("step")
@dataclass(frozen=True)
class Step:
    """Values are `origin` plus multiples of `size`, with so many `decimals`. Size 0 is no step.

    Dates, in seconds, may also keep to certain `days` of the calendar.
    """

    size: float = 0.0
    origin: float = 0.0
    decimals: int | None = None
    days: Days | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.size < np.inf and np.isfinite(self.origin)):
            raise ValueError("A step needs a finite size that is not negative.")

    @classmethod
    def of(cls, distinct: ValueCounts) -> Step:
        """The largest step that the spacings show, or else the one that the decimals allow."""
        if len(distinct) < 2:
            return cls()
        spaced, written = cls._of_spacings(distinct), cls._of_decimals(distinct.values)
        if not spaced.size or not written.size:
            return spaced if spaced.size else written
        # The decimals give the same step without its rounding error, unless it is such as a third.
        steps = spaced.size / written.size
        if abs(steps - round(steps)) > SLACK or not round(steps):
            return spaced
        assert written.decimals is not None
        scale = 10**written.decimals
        size, origin = round(spaced.size * scale), round(spaced.origin * scale)
        return cls(size / scale, origin % size / scale, written.decimals, written.days)

    @classmethod
    def _of_spacings(cls, distinct: ValueCounts) -> Step:
        if len(distinct) < LEAST_VALUES and distinct.ties.max() < 2:
            return cls()
        for values in distinct.values[distinct.ties > 1], distinct.values:
            spacings = np.diff(values)
            for parts in range(1, _NEAREST_STEPS + 1) if len(spacings) else ():
                with np.errstate(all="ignore"):
                    # Taken over the whole range, the step loses the rounding error of one spacing.
                    size = np.ptp(values) / np.round(spacings / spacings.min() * parts).sum()
                    kept = _is_whole(places := (distinct.values - values[0]) / size)
                if kept[distinct.ties > 1].all() and _nearly_all(kept):
                    # The nearest two values may have been an exception and its neighbour.
                    common = np.gcd.reduce(places[kept].round().astype(np.int64))
                    return cls(float(size * common), float(values[0]))
        return cls()

    @classmethod
    def _of_decimals(cls, values: Array) -> Step:
        largest = np.abs(values).max()
        single = largest < 1e38 and np.array_equal(values, values.astype(np.float32))
        for error in _ERRORS[: 1 + single]:
            for decimals in _likely_decimals(values, error):
                scaled = values * 10.0**decimals
                kept = np.abs(scaled - scaled.round()) <= error * np.abs(scaled).max()
                if _nearly_all(kept):
                    units = np.unique(scaled[kept].round().astype(np.int64))
                    size = int(np.gcd.reduce(np.diff(units))) if len(units) >= LEAST_VALUES else 1
                    origin, days = int(units[0]) % size / 10**decimals, find_days(values)
                    return cls(size / 10**decimals, origin, decimals, days)
        return cls()

    def is_seen_in(self, values: Array) -> bool:
        """Whether two of these sorted values lie only a few steps apart, as those of a count do."""
        return bool(np.diff(values).min(initial=np.inf) < (_NEAREST_STEPS + 0.5) * self.size)

    def holds(self, x: Array) -> Array:
        """Which values are on the step."""
        return np.abs(self.round(x) - x) <= SLACK * self.size

    def round(self, x: Array) -> Array:
        """The nearest values on the step."""
        if not self.size:
            return x
        if self.days:
            return to_days(x, self.days)
        x = self.origin + np.rint((x - self.origin) / self.size) * self.size
        return x if self.decimals is None else x.round(self.decimals)


def _is_whole(places: Array) -> Array:
    # Past a billion steps, floating point makes any number look whole.
    return (np.abs(places - places.round()) <= SLACK) & (np.abs(places) < 1e9)


def _nearly_all(kept: Array) -> bool:
    return bool(np.sum(~kept) <= len(kept) // _VALUES_AN_EXCEPTION)


def _likely_decimals(values: Array, error: float) -> list[int]:
    """The numbers of decimals that the `error` can tell, and that a few of the values keep to."""
    largest, scales = np.abs(values).max(), 10.0 ** np.arange(_MOST_DECIMALS + 1)
    scales = scales[largest * error * _LEAST_STEP <= 1 / scales, None]
    scaled = scales * values[:: 1 + len(values) // 32]
    kept = np.abs(scaled - scaled.round()) <= error * largest * scales
    return np.flatnonzero(kept.mean(axis=1) > 0.5).tolist()
