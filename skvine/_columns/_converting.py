"""A table as another library's frame, column by column, so that each keeps its values and type."""

from contextlib import suppress

import numpy as np

from ._reading import as_table
from ._table import Data
from ._values import Subject, is_instance, is_missing


def convert(data: Data, library: str) -> Data:
    """`data` as a frame of "pandas" or "polars", whose columns are yet to be named."""
    table = as_table(data)
    # An array of one dtype loses nothing in the library's own hands.
    if table.container == library or (table.container == "numpy" and data.dtype != object):
        return data
    if library == "pandas":
        import pandas as pd

        return pd.DataFrame(dict(enumerate(map(_to_pandas, table.series()))))
    import polars as pl

    columns = []
    for index, series in enumerate(table.series()):
        raw, column = table.read(series, Subject(f"Column {index}")), _to_polars(series)
        if raw.dtype == "ordered" and column.dtype == pl.Categorical:
            column = column.cast(pl.String).cast(pl.Enum(map(str, raw.categories or ())))
        columns.append(column.alias(str(index)))
    return pl.DataFrame(columns)


def _to_pandas(series: Data) -> Data:
    import pandas as pd

    if isinstance(series, np.ndarray):
        return series
    try:
        return series.to_pandas(integer_object_nulls=True)
    except ImportError:  # Polars converts through Arrow.
        exact = series.dtype.is_float() or not (series.null_count() or series.dtype.is_temporal())
        return pd.Series(series.to_numpy() if exact else series.to_list())


def _to_polars(series: Data) -> Data:
    import polars as pl

    if is_instance(series, "pyarrow", "Array") or is_instance(series, "pyarrow", "ChunkedArray"):
        return pl.Series(series)
    # Polars has no periods and no intervals, and would keep only the numbers behind them.
    dtype = series.cat.categories.dtype if hasattr(series, "cat") else series.dtype
    foreign = str(dtype).startswith(("period", "interval"))
    if series.dtype != object and not foreign:
        with suppress(ImportError, TypeError, ValueError):
            return pl.from_pandas(series)
    cells = [None if is_missing(c) and not isinstance(c, str) else c for c in series.tolist()]
    kinds = set(map(type, cells)) - {type(None)}
    with suppress(TypeError, ValueError, OverflowError):
        if not foreign and (len(kinds) <= 1 or kinds == {int, float}):
            return pl.Series(cells, dtype=pl.Float64 if float in kinds else None)
    return pl.Series(cells, dtype=pl.Object)
