"""The features as a classifier's terms take them: within fences, and with no value missing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._core.measures import mean_scores
from .._core.normal_mixture import fixed_points
from .._margins.base import Margin
from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .compositions import Sum
from .functions import Function, Linear, Lookup, Trees, check_columns
from .imputation import Imputation


@stored("class_inputs")
@dataclass(frozen=True, eq=False)
class ClassFeatures:
    """The `columns` that vary, each with its margin and its `fences` as (end, feature).

    The missing values of the features `drawn` come from the `imputation`. The others are nominal,
    with too many levels for that, and a missing value is none of their levels.

    A term's table has a block of the fenced values, one of their normal scores held within `clip`,
    one that marks the missing values, and then all the original columns with the same draws.
    """

    columns: tuple[int, ...]
    margins: tuple[Margin, ...]
    fences: Array
    drawn: tuple[int, ...]
    imputation: Imputation | None
    clip: float

    def __post_init__(self) -> None:
        size, modelled = len(self.columns), self.imputation.columns if self.imputation else ()
        if not (
            self.fences.shape == (2, size) == (2, len(self.margins))
            and np.isfinite(self.fences).all()
            and all(0 <= feature < size for feature in (*self.drawn, *modelled))
            and (self.imputation or not self.drawn)
            and 0 < self.clip < 100
        ):
            raise ValueError("Each feature of the shared terms needs a margin and two fences.")

    def table_width(self, n_columns: int) -> int:
        """The number of columns in a term's table, for rows of `n_columns`."""
        check_columns(self.columns, n_columns)
        return 3 * len(self.columns) + n_columns

    def has_missing(self, matrix: Array) -> Array:
        """Which rows have a value to draw."""
        return np.any(np.isnan(matrix[:, self.columns][:, self.drawn]), axis=1)

    def table(self, matrix: Array, n_draws: int = 1) -> Array:
        """Each row `n_draws` times, with draws for its missing values. One draw is their centre."""
        whole = matrix.repeat(n_draws, axis=0)
        values, rows = whole[:, self.columns], self.has_missing(matrix)
        missing = np.isnan(values)
        if self.imputation and rows.any():
            incomplete = matrix[rows][:, self.columns]
            values[rows.repeat(n_draws)] = self._draws(self.imputation, incomplete, n_draws)
            whole[:, self.columns] = values
        scores = np.empty_like(values)
        for feature, margin in enumerate(self.margins):
            scores[:, feature] = mean_scores(margin.encode(values[:, feature]))
        scores = np.nan_to_num(scores).clip(-self.clip, self.clip)
        return np.hstack([values.clip(*self.fences), scores, missing, whole])

    def scores(self, terms: Sequence[Function], matrix: Array, n_draws: int) -> Array:
        """The terms' scores for each draw of the missing values, as (row, draw, class, term)."""

        def piece(rows: slice) -> Array:
            table = self.table(matrix[rows], n_draws)
            scores = np.dstack([term.evaluate(table) for term in terms])
            return scores.reshape(-1, n_draws, *scores.shape[1:])

        return in_chunks(piece, len(matrix), 10 * n_draws * matrix.shape[1])

    def missing_effects(self, terms: Sequence[Function]) -> list[int]:
        """The original columns whose being missing has a coefficient in a linear term."""
        start, lines = 2 * len(self.columns), (p for p in _parts(terms) if isinstance(p, Linear))
        return sorted({self.columns[k - start] for p in lines for k in p.columns if k >= start})

    def effects(self, terms: Sequence[Function], names: Sequence[str]) -> list[str]:
        """The linear terms' indicators of missing values, interactions and ranges, in words."""
        trees = (p for p in _parts(terms) if isinstance(p, Trees))
        splits = (p.columns[p.features[p.features >= 0]] for p in trees)
        cut = sorted({self.columns[k % len(self.columns)] for columns in splits for k in columns})
        cells = (p.columns for p in _parts(terms) if isinstance(p, Lookup) and len(p.columns) > 1)
        return [
            *(f"{names[column]} is missing" for column in self.missing_effects(terms)),
            *("cell of " + " × ".join(names[self.columns[k]] for k in cell) for cell in cells),
            *(f"ranges of {names[column]}" for column in cut),
        ]

    def _draws(self, imputation: Imputation, values: Array, n_draws: int) -> Array:
        """The incomplete rows of `values`, each `n_draws` times and filled."""
        size, width = imputation.n_coordinates(self.drawn), values.shape[1]
        points = fixed_points(n_draws, size) if n_draws > 1 else np.zeros((1, size))

        def piece(rows: slice) -> Array:
            filled = imputation.fill(self.margins, values[rows], self.drawn, points)
            return filled.reshape(-1, n_draws, width)

        cost = imputation.mixture.covariances.size + 8 * n_draws * width
        return in_chunks(piece, len(values), cost).reshape(-1, width)


def _parts(terms: Sequence[Function]) -> Iterator[Function]:
    """The parts of those terms that are sums, and theirs in turn."""
    for term in terms:
        if isinstance(term, Sum):
            yield from term.parts
            yield from _parts(term.parts)
