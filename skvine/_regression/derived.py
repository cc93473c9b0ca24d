"""Predictors made from the features: whether one is missing, and the effect of a cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.cells import Cells, clip_scores, log_normal_pdf
from .._core.measures import mean_scores
from .._margins import Margin, fit_frequencies, fit_smooth_margin
from .._profile import Tally
from .._rows import Sample
from .._rows.cell_effects import Candidates, CellTable
from .._stored import stored
from .._utils.typing import Array

# A gap is offered as a predictor if it has this many draws on each side; of many, this many.
_LEAST_GAPS, _MOST_INDICATORS = 3, 20


@stored("derived_predictor")
@dataclass(frozen=True, eq=False)
class Derived:
    """A value looked up by some features, and its margin."""

    table: CellTable
    margin: Margin

    def __post_init__(self) -> None:
        if self.table.values.shape[1] != 1:
            raise ValueError("A derived predictor needs one value for each cell.")

    def values(self, matrix: Array, gaps: Array) -> Array:
        """The predictor on some rows. `gaps` marks what was missing, even if since filled."""
        return self.table.look_up(matrix, gaps)[:, 0]


def gap_indicators(gaps: Array, response: Cells, sample: Sample) -> list[Derived]:
    """An indicator for each distinct pattern among the columns' gaps."""
    counts, scores = sample.draws @ gaps, mean_scores(response)
    usable = np.flatnonzero(np.minimum(counts, sample.draws.sum() - counts) >= _LEAST_GAPS)
    columns = list({gaps[:, c].tobytes(): c for c in usable[::-1].tolist()}.values())[::-1]
    columns.sort(key=lambda c: -abs(np.corrcoef(gaps[:, c], scores)[0, 1]) if np.ptp(scores) else 0)
    flags = np.c_[[0.0, 1.0]]
    return [
        Derived(
            CellTable((column,), True, flags, flags),
            fit_frequencies(Tally.of(gaps[:, column].astype(float), sample.weights)),
        )
        for column in sorted(columns[:_MOST_INDICATORS])
    ]


def cell_effect(candidates: Candidates, left: Cells, folds: Array) -> tuple[Derived, Cells] | None:
    """The shrunken cell means of what is `left` of the response, if they are more than chance.

    The training rows' cells are returned too. Each has the mean of the other folds.
    """
    weights, scores = candidates.sample.weights, mean_scores(left)
    scores = scores - np.average(scores, weights=weights)
    information = _information(left)
    information *= (weights @ scores**2 + 1e-12) / (weights @ information + 1e-12)
    if not (found := candidates.best(scores[:, None], information[:, None])):
        return None
    factor, variance = found
    terms = weights[:, None] * np.column_stack([scores, information])

    def effects(sums: Array) -> Array:
        return sums[:, :1] / (sums[:, 1:] + 1 / variance)

    totals, held_out = factor.sums(terms), np.empty(len(scores))
    for fold in np.unique(folds):
        own = folds == fold
        held_out[own] = factor.spread(effects(totals - factor.sums(terms * own[:, None])))[own, 0]
    margin = fit_smooth_margin(held_out, weights)
    return Derived(factor.table(effects(totals)), margin), margin.encode(held_out)


def _information(cells: Cells) -> Array:
    """What each cell tells of a shift in the scores: 1 less the variance within it."""
    lower, upper = (
        x * np.exp(log_normal_pdf(x)) for x in map(clip_scores, (cells.lower, cells.upper))
    )
    wide = mean_scores(cells) ** 2 + (upper - lower) / np.maximum(cells.mass, 1e-300)
    return np.where(cells.wide, wide, 1.0).clip(0, 1)
