"""An order for the levels of a nominal column."""

import numpy as np

from .._utils.typing import Array

# A level's mean is pulled to the overall mean as if by this many more rows. An order is
# judged on the rows that made it, so it needs more shrinkage than an effect does: with that of
# `level_effects`, densities of 30 rows lose 0.06 a row more on the sweep.
_PRIOR_ROWS = 10.0
# Differences beyond this many decimals are rounding, which depends on the order of the rows.
_DECIMALS = 9


def order_levels(codes: Array, weights: Array, profile: Array, n_levels: int = 0) -> Array:
    """Rank the levels along the direction in which their means of `profile` differ most.

    `codes` may hold NaN. The columns of `profile` should share a scale, as normal scores do.
    Ranks rise with the column that weighs most in the direction. Ties go to the lighter level,
    then to the one that comes up first. There is a rank for each code up to the highest, and at
    least `n_levels` of them.
    """
    known = ~np.isnan(codes)
    profile = profile.reshape(len(codes), -1)[known]
    codes, weights = codes[known].astype(np.intp), weights[known]
    totals = np.bincount(codes, weights, n_levels)
    positions = np.zeros(len(totals))
    if profile.size and totals.any():
        centred = profile - np.average(profile, axis=0, weights=weights)
        sums = np.column_stack([np.bincount(codes, weights * x, n_levels) for x in centred.T])
        means = sums / (totals + _PRIOR_ROWS)[:, None] / (np.abs(centred).max() or 1.0)
        direction = np.linalg.svd(np.sqrt(totals)[:, None] * means, full_matrices=False)[2][0]
        direction *= np.sign(direction[np.abs(direction).round(_DECIMALS).argmax()])
        positions = (means @ direction).round(_DECIMALS)
    first = np.full(len(totals), len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return np.argsort(np.lexsort((first, totals.round(_DECIMALS), positions)))
