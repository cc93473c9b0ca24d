"""The distribution of a target of whole numbers that are too many for a discrete margin."""

import numpy as np

from ..._core.intervals import Intervals
from ..._utils.typing import Array
from .distribution import PredictiveDistribution


class WholeNumbers(PredictiveDistribution):
    """A continuous distribution with point masses, rounded to the nearest whole number.

    The common values are point masses. The others are so rare that rounding them hardly moves the
    moments, which stay the continuous ones. So does the density between whole numbers.
    """

    @property
    def _is_stepwise(self) -> bool:
        return True

    def _scores(self, y: Array) -> Array:
        return super()._scores(np.floor(y) + 0.5)

    def _at_scores(self, levels: Array) -> Array:
        return np.ceil(super()._at_scores(levels) - 0.5) + 0.0

    def _intervals(self, y: Array) -> Intervals:
        steps, points = self._steps(y), super()._intervals(y)
        is_step = steps.wide & (y == np.floor(y))
        return Intervals(
            np.where(is_step, steps.lower, points.lower),
            np.where(is_step, steps.upper, points.upper),
        )

    def _log_density(self, y: Array) -> Array:
        steps = self._steps(y)
        # On a very narrow step the density is more precise than a difference of probabilities.
        is_step = (steps.wide | steps.missing) & (y == np.floor(y))
        logs = np.log(np.where(is_step, steps.mass, 1))
        return logs if is_step.all() else np.where(is_step, logs, super()._log_density(y))

    def _steps(self, y: Array) -> Intervals:
        return Intervals(self._scores(y - 1), self._scores(y))
