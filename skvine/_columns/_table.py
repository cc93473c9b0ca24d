"""One view of the user's data, and its form for arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._utils.typing import Array
from ._column import Column
from ._filling import cells_like
from ._names import Header, Name
from ._raw import RawColumn, has_rounded, read_array
from ._values import Subject, as_numbers, factorize, holds_numbers, holds_text, refuse_complex

# An array, a frame or a series. Their libraries are optional, so no type can name them.
Data: TypeAlias = Any
_OBJECT = np.dtype(object)


class Table(ABC):
    """The user's data, unconverted. A subclass reads and builds one kind of container."""

    container: ClassVar[str]

    def __init__(self, data: Data, rows: Array | None = None) -> None:
        self.data = data
        self.n_rows: int = data.shape[0]
        self.n_columns: int = data.shape[1]
        # Where these rows are in the user's table, for messages.
        self._positions = rows

    @property
    def names(self) -> list[Hashable]:
        """The columns' names."""
        return list(self.data.columns)

    @property
    def header(self) -> Header | None:
        """The names, if there is more to them than text."""
        return None

    @property
    def labels(self) -> list[Name]:
        """The names as a parameter refers to them."""
        return header.names if (header := self.header) else [str(name) for name in self.names]

    def take(self, rows: slice | Array) -> Table:
        """The rows that a slice, a mask or an array of positions selects."""
        chosen = np.arange(self.n_rows)[rows]
        positions = chosen if self._positions is None else self._positions[chosen]
        return type(self)(self._rows(chosen), positions)

    def columns(self) -> Iterator[RawColumn]:
        """Each column in turn."""
        for name, series in zip(self.names, self.series(), strict=True):
            yield self.read(series, Subject(f"Column {name!r}", self._positions))

    def column(self, index: int) -> RawColumn:
        """One column, whatever the others hold."""
        return self.read(list(self.series())[index], Subject(f"Column {self.names[index]!r}"))

    def as_codes(self) -> tuple[list[Array], list[bool]]:
        """Numbers that tell each column's cells apart, and which columns hold labels."""
        raws = list(self.columns())
        labelled = [not holds_numbers(raw.values) for raw in raws]
        return [
            factorize(raw.values, raw.subject)[0] if labels else _distinct_numbers(raw)
            for raw, labels in zip(raws, labelled, strict=True)
        ], labelled

    def first_lines(self, n_rows: int) -> list[list[object]]:
        """The first rows, as the fields of a file's lines."""
        columns = [raw.values.tolist() for raw in self.take(slice(n_rows)).columns()]
        return list(map(list, zip(*columns, strict=True)))

    def filled(self, columns: Sequence[Column], matrix: Array) -> dict[int, Data]:
        """Each column with the numbers of `matrix` in its empty cells, and the rest untouched."""
        filled = {}
        parts = zip(columns, self.columns(), self.series(), matrix.T, strict=True)
        for index, (column, raw, series, x) in enumerate(parts):
            empty = column.is_empty(raw) & ~np.isnan(x)
            # A column of nothing may have any dtype.
            if empty.all():
                filled[index] = self._new_series(column, column.decode(x))
            elif empty.any():
                order = np.where(empty, self.n_rows + empty.cumsum() - 1, np.arange(self.n_rows))
                new = self._new_series(*cells_like(column, raw, x[empty]))
                filled[index] = self._joined(series, new, order)
            else:
                filled[index] = series
        return filled

    @abstractmethod
    def with_columns(self, series: Mapping[int, Data]) -> Data:
        """A copy of the data, with other columns at some positions."""

    @abstractmethod
    def with_flags(self, flags: Mapping[str, Array]) -> Data:
        """The data with further columns of booleans, by name."""

    def _new_series(self, column: Column, cells: Array) -> Data:
        return next(type(self)(self.build([column], [cells])).series())

    @staticmethod
    @abstractmethod
    def _joined(old: Data, new: Data, order: Array) -> Data:
        """Some cells of two columns set end to end, in the old one's dtype if that holds them."""

    def _rows(self, rows: Array) -> Data:
        return self.data[rows]

    @abstractmethod
    def series(self) -> Iterator[Data]:
        """Each column, in the container's own type."""

    @staticmethod
    @abstractmethod
    def read(series: Data, subject: Subject) -> RawColumn:
        """One column of the container's own type."""

    @staticmethod
    @abstractmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Data:
        """A container of the results of `Column.decode`."""


class ArrayTable(Table):
    """A NumPy array, or anything that converts to one."""

    container = "numpy"

    @property
    def names(self) -> list[Hashable]:
        return [f"x{index}" for index in range(self.n_columns)]

    def series(self) -> Iterator[Array]:
        if self.data.dtype.kind == "c":
            # One complex cell gives every column that dtype, so name the column that has it.
            index = self.data.imag.any(axis=0).argmax()
            refuse_complex(self.data[:, index], Subject(f"Column 'x{index}'", self._positions))
        return iter(self.data.T)

    @staticmethod
    def read(series: Array, subject: Subject) -> RawColumn:
        return read_array(series, subject)

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Array:
        return np.column_stack(values)

    def with_columns(self, series: Mapping[int, Array]) -> Array:
        columns = [series.get(index, own) for index, own in enumerate(self.data.T)]
        dtype = _common_dtype(self.data, *columns)
        return np.column_stack([_cast(own, dtype) for own in columns])

    def with_flags(self, flags: Mapping[str, Array]) -> Array:
        marks = np.column_stack(list(flags.values()))
        beside_numbers = self.data.dtype.kind in "biuf"
        return np.hstack([self.data if beside_numbers else _cast(self.data, _OBJECT), marks])

    @staticmethod
    def _joined(old: Array, new: Array, order: Array) -> Array:
        if old.dtype.kind == "U" and holds_text(new):
            new = new.astype(str)
        dtype = _common_dtype(old, new)
        return np.concatenate([_cast(old, dtype), _cast(new, dtype)])[order]


def _distinct_numbers(raw: RawColumn) -> Array:
    """The numbers, or their ranks where floats would make long integers equal."""
    numbers = as_numbers(raw.values, raw.subject)
    if raw.values.dtype.kind == "f" or not has_rounded(numbers):
        return numbers
    return np.where(np.isnan(numbers), np.nan, factorize(raw.values, raw.subject)[0])


def _common_dtype(old: Array, *new: Array) -> np.dtype:
    """Floats keep their precision, and nothing is turned into text."""
    kinds = {own.dtype.kind for own in new}
    if old.dtype.kind == "f" and kinds <= set("biuf"):
        return old.dtype
    # Times keep their unit, which may reach further than a finer one.
    if old.dtype.kind in "mM" and kinds == {old.dtype.kind}:
        return old.dtype
    return np.result_type(old, *new) if kinds == {old.dtype.kind} else _OBJECT


def _cast(array: Array, dtype: np.dtype) -> Array:
    """As `astype`, which would make integers of times that are finer than Python's."""
    if dtype.kind == "O" and array.dtype.kind in "mM":
        return np.fromiter(array.flat, object).reshape(array.shape)
    return array.astype(dtype)


def nested_error(subject: Subject, dtype: object) -> TypeError:
    """The error for a column of lists or records."""
    return TypeError(f"{subject} holds {dtype}. Give each value its own column.")
