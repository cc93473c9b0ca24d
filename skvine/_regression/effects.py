"""Stages for what pair copulas on the features themselves cannot hold.

Each finds a predictor in what the chain has left of the target: the mean or the spread of a cell
of discrete columns, or a curve of several waves. Its training values come from the other folds.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._core.measures import mean_scores, mean_squares
from .._data.dataset import Dataset
from .._margins import Margin, fit_smooth_margin
from .._model.functions import Curve, Lookup
from .._rows.level_effects import held_out_means, level_means
from .._utils.typing import Array
from ..terms._cells import Candidates
from .growing import Derived

# A curve has up to this many half waves, with this many rows for each, and is kept at these ranks.
_MOST_WAVES, _ROWS_A_WAVE, _RANKS = 48, 10, np.linspace(0, 1, 385)
# The screen reads at most this many values.
_MOST_VALUES = 200_000
# Squared scores are cut here, so that one wild row does not make its cell a noisy one.
_MOST_SQUARE = 9.0


def cell_candidates(
    data: Dataset, margins: Sequence[Margin], used: Sequence[int], tied: Sequence[int] = ()
) -> Candidates:
    """The cells of the discrete features, among which the `used` ones come first.

    The `tied` features are continuous, but have values that recur.
    """
    columns = dict.fromkeys([*used, *data.order])
    discrete = [c for c in columns if c in data.level_means or margins[c].is_discrete]
    return Candidates(data.as_new_rows(), data.missing, discrete, data.sample, tied)


def effects(
    left: Intervals, candidates: Candidates, curved: dict[int, Intervals], data: Dataset
) -> Iterator[tuple[Derived, bool]]:
    """Predictors that beat chance, each with whether it shifts the mean.

    `curved` has the intervals of the continuous features.
    """
    means, squares = mean_scores(left), mean_squares(left)
    # What each row tells of a shift in the scores: 1 less the variance within its interval.
    information = (1 - squares + means**2).clip(0, 1)
    searches = (
        (partial(_cell_effect, candidates, means, information, data), True),
        (partial(_curve, curved, candidates.matrix, means, data), True),
        (
            partial(_cell_effect, candidates, squares.clip(max=_MOST_SQUARE), information, data),
            False,
        ),
    )
    for search, is_shift in searches:
        if found := search():
            margin = fit_smooth_margin(found[1], data.sample.weights)
            yield Derived(found[0], margin, margin.encode(found[1])), is_shift


def _cell_effect(
    candidates: Candidates, values: Array, information: Array, data: Dataset
) -> tuple[Lookup, Array] | None:
    """The cells' shrunken means of `values`, and each row's without its fold."""
    weights = data.sample.weights
    values = values - np.average(values, weights=weights)
    information = information * (weights @ values**2 + 1e-12) / (weights @ information + 1e-12)
    if not (found := candidates.best(values[:, None], information[:, None])):
        return None
    (factor, prior_rows), information = found, np.maximum(information, 1e-12)
    # As in a step of Newton's method, a row counts by its information.
    rows, size = (factor.codes, values / information, weights * information), len(factor.cells)
    held_out = held_out_means(*rows, prior_rows, data.folds) * (factor.codes < size)
    return factor.table(level_means(*rows, prior_rows, size)[:size, None]), held_out


def _curve(
    curved: dict[int, Intervals], matrix: Array, values: Array, data: Dataset
) -> tuple[Curve, Array] | None:
    """The best cosine series in one feature's ranks, and each row's value without its fold."""
    sample = data.sample
    waves = np.pi * np.arange(1, min(_MOST_WAVES, sample.size // _ROWS_A_WAVE) + 1)
    values = values - np.average(values, weights=sample.weights)
    values = values / (np.sqrt(np.average(values**2, weights=sample.weights)) + 1e-12)
    if not (curved and len(waves)):
        return None

    def moments(column: int, rows: Array | slice) -> Array:
        """On uniform ranks the waves are orthogonal, so these sums give their coefficients."""
        terms = np.cos(np.outer(curved[column][rows].midpoint, waves).astype(np.float32))
        return np.sqrt(2) * (sample.weights * values)[rows] @ terms

    rows = slice(None, None, -(-len(values) * len(curved) // _MOST_VALUES))
    evidence = {c: moments(c, rows) ** 2 / sample.weights[rows].sum() for c in curved}
    # Each wave that is worth its charge by BIC adds what it gains beyond that.
    gains = {c: np.maximum(x - np.log(sample.size), 0).sum() / 2 for c, x in evidence.items()}
    column = max(gains, key=lambda c: round(gains[c], 4))
    ranks = curved[column].midpoint
    if gains[column] * sample.efficiency(ranks, values) <= chance_gain(len(curved) * len(waves)):
        return None

    def series(sums: Array, size: float, at: Array) -> Array:
        """James and Stein's factor shrinks each wave by the share of it that may be noise."""
        kept = np.maximum(1 - 2 * size / (sums**2 + 1e-300), 0)
        return np.sqrt(2) * np.cos(np.outer(at, waves)) @ (kept * sums / size)

    totals, held_out = moments(column, slice(None)), np.empty(len(values))
    for fold in np.unique(data.folds):
        out = data.folds == fold
        rest = sample.weights @ ~out
        held_out[out] = series(totals - moments(column, out), rest, ranks[out])
    order = np.argsort(matrix[:, column])
    knots, first = np.unique(np.interp(_RANKS, ranks[order], matrix[order, column]), True)
    return Curve(column, knots, series(totals, sample.size, _RANKS[first])), held_out
