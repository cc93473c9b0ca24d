"""The coarser steps to which some of a column's values were rounded."""

import numpy as np

from ..._profile.steps import LEAST_VALUES, Step
from ..._utils.typing import Array

# Round values must exceed what chance gives by four standard errors and this many.
_FEW_ROUND = 3


def coarser_steps(step: Step, values: Array, ties: Array, heaps: Array) -> tuple[Array, Array]:
    """Steps of 5, 10, 50 and so on, and the share of values rounded to each or to a coarser one.

    The `values` are no `heaps`, and those that could only be rounded to a heap play no part.
    """
    sizes, shares = [], []
    if len(values) >= LEAST_VALUES and step.origin == 0:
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
