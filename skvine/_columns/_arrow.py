"""Arrow tables, and the Arrow arrays behind pandas columns."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from ._column import Column
from ._raw import RawColumn, read_array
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

    def _series(self) -> Iterator[Data]:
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
            return RawColumn(subject, array.to_numpy(False), name, arrow=(str(dtype),))
        if pa.types.is_decimal(dtype):
            numbers = np.array(array.to_pylist(), dtype=float)
            return RawColumn(subject, numbers, "float64", arrow=(str(dtype),))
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
        try:
            new = new.cast(old.type)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            old = old.cast(new.type)
        both = pa.concat_arrays([old, new])
        plain = both.cast(pa.large_string()) if both.type == "string_view" else both
        return plain.take(order).cast(both.type)


def _whole(series: Data) -> Data:
    """One array, which also gives the chunks of a dictionary one set of categories."""
    return series.combine_chunks() if hasattr(series, "combine_chunks") else series


def arrow_array(column: Column, cells: Array) -> Data:
    """The result of `Column.decode`, in the Arrow type that the column had."""
    import pyarrow as pa

    if not column.arrow:
        return pa.array(cells, from_pandas=True)
    alias, *index = column.arrow
    if decimal := re.fullmatch(r"decimal(32|64|128|256)\((\d+), (-?\d+)\)", alias):
        precision, scale = int(decimal[2]), int(decimal[3])
        dtype = getattr(pa, f"decimal{decimal[1]}")(precision, scale)
        largest = 10.0 ** (precision - scale) * (1 - 10.0 ** -min(precision, 15))
        numbers = cells.astype(float).clip(-largest, largest)
        return pa.array(numbers, from_pandas=True).cast(dtype)
    dtype = pa.type_for_alias(alias)
    if column.clock and column.clock.zone:
        dtype = pa.timestamp(column.clock.unit, column.clock.zone)
    if column.categories is None or not index:
        if cells.dtype == object:
            return pa.array(cells.tolist(), dtype)
        return pa.array(cells, from_pandas=True).cast(dtype)
    code_of = {category: code for code, category in enumerate(column.categories)}
    codes = pa.array(list(map(code_of.get, cells.tolist())), pa.type_for_alias(index[0]))
    categories = pa.array(column.categories, dtype)
    return pa.DictionaryArray.from_arrays(codes, categories, ordered=column.dtype == "ordered")
