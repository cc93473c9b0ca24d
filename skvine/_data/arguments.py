"""The arguments of `fit`, and the rows among them that are no observations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._columns import Data, Table, is_missing, read_series, target_subject
from .._utils.checks import read_weights
from .._utils.doubts import warn
from .._utils.text import listed
from .._utils.typing import Array, TableLike

# A sum of fewer distinct values may equal another value by chance.
_LEAST_TERMS = 6


class FitArguments(NamedTuple):
    """The arguments of `fit`, as the user gave them."""

    X: TableLike
    y: ArrayLike | None
    sample_weight: ArrayLike | None
    groups: ArrayLike | None

    def without_empty_rows(self, table: Table) -> FitArguments:
        """Wholly empty rows, as spreadsheets leave, get the weight 0, so others keep their places.

        Their target, weight and group are lent by another row, which passes every check.
        """
        empty = np.arange(table.n_rows)
        for raw in table.columns():
            if not len(empty := empty[_are_missing(raw.values[empty])]):
                return self
        others = self.y, self.sample_weight, self.groups
        if any(len(_cells(given)) not in (1, table.n_rows) for given in others):
            return self
        if len(targets := _cells(self.y)) == table.n_rows:
            empty = empty[_are_missing(targets[empty])]
        if len(empty) in (0, table.n_rows):
            return self
        rows = np.arange(table.n_rows)
        rows[empty] = np.delete(rows, empty)[0]
        y, weights, groups = (_take(given, rows) for given in others)
        weights = read_weights(weights, table.n_rows)
        weights[empty] = 0
        return FitArguments(self.X, y, weights, groups)


def totals_rows(columns: dict[str, Array], positions: Array) -> list[int]:
    """The row, if any, that holds the other rows' sums: in two columns, or in all that it fills.

    `columns` has the numbers to look at, each under what a message calls it.
    """
    sums = {name: _sum_row(x) for name, x in columns.items()}
    for row in {row for row in sums.values() if row is not None}:
        names = [name for name in columns if sums[name] == row]
        if len(names) >= min(2, sum(not np.isnan(x[row]) for x in columns.values())):
            warn(
                f"The row at position {positions[row]} holds the sum of all other rows in "
                f"{listed(names, 4)}, so it is left out of the fit as their total. If it is an "
                "observation, declare those columns in feature_types, and give target_bounds for "
                "a target."
            )
            return [row]
    return []


def _sum_row(x: Array) -> int | None:
    """The row whose value is the sum of the others' to six digits, and well beyond each."""
    known = np.nan_to_num(x)
    top = int(np.abs(known).argmax())
    others = np.delete(known, top)
    if not np.isclose(known[top], others.sum(), 1e-6, 0):
        return None
    dwarfs = abs(known[top]) > 2 * np.abs(others).max(initial=0)
    return top if dwarfs and len(np.unique(others)) >= _LEAST_TERMS else None


def read_groups(groups: ArrayLike | None, n_rows: int) -> Array | None:
    """A code for each row's group, which does not depend on the order of the rows."""
    if groups is None:
        return None
    labels = np.asarray(groups, dtype=object)
    labels = labels[:, 0] if labels.shape == (n_rows, 1) else labels
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups must have shape ({n_rows},), one label a row; got {labels.shape}."
        )
    codes = {label: code for code, label in enumerate(sorted(set(labels), key=repr))}
    for label in codes:
        if is_missing(label):
            row = next(row for row, other in enumerate(labels) if other is label)
            raise ValueError(
                f"groups is missing at position {row}. Give such a row a label of its own."
            )
    return np.array([codes[label] for label in labels], dtype=float)


def _cells(values: Data) -> Array:
    raw = read_series(values, target_subject(values))
    return raw.values if raw else np.asarray(values, dtype=object).ravel()


def _are_missing(cells: Array) -> Array:
    if cells.dtype.kind in "biuf":
        return np.isnan(cells)
    return np.fromiter(map(is_missing, cells), dtype=bool)


def _take(values: Data, rows: Array) -> Data:
    """Some rows of a series, an array or a list, in its own type. One value stands for all."""
    if len(_cells(values)) != len(rows):
        return values
    if isinstance(values, Sequence):
        return [values[row] for row in rows]
    is_frame = hasattr(values, "take") and not isinstance(values, np.ndarray)
    return values.take(rows) if is_frame else values[rows]
