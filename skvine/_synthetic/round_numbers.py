"""The coarser steps to which some of a column's values were rounded."""

import numpy as np
from scipy.special import kl_div

from .._core.chance import chance_gain
from .._profile.steps import LEAST_VALUES, Step
from .._utils.typing import Array

# The steps tried are 1 and 5 times each of so many powers of ten, up to the column's range.
_N_POWERS = 7


def coarser_steps(step: Step, values: Array, ties: Array, heaps: Array) -> tuple[Array, Array]:
    """Steps of 5, 10, 50 and so on, and the share of values rounded to each or to a coarser one.

    The `values` are no `heaps`, and those that could only be rounded to a heap play no part.
    """
    sizes, shares = [], []
    if len(values) >= LEAST_VALUES and step.origin == 0:
        top, finer, divisible = int(np.floor(np.log10(np.ptp(values)))), step.size, 1.0
        for size in (k * 10.0**p for p in range(top + 1 - _N_POWERS, top + 1) for k in (1, 5)):
            if size <= finer or (finer and abs(size / finer - round(size / finer)) > 1e-6):
                continue
            nearest = free_multiples(values, size, heaps)
            counted = ties * ~np.isnan(nearest)
            found, chance = counted @ (nearest == values), counted.sum() * divisible * finer / size
            # Poisson's log-likelihood ratio. One value may be round for reasons of its own.
            if found > chance + 1 and kl_div(found, chance + 1) - 1 > chance_gain(2 * _N_POWERS):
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
