"""The step of a column, such as a cent, and the coarser ones to which some values were rounded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._stored import stored
from ..._utils.typing import Array
from .calendar import Days, find_days, to_days

# Fewer distinct values may share a divisor by chance.
_LEAST_VALUES = 8
# One in this many distinct values may be off the step, as a mean that filled a gap is.
_VALUES_AN_EXCEPTION = 40
# Rounding errors, relative to the largest value: of a few operations, and of single precision.
_ERRORS = (16 * np.finfo(float).eps, float(np.finfo(np.float32).eps))
# A step must be this many times the error, or any value would seem to keep to it.
_LEAST_STEP = 50
# Round values must exceed what chance gives by four standard errors and this many.
_FEW_ROUND = 3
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
    def of(cls, values: Array) -> Step:
        """The largest step of some distinct, sorted values."""
        largest = np.abs(values).max()
        single = largest < 1e38 and np.array_equal(values, values.astype(np.float32))
        for error in _ERRORS[: 1 + single]:
            for decimals in _likely_decimals(values, error):
                scaled = values * 10.0**decimals
                kept = np.abs(scaled - scaled.round()) <= error * np.abs(scaled).max()
                if np.sum(~kept) <= len(values) // _VALUES_AN_EXCEPTION:
                    units = np.unique(scaled[kept].round().astype(np.int64))
                    size = int(np.gcd.reduce(np.diff(units))) if len(units) >= _LEAST_VALUES else 1
                    origin, days = int(units[0]) % size / 10**decimals, find_days(values)
                    return cls(size / 10**decimals, origin, decimals, days)
        return cls._fractional(values)

    @classmethod
    def _fractional(cls, values: Array) -> Step:
        """A step such as a third, or that of whole numbers after scaling."""
        gaps = np.diff(values)
        if len(values) < _LEAST_VALUES or np.ptp(values) > 1e5 * gaps.min():
            return cls()
        step = cls(float(np.ptp(values) / np.rint(gaps / gaps.min()).sum()), float(values[0]))
        return step if np.abs(step.round(values) - values).max() < 1e-3 * step.size else cls()

    def round(self, x: Array) -> Array:
        """The nearest values on the step."""
        if not self.size:
            return x
        if self.days:
            return to_days(x, self.days)
        x = self.origin + np.rint((x - self.origin) / self.size) * self.size
        return x if self.decimals is None else x.round(self.decimals)


def _likely_decimals(values: Array, error: float) -> list[int]:
    """The numbers of decimals that the `error` can tell, and that a few of the values keep to."""
    largest, scales = np.abs(values).max(), 10.0 ** np.arange(_MOST_DECIMALS + 1)
    scales = scales[largest * error * _LEAST_STEP <= 1 / scales, None]
    scaled = scales * values[:: 1 + len(values) // 32]
    kept = np.abs(scaled - scaled.round()) <= error * largest * scales
    return np.flatnonzero(kept.mean(axis=1) > 0.5).tolist()


def coarser_steps(step: Step, values: Array, ties: Array, heaps: Array) -> tuple[Array, Array]:
    """Steps of 5, 10, 50 and so on, and the share of values rounded to each or to a coarser one.

    The `values` are no `heaps`, and those that could only be rounded to a heap play no part.
    """
    sizes, shares = [], []
    if len(values) >= _LEAST_VALUES and step.origin == 0:
        top = int(np.floor(np.log10(np.ptp(values))))
        finer, divisible = step.size, 1.0
        for size in (k * 10.0**power for power in range(top - 6, top + 1) for k in (1, 5)):
            if size <= finer or (finer and abs(size / finer - round(size / finer)) > 1e-6):
                continue
            if ties @ (np.abs(values / size - np.rint(values / size)) < 1e-6) <= _FEW_ROUND:
                continue
            nearest = free_multiples(values, size, heaps)
            counted = ties * ~np.isnan(nearest)
            found = counted @ (nearest == values)
            chance = counted.sum() * divisible * finer / size
            if found > chance + 4 * np.sqrt(chance) + _FEW_ROUND:
                sizes.append(size)
                shares.append((found - chance) / counted.sum() / (1 - finer / size))
                finer, divisible = size, found / counted.sum()
    return np.array(sizes), np.minimum.accumulate(np.array(shares))


def free_multiples(x: Array, size: float, taken: Array) -> Array:
    """The nearer of the two multiples around each value that is neither `taken` nor 0; else NaN."""
    near = np.rint(x / size)
    result = np.full(len(x), np.nan)
    for units in near + np.sign(x / size - near), near:
        # Dividing gives the float that spells a decimal, where multiplying may miss it.
        values = units * size if size >= 1 else units / np.rint(1 / size)
        result = np.where(np.isin(values, taken) | (values == 0), result, values)
    return result
