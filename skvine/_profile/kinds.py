"""Whether a column is discrete. Only ties and steps decide, so its unit plays no part."""

import numpy as np

from .._utils.typing import Array
from .steps import Step
from .value_counts import ValueCounts

# A discrete column has this many values, or up to twice as many if the rest are very rare. With
# more, a value's interval is so narrow that a point stands for it, and points are faster to fit.
_COMMON_VALUES, _RARE_SHARE = 50, 1e-3
# With more than a few values, new rows must seldom bring new ones (the Good-Turing estimate).
_FEW_VALUES, _NEW_SHARE = 10, 0.1
# The middle 90% of a count spans at most this many steps, as a Poisson's does up to a mean of 380.
_COUNT_STEPS = 64


def has_few_values(distinct: ValueCounts) -> bool:
    """Whether a column has few values, at least half of which recur.

    Counting the values that recur, not their rows, keeps a zero-inflated column continuous.
    """
    if len(distinct) < 2 or len(distinct) > 2 * _COMMON_VALUES:
        return len(distinct) < 2
    ties = np.sort(distinct.ties)
    few = ties[:-_COMMON_VALUES].sum() <= _RARE_SHARE * ties.sum()
    # The share of rows with a value of their own is the chance that a new row has a new value.
    settled = len(ties) <= _FEW_VALUES or ties[ties < 2].sum() <= _NEW_SHARE * ties.sum()
    return bool(few and settled and np.mean(ties >= 2) >= 0.5)


def is_designed(values: Array) -> bool:
    """Whether sorted values are few, or fill most of an even grid, as counts and doses do.

    This needs no ties, so it can be asked before copies have been told from observations.
    """
    spacings = np.diff(values[~np.isnan(values)])
    return len(spacings) < _FEW_VALUES or bool(np.median(spacings) < 1.01 * spacings.min())


def is_count(distinct: ValueCounts) -> bool:
    """Whether the values tie on even steps, and span few of those.

    Unlike the number of values seen, that span does not grow with the sample. So a target keeps its
    kind from fold to fold, and its log scores can be averaged.
    """
    if distinct.ties.max() < 2 or not (step := Step.of(distinct)).is_seen_in(distinct.values):
        return False
    # Without the commonest value, so that many zeros do not hide the spread of the rest.
    rest = distinct[np.arange(len(distinct)) != distinct.ties.argmax()]
    return bool(np.ptp(rest.quantiles([0.05, 0.95])) <= (_COUNT_STEPS + 0.5) * step.size)
