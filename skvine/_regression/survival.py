"""What a predictive distribution of the time to an event gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from .._core.intervals import clip_scores
from .._margins import Margin
from .._utils.doubts import warn
from .._utils.typing import Array
from .distribution import PredictiveDistribution, on_interpolants, scores_at, values_at

# A chain is smooth in the margin's scores, so it is evaluated at this many times and interpolated
# there. A curve may fall within one such step, so the row's quantiles at these scores are knots too.
_N_KNOTS, _ROW_SCORES = 48, np.linspace(-3.5, 3.5, 21)


class Curves:
    """Each row's distribution function, as normal scores, for many times at once."""

    def __init__(self, distribution: PredictiveDistribution, margin: Margin, end: float) -> None:
        """The curves are meant for times from 0 to `end`."""
        # The first knot leaves a ten-thousandth of the probability before it.
        last = clip_scores(margin.cdf_score(np.array([end])))[0]
        times = margin.quantile(np.linspace(min(ndtri(1e-4), last - 1), last, _N_KNOTS))
        atoms = margin.atoms[margin.atoms <= end]
        times = np.union1d(times, atoms[:: 1 + len(atoms) // (2 * _N_KNOTS)])

        def tabulate(block: PredictiveDistribution, rows: Array) -> Array:
            quantiles = values_at(block, _ROW_SCORES[:, None]).clip(times[0], times[-1])
            knots = np.sort(np.vstack([np.tile(times[:, None], len(rows)), quantiles]), axis=0)
            return np.stack([knots.T, scores_at(block, knots).T], axis=1)

        tables = on_interpolants(distribution, tabulate)
        self.margin, self.times = margin, times
        self.knots = clip_scores(margin.cdf_score(tables[:, 0].ravel())).reshape(len(tables), -1)
        self.levels = clip_scores(tables[:, 1])

    def log_survival(self, times: Array, rows: Array | slice = slice(None)) -> Array:
        """As (row, time). Beyond the knots, a row's score moves as the margin's does."""
        scores = self.margin.cdf_score(times)
        inner = scores.clip(self.knots[0, 0], self.knots[0, -1])
        curves = zip(self.knots[rows], self.levels[rows], strict=True)
        levels = np.array([np.interp(inner, *curve) for curve in curves])
        return log_ndtr(inner - scores - levels)

    def restricted_mean(self, horizon: float) -> Array:
        """The area under each row's survival curve up to the `horizon`."""
        steps = np.r_[np.linspace(0, horizon, 257), self.times]
        times = np.union1d(steps, self.margin.atoms)
        times = times[(times >= 0) & (times <= horizon)]
        return np.exp(self.log_survival((times[1:] + times[:-1]) / 2)) @ np.diff(times)


@dataclass(frozen=True, eq=False)
class TimeFunction:
    """One row's survival function or cumulative hazard. Call it with times.

    Attributes
    ----------
    x : ndarray
        The times seen in `fit`.
    y : ndarray
        The function's values there.
    domain : tuple of float
        The times that `fit` saw enough of. A later one gets a warning.
    """

    _curves: Curves
    _row: int
    _is_hazard: bool
    x: Array

    @property
    def y(self) -> Array:
        return self(self.x)

    @property
    def domain(self) -> tuple[float, float]:
        return 0.0, float(self.x[-1])

    def __call__(self, times: ArrayLike) -> Array:
        times = np.asarray(times, dtype=float)
        if np.isnan(times).any():
            raise ValueError("times holds NaN; leave those values out.")
        warn_if_beyond(times, self.domain[1], "times", "the end of follow-up")
        logs = self._curves.log_survival(times.ravel(), np.array([self._row])).reshape(times.shape)
        return 0.0 - logs if self._is_hazard else np.exp(logs)

    def __repr__(self) -> str:
        kind = "cumulative hazard" if self._is_hazard else "survival function"
        return f"<{kind} of row {self._row}>"


def warn_if_beyond(times: Array, last: float, subject: str, limit: str) -> None:
    """Say so when an answer rests on the margin's tail, of which no row told."""
    if n_beyond := np.count_nonzero(times > last):
        warn(
            f"{n_beyond} of {times.size} {subject} lie beyond {limit}, at {last:g}. The data say "
            "only that such a time is later, and the rest is an assumed tail. Survival "
            "probabilities and restricted means within follow-up need no such assumption."
        )
