"""What a predictive distribution of the time to an event gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri

from ..._core.intervals import clip_scores
from ..._margins.base import Margin
from ..._utils.doubts import warn
from ..._utils.typing import Array
from .distribution import (
    PredictiveDistribution,
    for_probabilities,
    on_interpolants,
    rows_of,
    scores_at,
    values_at,
)

# A chain is mostly smooth in the margin's scores, so it is evaluated at this many times and
# interpolated there.
_N_KNOTS = 48
# Where that may be off by more than this, the row's quantiles at these scores are knots too.
_TOLERANCE, _ROW_SCORES = 1e-3, np.linspace(-3.5, 3.5, 57)
# A rise of the scores from one knot to the next beyond which their line says little.
_LEAP = 1.0


class Curves:
    """Each row's distribution function, as normal scores, for many times at once."""

    def __init__(self, distribution: PredictiveDistribution, margin: Margin, end: float) -> None:
        """The curves are meant for times from 0 to `end`."""
        # The first knot leaves a ten-thousandth of the probability before it.
        last = clip_scores(margin.cdf_score(np.array([end])))[0]
        times = margin.quantile(np.linspace(min(ndtri(1e-4), last - 1), last, _N_KNOTS))
        atoms = margin.atoms[margin.atoms <= end]
        times = np.union1d(times, atoms[:: 1 + len(atoms) // (2 * _N_KNOTS)])
        self.margin = margin
        self.knots, firsts = np.unique(clip_scores(margin.cdf_score(times)), return_index=True)
        self.times = times[firsts]
        self.levels = on_interpolants(distribution, self._at_knots, for_probabilities)
        self.refined: dict[int, Array] = {}
        if len(rows := np.flatnonzero(self._errors() > _TOLERANCE)):
            tables = on_interpolants(
                rows_of(distribution, rows), self._with_quantiles, for_probabilities
            )
            self.refined = dict(zip(rows.tolist(), tables, strict=True))

    def log_survival(self, times: Array, rows: Array | slice = slice(None)) -> Array:
        """As (row, time). Beyond the knots, a row's score moves as the margin's does."""
        scores = self.margin.cdf_score(times)
        inner = scores.clip(self.knots[0], self.knots[-1])
        numbers = np.arange(len(self.levels))[rows].tolist()
        curves = (self.refined.get(row, (self.knots, self.levels[row])) for row in numbers)
        return log_ndtr(inner - scores - np.array([np.interp(inner, *curve) for curve in curves]))

    def restricted_mean(self, horizon: float) -> Array:
        """The area under each row's survival curve up to the `horizon`."""
        steps = np.r_[np.linspace(0, horizon, 257), self.margin.quantile(self.knots)]
        times = np.union1d(steps, self.margin.atoms)
        times = times[(times >= 0) & (times <= horizon)]
        return np.exp(self.log_survival((times[1:] + times[:-1]) / 2)) @ np.diff(times)

    def _errors(self) -> Array:
        """Each row's largest likely error: half of that from leaving a knot out.

        Where the scores leap between two knots, all the probability between them may be misplaced.
        """
        knots, levels = self.knots, self.levels
        shares = np.diff(knots)[:-1] / (knots[2:] - knots[:-2])
        chords = levels[:, :-2] + shares * (levels[:, 2:] - levels[:, :-2])
        leaps = np.diff(ndtr(levels)) * (np.diff(levels) > _LEAP)
        bends = np.abs(ndtr(chords) - ndtr(levels[:, 1:-1])) / 2
        return np.hstack([bends, leaps]).max(axis=1, initial=0)

    def _at_knots(self, block: PredictiveDistribution, _: Array) -> Array:
        return clip_scores(scores_at(block, self.times[:, None]).T)

    def _with_quantiles(self, block: PredictiveDistribution, _: Array) -> Array:
        """The knots with each row's quantiles, and the levels there, as (row, 2, knot)."""
        quantiles = values_at(block, _ROW_SCORES[:, None]).clip(self.times[0], self.times[-1])
        times = np.sort(np.vstack([np.tile(self.times[:, None], len(block)), quantiles]), axis=0)
        knots = self.margin.cdf_score(times.ravel()).reshape(times.shape)
        return clip_scores(np.stack([knots.T, scores_at(block, times).T], axis=1))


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
