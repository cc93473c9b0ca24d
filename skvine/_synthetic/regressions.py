"""Find the columns that a few others predict almost exactly, linearly or in logarithms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

# Close means at most this share of the variance is left. Pair copulas cope with more.
_CLOSE = 0.005
# Terms are dropped until the remainder's variance would be this many times as large. A lesser
# term is better left to the remainder's tree, which keeps its bounds: an end follows its start.
_NEEDED = 16.0
# A coefficient is taken as whole if that raises the variance by at most this factor.
_WHOLE = 1.25
# The share of rows that a fit passes over, as gross errors.
_TRIMMED = 0.02
# The search inverts a matrix for each term that it drops, so wider tables are not searched.
_MOST_COLUMNS = 100
# Exact formulas make correlations singular.
_RIDGE = 1e-12


class Regression(NamedTuple):
    """A result less its terms, which come by falling `spreads`. `error` is the spread left."""

    columns: tuple[int, ...]
    coefficients: Array
    logarithmic: bool
    spreads: Array
    error: float


class _Pool(NamedTuple):
    """Columns that are known together, on one scale."""

    columns: Array
    logarithmic: bool
    correlations: Array
    n_rows: int

    def precisions(self, places: Array) -> Array:
        block = self.correlations[np.ix_(places, places)]
        return np.linalg.inv(block + _RIDGE * np.eye(len(places)))

    def unexplained(self, places: Array) -> Array:
        """The share of each column's variance that the others leave, adjusted for their number."""
        return (
            self.n_rows / (self.n_rows - len(places)) / np.abs(self.precisions(places).diagonal())
        )


def close_regressions(matrix: Array, columns: Sequence[int]) -> Iterator[Regression]:
    """The closest first. A result takes no part in later ones."""
    if not 2 <= len(columns) <= _MOST_COLUMNS:
        return
    pools, taken = list(_pools(matrix, np.array(columns))), np.zeros(matrix.shape[1], dtype=bool)
    while True:
        least, best = _CLOSE, None
        for pool in pools:
            if len(places := np.flatnonzero(~taken[pool.columns])) > 1:
                shares = pool.unexplained(places)
                # Of equals, the first and so the linear one wins.
                if shares.min() < 0.9 * least:
                    least, best = shares.min(), (pool, np.roll(places, -shares.argmin()))
        if best is None:
            return
        pool, places = best
        members = pool.columns[_needed(pool, places)]
        taken[members[0]] = True
        yield _regression(matrix, members, pool.logarithmic)


def _pools(matrix: Array, columns: Array) -> Iterator[_Pool]:
    """All columns; and for each column, those that are nearly always known where it is."""
    known = ~np.isnan(matrix[:, columns])
    together = known.T.astype(float) @ known
    sets = np.vstack([np.ones(len(columns), bool), together >= 0.9 * together.diagonal()[:, None]])
    positive = ~(matrix[:, columns] <= 0).any(axis=0)
    for logarithmic in False, True:
        for members in np.unique(sets & (positive | (not logarithmic)), axis=0):
            values = matrix[known[:, members].all(axis=1)][:, columns[members]]
            if members.sum() < 2 or len(values) < 20 + 3 * members.sum():
                continue
            values = np.log(values) if logarithmic else values
            varying = np.ptp(values, axis=0) > 0
            if varying.sum() > 1:
                points = _standardised(values[:, varying])[0]
                correlations = _correlations(points)
                yield _Pool(columns[members][varying], logarithmic, correlations, len(values))


def _correlations(points: Array) -> Array:
    """Without the rows that are furthest out, by Mahalanobis's distance."""
    inverse = np.linalg.inv(points.T @ points / len(points) + 1e-9 * np.eye(points.shape[1]))
    distances = (points @ inverse * points).sum(axis=1)
    kept = points[distances <= np.quantile(distances, 1 - _TRIMMED)]
    return np.corrcoef((kept if np.ptp(kept, axis=0).min() > 1e-9 else points).T)


def _needed(pool: _Pool, places: Array) -> Array:
    """Backward elimination of the terms that predict the first of `places`."""
    allowed = min(_NEEDED * pool.unexplained(places)[0] + 100 * _RIDGE, _CLOSE)
    while len(places) > 2:
        precisions = pool.precisions(places)
        own = precisions[0, 0]
        without = own - precisions[0, 1:] ** 2 / precisions.diagonal()[1:]
        fewer = np.delete(places, 1 + without.argmax())
        if pool.unexplained(fewer)[0] > allowed:
            break
        places = fewer
    return places


def _regression(matrix: Array, members: Array, logarithmic: bool) -> Regression:
    values = matrix[:, members][~np.isnan(matrix[:, members]).any(axis=1)]
    points, scales = _standardised(np.log(values) if logarithmic else values)
    errors = _fit(points, {})[1]
    errors = np.abs(errors - np.median(errors))
    kept = points[errors <= np.quantile(errors, 1 - _TRIMMED) + 1e-9]
    slopes, errors = _fit(kept, {})
    allowed, whole = _WHOLE * errors.var() + 1e-24, dict[int, float]()
    for place in np.argsort(-np.abs(slopes)).tolist():
        unit = scales[place + 1] / scales[0]
        trial = whole | {place: np.rint(slopes[place] / unit) * unit}
        if trial[place] and (fit := _fit(kept, trial))[1].var() <= allowed:
            whole, (slopes, errors) = trial, fit
    coefficients = slopes * scales[0] / scales[1:]
    coefficients[list(whole)] = coefficients[list(whole)].round()
    order = np.argsort(-np.abs(slopes))[: np.count_nonzero(slopes)]
    return Regression(
        (int(members[0]), *members[1:][order].tolist()),
        np.append(1, -coefficients[order]),
        logarithmic,
        np.append(1, np.abs(slopes[order])),
        float(errors.std()),
    )


def _fit(points: Array, held: dict[int, float]) -> tuple[Array, Array]:
    """Least squares of the first column on the others, with some slopes `held`; and the errors."""
    y, terms = (points - points.mean(axis=0))[:, 0], (points - points.mean(axis=0))[:, 1:]
    slopes, free = np.zeros(terms.shape[1]), [k for k in range(terms.shape[1]) if k not in held]
    slopes[list(held)] = list(held.values())
    slopes[free] = np.linalg.lstsq(terms[:, free], y - terms @ slopes)[0]
    return slopes, y - terms @ slopes


def _standardised(values: Array) -> tuple[Array, Array]:
    """Columns of mean 0 and variance 1, and their scales. Squares of raw values may overflow."""
    spans = np.ptp(values, axis=0)
    points = (values - values[0]) / spans
    return (points - points.mean(axis=0)) / points.std(axis=0), spans * points.std(axis=0)
