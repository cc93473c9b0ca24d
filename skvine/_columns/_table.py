"""One view of arrays, pandas frames and Polars frames."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import issparse

from .._utils.limits import MAX_COLUMNS
from .._utils.typing import Array
from ._column import NUMBER_DTYPES, Column
from ._values import check_kind, date_error


@dataclass(frozen=True, eq=False)
class RawColumn:
    """A column's cells, its dtype as `Column` names it, and the categories that it declares."""

    values: Array
    dtype: str
    categories: Sequence[Any] | None = None


class Table(ABC):
    """The user's data, unconverted. A subclass reads and builds one kind of container."""

    container: ClassVar[str]

    def __init__(self, data: Any) -> None:
        self.data = data
        self.n_rows: int = data.shape[0]
        self.n_columns: int = data.shape[1]

    @property
    def names(self) -> list[Any]:
        """The columns' names."""
        return list(self.data.columns)

    def take(self, rows: slice | Array) -> Table:
        """The rows that a slice, a mask or an array of positions selects."""
        if not isinstance(rows, slice):
            rows = np.asarray(rows)
            rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(self._rows(rows))

    def _rows(self, rows: slice | Array) -> Any:
        return self.data[rows]

    @abstractmethod
    def check_dtypes(self) -> None:
        """Refuse columns whose dtype alone rules them out."""

    @abstractmethod
    def columns(self) -> Iterator[RawColumn]:
        """Each column in turn."""

    @staticmethod
    @abstractmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Any:
        """A container of the results of `Column.decode`."""


class ArrayTable(Table):
    """A NumPy array, or anything that converts to one."""

    container = "numpy"

    @property
    def names(self) -> list[Any]:
        return [f"x{index}" for index in range(self.n_columns)]

    def check_dtypes(self) -> None:
        check_kind(self.data.dtype.kind, "X")

    def columns(self) -> Iterator[RawColumn]:
        dtype = _numpy_name(self.data.dtype)
        return (RawColumn(values, dtype) for values in self.data.T)

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Any:
        return np.column_stack(values)


class PandasTable(Table):
    """A pandas data frame."""

    container = "pandas"

    def _rows(self, rows: slice | Array) -> Any:
        return self.data.iloc[rows]

    def check_dtypes(self) -> None:
        for name, dtype in self.data.dtypes.items():
            if isinstance(dtype, sys.modules["pandas"].SparseDtype):
                raise TypeError(f"Column {name!r} is sparse. Convert it with .sparse.to_dense().")
            check_kind(dtype.kind, f"Column {name!r}")

    def columns(self) -> Iterator[RawColumn]:
        return (self._read(series) for _, series in self.data.items())

    @staticmethod
    def _read(series: Any) -> RawColumn:
        dtype = series.dtype
        if isinstance(dtype, np.dtype):
            return RawColumn(series.to_numpy(), _numpy_name(dtype))
        if dtype.name == "category":
            categories = dtype.categories.tolist()
            values = np.fromiter([*categories, None], object)[series.array.codes]
            return RawColumn(values, "ordered" if dtype.ordered else "category", categories)
        name = dtype.name if dtype.name in ("str", "string") else "object"
        if dtype.kind in "iuf":
            name = _capitalized(dtype.numpy_dtype.name).replace("Float16", "Float32")
        values = series.to_numpy(dtype=object, na_value=None)
        return RawColumn(values, "boolean" if dtype.kind == "b" else name)

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Any:
        import pandas as pd

        def series(column: Column, cells: Array) -> Any:
            if column.categories is not None:
                return pd.Categorical(cells, column.categories, column.dtype == "ordered")
            # NumPy's dtypes are applied already, where missing values allow it.
            applied = column.dtype in (*NUMBER_DTYPES, "bool")
            return pd.Series(cells, dtype=cells.dtype if applied else column.dtype)

        frame = pd.DataFrame(dict(enumerate(map(series, columns, values))))
        return frame.set_axis([column.name for column in columns], axis=1)


class PolarsTable(Table):
    """A Polars data frame."""

    container = "polars"

    def check_dtypes(self) -> None:
        for name, dtype in self.data.schema.items():
            if dtype.is_temporal():
                raise date_error(f"Column {name!r}")
            if dtype.is_nested():
                raise TypeError(f"Column {name!r} holds {dtype}. Give each value its own column.")

    def columns(self) -> Iterator[RawColumn]:
        names = {"boolean": "bool", "string": "string", "categorical": "category"}
        for series in self.data.iter_columns():
            name = series.dtype.base_type().__name__.lower()
            if name in NUMBER_DTYPES:
                yield RawColumn(series.to_numpy(), name)
                continue
            values = np.fromiter(series.to_list(), object)
            if name == "enum":
                yield RawColumn(values, "ordered", series.dtype.categories.to_list())
            else:
                yield RawColumn(values, names.get(name, "object"))

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Any:
        import polars as pl

        dtypes = {"bool": pl.Boolean, "string": pl.String, "category": pl.Categorical}

        def series(column: Column, cells: Array) -> Any:
            if column.dtype in NUMBER_DTYPES:
                numbers = pl.Series(column.name, cells, nan_to_null=True)
                return numbers.cast(getattr(pl, _capitalized(column.dtype)))
            ordered = column.dtype == "ordered"
            dtype = (
                pl.Enum(map(str, column.categories or ())) if ordered else dtypes.get(column.dtype)
            )
            return pl.Series(column.name, cells.tolist(), dtype, strict=False)

        return pl.DataFrame(list(map(series, columns, values)))


TABLES: dict[str, type[Table]] = {"numpy": ArrayTable, "pandas": PandasTable, "polars": PolarsTable}


def read_table(X: Any) -> Table:
    """Wrap `X` after checking its shape and dtypes. Its cells are not looked at."""
    table: Table
    if _is_instance(X, "pandas", "DataFrame"):
        table = PandasTable(X)
    elif _is_instance(X, "polars", "DataFrame"):
        table = PolarsTable(X)
    else:
        table = ArrayTable(_as_matrix(X))
    for count, unit in (table.n_rows, "sample"), (table.n_columns, "feature"):
        if count == 0:
            raise ValueError(
                f"X has 0 {unit}(s) (shape={table.data.shape}) while a minimum of 1 is required."
            )
    if table.n_columns > MAX_COLUMNS:
        raise ValueError(
            f"X has {table.n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. Select or "
            "combine columns first, for example with SelectKBest or PCA."
        )
    table.check_dtypes()
    return table


def as_array(data: Any, name: str) -> Array:
    """A dense array in which numbers stay numbers beside text, and masked cells are missing."""
    if issparse(data):
        raise TypeError(f"{name} is sparse, which is not supported. Convert it with .toarray().")
    if _is_instance(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a LazyFrame. Call .collect() on it first.")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length: {error}") from None
    if array.dtype.kind == "U" and not isinstance(data, np.ndarray):
        return np.asarray(data, dtype=object)
    if np.ma.isMaskedArray(data) and array.dtype.kind in "biufUO":
        return np.where(np.ma.getmaskarray(data), np.array(None), array)
    return array


def _as_matrix(X: Any) -> Array:
    array = as_array(X, "X")
    if array.ndim != 2:
        raise ValueError(
            f"X must be a 2D array or a data frame; got a {type(X).__name__} of shape "
            f"{array.shape}. Reshape your data with .reshape(-1, 1) if it is a single column, "
            "or .reshape(1, -1) if it is a single row."
        )
    return array


def _is_instance(data: Any, module: str, name: str) -> bool:
    # An object of a library that was never imported cannot exist.
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _numpy_name(dtype: np.dtype) -> str:
    name = dtype.name
    return name if name in NUMBER_DTYPES or name == "bool" else "object"


def _capitalized(dtype: str) -> str:
    """A NumPy dtype's name as Polars and the nullable dtypes of pandas spell it."""
    return dtype.capitalize().replace("Ui", "UI")
