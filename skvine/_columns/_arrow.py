"""Arrow tables, and the Arrow arrays behind pandas columns."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from ._column import Column
from ._filling import merged_levels
from ._raw import RawColumn, has_rounded, read_array
from ._table import Data, Table, nested_error
from ._times import numpy_clock
from ._values import Subject


class ArrowTable(Table):
    """A pyarrow table or record batch."""

    container = "arrow"

    @property
    def names(self) -> list[Hashable]:
        return list(self.data.schema.names)

    def _rows(self, rows: Array) -> Data:
        import pyarrow as pa

        # Arrow cannot take rows from a column of string views, but it can slice one.
        if len(rows) and (np.diff(rows) == 1).all():
            return self.data.slice(rows[0], len(rows))
        plain = [
            field.with_type(pa.large_string()) if field.type == "string_view" else field
            for field in self.data.schema
        ]
        return self.data.cast(pa.schema(plain)).take(rows)

    def series(self) -> Iterator[Data]:
        return iter(self.data.columns)

    @staticmethod
    def read(series: Data, subject: Subject) -> RawColumn:
        import pyarrow as pa

        array = _whole(series)
        dtype = array.type
        if pa.types.is_dictionary(dtype):
            raw = ArrowTable.read(array.dictionary_decode(), subject)
            if raw.clock:
                return raw
            return replace(
                raw,
                values=np.fromiter(array.to_pylist(), object),
                dtype="ordered" if dtype.ordered else "category",
                categories=array.dictionary.to_pylist(),
                arrow=(*raw.arrow, str(dtype.index_type)),
            )
        if pa.types.is_nested(dtype):
            raise nested_error(subject, dtype)
        if pa.types.is_integer(dtype) or pa.types.is_floating(dtype):
            name = np.dtype(dtype.to_pandas_dtype()).name
            numbers = array.to_numpy(False)
            if pa.types.is_integer(dtype) and has_rounded(numbers):
                numbers = np.fromiter(array.to_pylist(), object)
            return RawColumn(subject, numbers, name, arrow=(str(dtype),))
        if pa.types.is_decimal(dtype):
            cells, size = np.fromiter(array.to_pylist(), object), (dtype.precision, dtype.scale)
            return RawColumn(subject, cells, "object", arrow=(str(dtype),), decimal=size)
        if pa.types.is_timestamp(dtype):
            times = array.to_numpy(False)
            clock, alias = numpy_clock(times.dtype, dtype.tz), f"timestamp[{dtype.unit}]"
            return replace(read_array(times, subject), clock=clock, arrow=(alias,))
        native = pa.types.is_duration(dtype)
        cells = array.to_numpy(False) if native else np.fromiter(array.to_pylist(), object)
        return replace(read_array(cells, subject), arrow=(str(dtype),))

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Data:
        import pyarrow as pa

        return pa.table(list(map(arrow_array, columns, values)), [c.name for c in columns])

    def with_columns(self, series: Mapping[int, Data]) -> Data:
        table = self.data
        for index, own in series.items():
            field = table.schema.field(index).with_type(own.type)
            own = own if type(own) is type(table.column(index)) else _whole(own)
            table = table.set_column(index, field, own)
        return table

    def with_flags(self, flags: Mapping[str, Array]) -> Data:
        import pyarrow as pa

        table = self.data
        for name, values in flags.items():
            table = table.append_column(name, pa.array(values))
        return table

    @staticmethod
    def _joined(old: Data, new: Data, order: Array) -> Data:
        import pyarrow as pa

        old, new = _whole(old), _whole(new)
        if pa.types.is_dictionary(old.type):
            return _joined_dictionary(old, new).take(order)
        try:
            new = new.cast(old.type)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            old = old.cast(new.type, safe=not pa.types.is_floating(new.type))
        both = pa.concat_arrays([old, new])
        plain = both.cast(pa.large_string()) if both.type == "string_view" else both
        return plain.take(order).cast(both.type)


def _joined_dictionary(old: Data, new: Data) -> Data:
    import pyarrow as pa

    order = new.dictionary.to_pylist() if pa.types.is_dictionary(new.type) else []
    own, cells = old.dictionary.to_pylist(), old.to_pylist() + new.to_pylist()
    levels = merged_levels(own, new.to_pylist(), order)
    code_of = {level: code for code, level in enumerate(levels)}
    index = old.type.index_type
    index = index if len(levels) <= np.iinfo(index.to_pandas_dtype()).max else pa.int32()
    codes = pa.array(list(map(code_of.get, cells)), index)
    values = pa.array(levels, old.type.value_type)
    return pa.DictionaryArray.from_arrays(codes, values, ordered=old.type.ordered)


def _whole(series: Data) -> Data:
    """One array, which also gives the chunks of a dictionary one set of categories."""
    return series.combine_chunks() if hasattr(series, "combine_chunks") else series


def arrow_array(column: Column, cells: Array) -> Data:
    """The result of `Column.decode`, in the Arrow type that the column had."""
    import pyarrow as pa

    if not column.arrow:
        return pa.array(cells, from_pandas=True)
    alias, *index = column.arrow
    if column.decimal and (name := re.match(r"decimal(32|64|128|256)", alias)):
        return pa.array(cells.tolist(), getattr(pa, name[0])(*column.decimal))
    dtype = pa.type_for_alias(alias)
    if column.clock and column.clock.zone and not column.clock.format:
        dtype = pa.timestamp(column.clock.unit, column.clock.zone)
    if column.categories is None or not index:
        if cells.dtype == object:
            return pa.array(cells.tolist(), dtype)
        return pa.array(cells, from_pandas=True).cast(dtype)
    code_of = {category: code for code, category in enumerate(column.categories)}
    codes = pa.array(list(map(code_of.get, cells.tolist())), pa.type_for_alias(index[0]))
    categories = pa.array(column.categories, dtype)
    return pa.DictionaryArray.from_arrays(codes, categories, ordered=column.dtype == "ordered")
