"""Each row's missing values under a mixture: their median, mean or mode, and means over them."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import softmax

from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from .mixture import N_DRAWS, Mixture

Centre: TypeAlias = Literal["median", "mean", "mode"]

# Candidates of less weight are not worth evaluating.
_NEGLIGIBLE = 1e-6


def central_values(mixture: Mixture, matrix: Array, centres: Sequence[Centre]) -> Array:
    """The rows with the centre of each missing value's distribution, given the rest of the row."""

    def summarise(rows: Array, candidates: Array, weights: Array) -> Array:
        filled = rows.copy()
        for column, (x, centre) in enumerate(zip(filled.T, centres, strict=True)):
            missing = np.isnan(x)
            x[missing] = _CENTRES[centre](candidates[missing, :, column], weights[missing])
        return filled

    filled, incomplete = matrix.copy(), mixture.is_incomplete(matrix)
    if incomplete.any():
        filled[incomplete] = _over_candidates(summarise, mixture, matrix[incomplete])
    return filled


def expected_value(function: Callable[[Array], Array], mixture: Mixture, matrix: Array) -> Array:
    """The mean of a function of whole rows over each row's completions."""

    def average(rows: Array, candidates: Array, weights: Array) -> Array:
        values, counted = np.zeros(weights.shape), weights > _NEGLIGIBLE
        values[counted] = function(candidates[counted])
        return (weights * values).sum(axis=1) / (weights * counted).sum(axis=1)

    values, incomplete = np.empty(len(matrix)), mixture.is_incomplete(matrix)
    if incomplete.any():
        values[incomplete] = _over_candidates(average, mixture, matrix[incomplete])
    if not incomplete.all():
        values[~incomplete] = function(matrix[~incomplete])
    return values


def _over_candidates(
    function: Callable[[Array, Array, Array], Array], mixture: Mixture, matrix: Array
) -> Array:
    """Apply a function of rows, their completions as (row, candidate, column), and the weights."""
    table = mixture.frequencies

    def piece(rows: slice) -> Array:
        known, candidates, logs = matrix[rows], [], []
        for part, log_share in zip(mixture.parts, mixture.log_shares, strict=True):
            values, log_weights = part.candidates(known, N_DRAWS)
            candidates.append(values)
            logs.append(log_weights + log_share)
        if table is not None:
            candidates.append(np.where(np.isnan(known[:, None]), table.cells, known[:, None]))
            with np.errstate(divide="ignore"):
                logs.append(np.log(table.agreeing(known)))
        return function(known, np.hstack(candidates), softmax(np.hstack(logs), axis=1))

    n_candidates = N_DRAWS * len(mixture.parts) + (0 if table is None else len(table.masses))
    walk = N_DRAWS * max(part.width for part in mixture.parts)
    return in_chunks(piece, len(matrix), walk + 2 * n_candidates * mixture.n_columns)


def _sorted(values: Array, weights: Array) -> tuple[Array, Array]:
    """Each row's values in order, and their cumulative weights."""
    order = values.argsort(axis=1, kind="stable")
    return np.take_along_axis(values, order, 1), np.take_along_axis(weights, order, 1).cumsum(1)


def _median(values: Array, weights: Array) -> Array:
    """Each row's weighted median. Both arguments have the shape (row, candidate)."""
    values, cumulative = _sorted(values, weights)
    # Equal weights reach a half exactly, where rounding must not decide.
    return values[np.arange(len(values)), (cumulative < 0.5 - 1e-9).sum(axis=1)]


def _mean(values: Array, weights: Array) -> Array:
    """Each row's weighted mean."""
    # Measured from one of the values, a constant's mean is exact.
    return values[:, 0] + (weights * (values - values[:, :1])).sum(axis=1)


def _mode(values: Array, weights: Array) -> Array:
    """Each row's value of the greatest total weight."""
    values, cumulative = _sorted(values, weights)
    before = np.zeros(values.shape)
    before[:, 1:] = np.where(np.diff(values) != 0, cumulative[:, :-1], 0)
    runs = cumulative - np.maximum.accumulate(before, axis=1)
    return values[np.arange(len(values)), runs.round(9).argmax(axis=1)]


_CENTRES = {"median": _median, "mean": _mean, "mode": _mode}
