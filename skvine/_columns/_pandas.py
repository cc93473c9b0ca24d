"""pandas frames."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from zoneinfo import ZoneInfo

import numpy as np

from .._utils.typing import Array
from ._arrow import ArrowTable, arrow_array
from ._column import Column
from ._filling import merged_levels
from ._names import Header, plain_label
from ._raw import NUMBER_DTYPES, RawColumn, capitalized, read_array
from ._table import Data, Table
from ._times import ZONE_LIBRARIES, Clock, numpy_clock, period_seconds, zone_name
from ._values import Label, Subject, is_instance, is_interval


class PandasTable(Table):
    """A pandas data frame."""

    container = "pandas"

    @property
    def header(self) -> Header | None:
        index = self.data.columns
        if index.name is None and all(isinstance(name, str) for name in index):
            return None
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        return Header(
            tuple(tuple(map(plain_label, level)) for level in levels),
            tuple(str(getattr(level, "categories", level).dtype) for level in levels),
            tuple(map(plain_label, index.names)),
        )

    def first_lines(self, n_rows: int) -> list[list[object]]:
        lines, index = super().first_lines(n_rows), self.data.index[:n_rows]
        if any(index.names) or index.dtype.kind != "O":
            return lines
        # read_csv puts the fields that its header has no names for in the index.
        fields = (key if isinstance(key, tuple) else [key] for key in index)
        return [[*first, *line] for first, line in zip(fields, lines, strict=True)]

    def _rows(self, rows: Array) -> Data:
        return self.data.iloc[rows]

    def series(self) -> Iterator[Data]:
        return (series for _, series in self.data.items())

    @staticmethod
    def read(series: Data, subject: Subject) -> RawColumn:
        import pandas as pd

        dtype = series.dtype
        if isinstance(dtype, np.dtype):
            raw = read_array(series.to_numpy(), subject)
            if raw.values.dtype == object and pd.api.types.infer_dtype(series) == "interval":
                return PandasTable.read(pd.Series(pd.array(series.tolist())), subject)
            return raw
        if isinstance(dtype, pd.SparseDtype):
            raise TypeError(f"{subject} is sparse. Convert it with .sparse.to_dense().")
        if isinstance(dtype, pd.ArrowDtype):
            return ArrowTable.read(series.array.__arrow_array__(), subject)
        if isinstance(dtype, pd.CategoricalDtype):
            return _read_categorical(series, subject)
        if isinstance(dtype, pd.IntervalDtype):
            return replace(_read_categorical(series.astype("category"), subject), dtype="interval")
        if isinstance(dtype, pd.DatetimeTZDtype):
            times = series.dt.tz_convert(None).to_numpy()
            clock = numpy_clock(times.dtype, zone_name(dtype.tz))
            if (library := type(dtype.tz).__module__.partition(".")[0]) in ZONE_LIBRARIES:
                clock = replace(clock, zone_library=library)
            return replace(read_array(times, subject), clock=clock)
        if isinstance(dtype, pd.PeriodDtype):
            periods = pd.PeriodIndex(series)
            clock = Clock("period", periods.freqstr)
            return RawColumn(subject, period_seconds(periods), "time", clock=clock)
        name = "object"
        if isinstance(dtype, pd.StringDtype):
            name = "str" if dtype.name == "str" else f"string[{dtype.storage}]"
        elif dtype.kind in "iuf":
            name = capitalized(dtype.numpy_dtype.name)
        values = series.to_numpy(dtype=object, na_value=None)
        return RawColumn(subject, values, "boolean" if dtype.kind == "b" else name)

    @staticmethod
    def build(columns: Sequence[Column], values: Sequence[Array]) -> Data:
        import pandas as pd

        frame = pd.DataFrame(dict(enumerate(map(_build_series, columns, values))))
        return frame.set_axis([column.name for column in columns], axis=1)

    def with_columns(self, series: Mapping[int, Data]) -> Data:
        frame = self.data.copy()
        for index, own in series.items():
            frame.isetitem(index, own.set_axis(frame.index).copy())
        return frame

    def with_flags(self, flags: Mapping[str, Array]) -> Data:
        import pandas as pd

        # scikit-learn refuses names of which only some are text.
        frame = self.data.set_axis(self.data.columns.to_flat_index().map(str), axis=1)
        return pd.concat([frame, pd.DataFrame(flags, index=frame.index)], axis=1)

    @staticmethod
    def _joined(old: Data, new: Data, order: Array) -> Data:
        import pandas as pd

        if isinstance(old.dtype, pd.CategoricalDtype):
            known, ranked = old.cat.categories, getattr(new.dtype, "categories", ())
            levels = merged_levels(known.tolist(), new.tolist(), list(ranked))
            if len(levels) > len(known):
                typed = pd.Index(levels)
                with suppress(TypeError, ValueError):
                    if typed.astype(known.dtype).tolist() == levels:
                        typed = typed.astype(known.dtype)
                old = old.cat.set_categories(typed)
            codes = np.append(old.cat.codes, old.cat.categories.get_indexer(new.tolist()))
            return pd.Series(pd.Categorical.from_codes(codes[order], dtype=old.dtype))
        if isinstance(old.dtype, pd.ArrowDtype) and isinstance(new.dtype, pd.ArrowDtype):
            own, other = (series.array.__arrow_array__() for series in (old, new))
            return pd.Series(pd.arrays.ArrowExtensionArray(ArrowTable._joined(own, other, order)))
        with suppress(TypeError, ValueError):
            new = new.astype(old.dtype)
        return pd.concat([old, new]).iloc[order]


def build_header(header: Header) -> Data:
    """The column index that a header describes."""
    import pandas as pd

    levels = list(map(typed_index, header.levels, header.dtypes))
    if len(levels) == 1:
        return levels[0].rename(header.titles[0])
    return pd.MultiIndex.from_arrays(levels, names=header.titles)


def typed_index(labels: Sequence[Label | None], dtype: str) -> Data:
    """An index of a dtype, from labels that hold dates and intervals as their text."""
    import pandas as pd

    typed = pd.api.types.pandas_dtype(dtype)
    if not isinstance(typed, pd.IntervalDtype):
        return pd.Index(labels, dtype=object).astype(typed)
    ends = [str(label)[1:-1].split(", ") if label else [None, None] for label in labels]
    left, right = (typed_index([end[side] for end in ends], str(typed.subtype)) for side in (0, 1))
    return pd.IntervalIndex.from_arrays(left, right, typed.closed)


def spell_scalar(value: object) -> tuple[str, str] | None:
    """The text and dtype of a pandas interval or time, from which `typed_index` makes it again."""
    times = ("Timestamp", "Timedelta", "Period")
    if not (is_interval(value) or any(is_instance(value, "pandas", name) for name in times)):
        return None
    import pandas as pd

    index = pd.Index([value])
    if zone := zone_name(getattr(index, "tz", None)):
        return str(value), f"datetime64[{index.unit}, {zone}]"
    return str(value), str(index.dtype)


def _read_categorical(series: Data, subject: Subject) -> RawColumn:
    import pandas as pd

    categories, codes = series.dtype.categories, series.array.codes
    intervals = str(categories.dtype) if isinstance(categories, pd.IntervalIndex) else None
    raw = None if intervals else PandasTable.read(categories.to_series(), subject)
    if raw and raw.clock:
        return replace(raw, values=np.append(raw.values, np.nan)[codes])
    labels = list(map(str, categories)) if intervals else categories.tolist()
    values = np.fromiter([*labels, None], object)[codes]
    dtype = "ordered" if series.dtype.ordered else "category"
    own = raw.dtype if raw and not raw.arrow else None
    return RawColumn(subject, values, dtype, labels, intervals=intervals, categories_dtype=own)


def _build_series(column: Column, cells: Array) -> Data:
    import pandas as pd

    if column.arrow:
        return pd.Series(pd.arrays.ArrowExtensionArray(arrow_array(column, cells)))
    if column.categories is not None:
        categories = pd.Index(column.categories, dtype=column.categories_dtype)
        labels = pd.Categorical(cells, categories, column.dtype == "ordered")
        if column.intervals is None:
            return labels
        bins = labels.rename_categories(typed_index(column.categories, column.intervals))
        return bins.astype(column.intervals) if column.dtype == "interval" else bins
    if column.clock and column.dtype == "time":
        if column.clock.meaning == "period":
            return pd.Series(cells, dtype=pd.PeriodDtype(column.clock.unit))
        times, zone = pd.Series(cells), _zone(column.clock)
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
    # NumPy's dtypes are applied already, where missing values allow it.
    applied = column.dtype in (*NUMBER_DTYPES, "bool")
    return pd.Series(cells, dtype=cells.dtype if applied else column.dtype)


def _zone(clock: Clock) -> object:
    """A zone from the library that it came from, for pandas will not join those of two."""
    if clock.zone is None or clock.zone[0] in "+-":
        return clock.zone
    if clock.zone_library == "pytz" and find_spec("pytz"):
        import pytz

        return pytz.timezone(clock.zone)
    return ZoneInfo(clock.zone) if clock.zone_library == "zoneinfo" else clock.zone
