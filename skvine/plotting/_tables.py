"""Rows and columns of a user's table, which stays in its own type for the sake of pipelines."""

from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._columns import as_frame, declared_order, read_text
from .._columns._names import find_column, plain_label
from .._utils.typing import Array, Frame, TableLike
from ._feature_axis import Feature


def as_table(X: TableLike) -> Frame | Array:
    """A data frame as it is, and anything else as an array."""
    return cast(Frame, X) if hasattr(X, "columns") else np.asarray(X)


def take_rows(X: Any, rows: Array) -> Any:
    """The rows at some positions."""
    return frame.take(rows).data if (frame := as_frame(X)) else _by_position(X)[rows]


def read_feature(X: Any, position: int) -> Feature:
    """The column at a position."""
    if _is_arrow(X):
        column = X.column(position)
        # NumPy can give a dictionary's gap a label, and takes a zone's dates in UTC.
        as_objects = hasattr(column.type, "index_type") or getattr(column.type, "tz", None)
        values = np.fromiter(column.to_pylist(), object) if as_objects else np.asarray(column)
    else:
        column = _by_position(X)[:, position]
        values = np.asarray(column)
    order = declared_order(column)
    return Feature(read_text(values) if order is None else values, order)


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
    columns = X.schema.names if _is_arrow(X) else columns
    names = [
        tuple(map(plain_label, c)) if isinstance(c, tuple) else plain_label(c) for c in columns
    ]
    position = find_column(names, feature, "feature must be one column of X, but it")
    return str(names[position]), position


def crossed(X: Any, rows: Array, position: int, donors: Array) -> Any:
    """Some rows of a table, with one column taken from other rows."""
    table, other = take_rows(X, rows), take_rows(X, donors)
    if _is_arrow(table):
        return table.set_column(position, table.schema.field(position), other.column(position))
    if hasattr(table, "isetitem"):
        table = table.copy()
        table.isetitem(position, other.iloc[:, position].array)
        return table
    if hasattr(table, "with_columns"):
        return table.with_columns(other.to_series(position))
    table[:, position] = other[:, position]
    return table


def _is_arrow(X: Any) -> bool:
    frame = as_frame(X)
    return frame is not None and frame.container == "arrow"


def _by_position(X: Any) -> Any:
    """A view of any other table that takes positions in square brackets."""
    return getattr(X, "iloc", X) if hasattr(X, "columns") else np.asarray(X)
