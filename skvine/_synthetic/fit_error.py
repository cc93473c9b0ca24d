"""The error of a fit, which multiple imputations must share if Rubin's rules are to hold.

A vine for each bootstrap sample would take as long as the fit, for every table. A normal
distribution on the scores is refitted instead, and the vine's draws move as far as its would.

References
----------
Honaker and King (2010). What to do about missing values in time-series cross-section data.
American Journal of Political Science 54, 561-581, for EM on bootstrap samples.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.normal_mixture import NormalMixture
from .._margins import Margin
from .._margins.missing import MOST_COLUMNS
from .._rows import Sample
from .._rows.order import column_order
from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array

# So many rows show the shape of the error. Its size follows from the number of them all.
_MOST_ROWS = 1000


@stored("fit_error")
@dataclass(frozen=True, eq=False)
class FitError:
    """The `scores` of some training rows in the `columns`, and their independent `units`.

    The rows are a `share` of the observations. A refit takes so many `rounds` of EM.
    """

    margins: tuple[Margin, ...]
    columns: tuple[int, ...]
    scores: Array
    units: Array
    share: float
    # Each round of EM takes up the known share of what is left: 15 leave 4% if a fifth is known.
    rounds: int = 15

    def __post_init__(self) -> None:
        if not (
            self.scores.shape == (len(self.units), len(self.columns))
            and len(self.margins) == len(self.columns)
            and np.isin(self.units, range(len(self.units))).all()
            and self.units.dtype.kind == "i"
            and 0 < self.share <= 1
            and 0 < self.rounds <= 1000
        ):
            raise ValueError(
                "A fit's error needs a unit for each row, and a margin for each column."
            )

    @classmethod
    def fit(cls, margins: Sequence[Margin], matrix: Array, sample: Sample) -> FitError | None:
        """None if no column varies. A wide table keeps the columns that lack the most."""
        rows, rng = sample.evenly(_MOST_ROWS), np.random.default_rng(0)
        varying = [c for c in column_order(matrix) if margins[c].n_params]
        columns = sorted(varying, key=lambda c: -np.isnan(matrix[:, c]).sum())[:MOST_COLUMNS]
        if not columns:
            return None
        own = tuple(margins[c] for c in columns)
        units = np.arange(len(rows)) if sample.groups is None else sample.groups[rows]
        units, share = np.unique(units, return_inverse=True)[1], len(rows) / sample.size
        if sample.groups is not None:
            share = (units.max() + 1) / len(np.unique(sample.groups))
        return cls(
            own, tuple(columns), _scores(own, matrix[rows][:, columns], rng), units, min(share, 1.0)
        )

    def added(self, drawn: Array, others: Array, missing: Array, rng: np.random.Generator) -> Array:
        """The rows with their `missing` cells as if `drawn` from another fit.

        The distance to `others`, which are a second draw, tells each cell's spread under the vine.
        """
        # Rubin's Bayesian bootstrap, with a variance that suits the rows' share.
        weights = rng.gamma(1 / self.share, self.share, len(self.units))[self.units]
        refitted = self._normal.improved(self.scores, weights, self.rounds)[0]
        # The vine was fitted to one draw of the missing values, which has an error of its own.
        redrawn = rng.random((len(weights), 1)) < self.share
        once = np.where(redrawn, refitted.draw_once(self.scores, rng), self.scores)
        refitted = refitted.improved(once, weights, 1)[0]
        cells = np.ix_(np.flatnonzero(missing.any(axis=1)), np.array(self.columns))
        values, absent = drawn[cells], missing[cells]
        own, second = (_scores(self.margins, table[cells], rng) for table in (drawn, others))
        moves = in_chunks(
            lambda rows: self._normal.moves(own[rows], absent[rows], refitted),
            len(own),
            len(self.columns) ** 2,
        )
        # Two normal draws lie 2 / sqrt(pi) standard deviations apart, on average.
        own += moves * np.abs(own - second) * np.sqrt(np.pi) / 2
        for margin, x, scores, moved in zip(
            self.margins, values.T, own.T, (values != others[cells]).T & absent.T, strict=True
        ):
            x[moved] = margin.quantile(scores[moved])
        drawn = drawn.copy()
        drawn[cells] = values
        return drawn

    @cached_property
    def _normal(self) -> NormalMixture:
        start = NormalMixture.standard(len(self.columns))
        return start.improved(self.scores, np.ones(len(self.units)), 4 * self.rounds)[0]


def _scores(margins: Sequence[Margin], matrix: Array, rng: np.random.Generator) -> Array:
    """At random within each value's interval, so that a discrete column's are normal too."""
    pairs = zip(margins, matrix.T, strict=True)
    scores = np.column_stack([margin.encode(x).inner(rng.random(len(x))) for margin, x in pairs])
    return np.where(np.isnan(matrix), np.nan, scores)
