"""Polars frames."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from ._column import Column
from ._filling import merged_levels
from ._raw import MOST_DIGITS, NUMBER_DTYPES, RawColumn, capitalized, has_rounded, read_array
from ._table import Data, Table, nested_error
from ._times import Clock, numpy_clock
from ._values import Subject

_DTYPES = {"boolean": "bool", "string": "string", "categorical": "category"}


class PolarsTable(Table):
    """A Polars data frame."""

    container = "polars"

    def series(self) -> Iterator[Data]:
        return self.data.iter_columns()

    @staticmethod
    def read(series: Data, subject: Subject) -> RawColumn:
        dtype = series.dtype
        name = dtype.base_type().__name__.lower()
        if dtype.is_nested():
            raise nested_error(subject, dtype)
        if name in NUMBER_DTYPES:
            numbers = series.to_numpy()
            if dtype.is_integer() and has_rounded(numbers):
                numbers = np.fromiter(series.to_list(), object)
            return RawColumn(subject, numbers, name)
        if name in ("date", "datetime", "duration"):
            times = series.to_numpy()
            clock = numpy_clock(times.dtype, getattr(dtype, "time_zone", None))
            return replace(read_array(times, subject), clock=clock)
        values = np.fromiter(series.to_list(), object)
        if name == "time":
            return replace(read_array(values, subject), dtype="time", clock=Clock("time"))
        if name == "decimal":
            size = dtype.precision or MOST_DIGITS, dtype.scale
            return RawColumn(subject, values, "object", decimal=size)
        if name == "enum":
            return RawColumn(subject, values, "ordered", dtype.categories.to_list())
        # Older versions of Polars have no Categories.
        if name == "categorical" and hasattr(dtype, "categories"):
            own = dtype.categories
            key = None if own.is_global() else (own.name(), own.namespace(), str(own.physical()))
            return RawColumn(subject, values, "category", polars_categories=key)
        if name in _DTYPES:
            return RawColumn(subject, values, _DTYPES[name])
        return read_array(values, subject)

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Data:
        import polars as pl

        dtypes = {"bool": pl.Boolean, "string": pl.String, "category": pl.Categorical}

        def series(column: Column, cells: Array) -> Data:
            if column.dtype in NUMBER_DTYPES:
                number = getattr(pl, capitalized(column.dtype))
                if cells.dtype == object:
                    return pl.Series(column.name, cells.tolist(), number)
                return pl.Series(column.name, cells, nan_to_null=True).cast(number)
            if column.clock and cells.dtype != object:
                times, zone = pl.Series(column.name, cells), column.clock.zone
                return (
                    times.dt.replace_time_zone("UTC").dt.convert_time_zone(zone) if zone else times
                )
            dtype: Data = pl.Time if column.dtype == "time" else dtypes.get(column.dtype)
            if column.decimal and column.decimal[0] <= MOST_DIGITS:
                dtype = pl.Decimal(*column.decimal)
            if column.dtype == "ordered":
                dtype = pl.Enum(map(str, column.categories or ()))
            if dtype is pl.Categorical and column.polars_categories and hasattr(pl, "Categories"):
                name, namespace, physical = column.polars_categories
                dtype = pl.Categorical(pl.Categories(name, namespace, getattr(pl, physical)))
            return pl.Series(column.name, cells.tolist(), dtype, strict=False)

        return pl.DataFrame(list(map(series, columns, values)))

    def with_columns(self, series: Mapping[int, Data]) -> Data:
        return self.data.with_columns(own.alias(self.names[k]) for k, own in series.items())

    def with_flags(self, flags: Mapping[str, Array]) -> Data:
        import polars as pl

        return self.data.hstack(pl.DataFrame(dict(flags)))

    @staticmethod
    def _joined(old: Data, new: Data, order: Array) -> Data:
        import polars as pl

        if isinstance(old.dtype, pl.Enum):
            ranked = new.dtype.categories.to_list() if isinstance(new.dtype, pl.Enum) else []
            new = new.cast(pl.String)
            levels = merged_levels(old.dtype.categories.to_list(), new.to_list(), ranked)
            old = old.cast(pl.String).cast(pl.Enum(levels))
        elif isinstance(new.dtype, pl.Enum | pl.Categorical):
            new = new.cast(pl.String)
        cast = new.cast(old.dtype, strict=False)
        if cast.null_count() or (old.dtype.is_integer() and (cast != new).any()):
            old, cast = old.cast(new.dtype), new
        return pl.concat([old, cast]).gather(order)
