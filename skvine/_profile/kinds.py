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
# So many values show how sparsely they fill their grid. Four prices in cents say little of that.
_TELLING_VALUES = 15
# A grid is sought with up to so many steps over a column's range. Any finer one is all but empty.
_MOST_STEPS = 100_000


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
    The fewer the values, the further the mean of these is shrunk towards 1. This needs no ties, so
    it can be asked before copies have been told from observations.
    """
    values = values[np.isfinite(values)]
    spacings = np.diff(values)
    if not len(spacings) or np.median(spacings) < 1.01 * spacings.min():
        return 1.0
    step = _common_step(values)
    share = np.mean(step / np.maximum(spacings, step))
    return float(share ** min(len(values) / _TELLING_VALUES, 1) ** 2)


def _common_step(values: Array) -> float:
    """The largest step that divides all spacings of some sorted values, or 0.

    Unlike `Step`, this looks neither at decimals nor at ties, so a change of unit only scales it.
    """
    # Halves keep the range of the largest floats finite.
    halves, largest = values / 2, np.abs(values).max()
    span = halves[-1] - halves[0]
    single = largest < 1e38 and np.array_equal(values, values.astype(np.float32))
    for precision in (np.float64, np.float32)[: 1 + single]:
        error = 2 * float(np.finfo(precision).eps) * (largest / span)
        # Any value is within the error of some grid of up to n steps with a chance of n² × error.
        n_steps = np.arange(1, min(0.1 / np.sqrt(error), _MOST_STEPS))
        # A few dozen values leave no chance agreement.
        for place in (halves[1 : -1 : 1 + len(values) // 64] - halves[0]) / span:
            n_steps = n_steps[np.abs(n_steps * place - np.rint(n_steps * place)) <= n_steps * error]
        if len(n_steps):
            return float(span / n_steps[0] * 2)
    return 0.0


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
