"""Rows and columns of a user's table, which stays in its own type for the sake of pipelines."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._columns._names import find_column, plain_label
from .._utils.typing import Array, Frame, TableLike


def as_table(X: TableLike) -> Frame | Array:
    """A data frame as it is, and anything else as an array."""
    return cast(Frame, X) if hasattr(X, "columns") else np.asarray(X)


def by_position(X: Any) -> Any:
    """A view of any table that takes positions in square brackets."""
    return getattr(X, "iloc", X) if hasattr(X, "columns") else np.asarray(X)


def target_name(y: ArrayLike | None) -> str:
    """What an axis calls the target."""
    return str(getattr(y, "name", None) or "target")


def row_positions(name: str, rows: ArrayLike, n_rows: int) -> Array:
    """The rows that the parameter `name` asks for, counted from the start."""
    positions = np.ravel(rows)
    if positions.dtype.kind != "i" or not np.all((-n_rows <= positions) & (positions < n_rows)):
        raise ValueError(f"{name} must give positions among the {n_rows} rows; got {rows!r}.")
    return positions % n_rows


def find_feature(X: Any, feature: object) -> tuple[str, int]:
    """A column's name and position, found as the estimators find one."""
    columns = getattr(X, "columns", (f"x{j}" for j in range(X.shape[1])))
    names = [
        tuple(map(plain_label, c)) if isinstance(c, tuple) else plain_label(c) for c in columns
    ]
    position = find_column(names, feature, "feature must be one column of X, but it")
    return str(names[position]), position


def crossed(X: Any, rows: Array, position: int, donors: Array) -> Any:
    """Some rows of a table, with one column taken from other rows."""
    table, other = by_position(X)[rows], by_position(X)[donors]
    if hasattr(table, "isetitem"):
        table = table.copy()
        table.isetitem(position, other.iloc[:, position].array)
        return table
    if hasattr(table, "with_columns"):
        return table.with_columns(other.to_series(position))
    table[:, position] = other[:, position]
    return table
