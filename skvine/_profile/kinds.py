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


def grid_share(values: Array) -> float:
    """How much of an even grid some sorted values fill: 1 for a count, and 0 if there is no grid.

    Each spacing of k steps adds 1 / k, which is the chance that a new value there is a known one.
    This needs no ties, so it can be asked before copies have been told from observations.
    """
    values = values[np.isfinite(values)]
    spacings = np.diff(values)
    if not len(spacings) or np.median(spacings) < 1.01 * spacings.min():
        return 1.0
    # With ties, `Step` looks for a grid among however few values.
    step = Step.of(ValueCounts.of(values, np.full(len(values), 2.0)))
    return float(np.mean(step.size / np.maximum(spacings, step.size)))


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
