"""Find the reader for whatever the user passed."""

from collections import Counter

import numpy as np
from scipy.sparse import issparse

from .._utils.limits import check_columns
from .._utils.text import quoted
from .._utils.typing import Array
from ._arrow import ArrowTable
from ._misread import refuse_misread
from ._pandas import PandasTable
from ._polars import PolarsTable
from ._raw import RawColumn
from ._table import ArrayTable, Data, Table
from ._values import Subject, is_instance

TABLES: dict[str, type[Table]] = {
    table.container: table for table in (ArrayTable, PandasTable, PolarsTable, ArrowTable)
}
# Taking the target out of such a file leaves no feature.
_ONE_COLUMN = " If its file was read as one column, check the separator (sep) and any title row."


def read_table(X: Data) -> Table:
    """Wrap `X` after checking its shape, and that it is not a misread file."""
    table = as_table(X)
    for count, unit in (table.n_rows, "sample"), (table.n_columns, "feature"):
        if count == 0:
            raise ValueError(
                f"X has 0 {unit}(s) (shape={table.data.shape}) while a minimum of 1 is required."
                f"{_ONE_COLUMN if table.n_rows and table.container != 'numpy' else ''}"
            )
    check_columns("X", table.n_columns)
    refuse_misread(table)
    return table


def as_frame(data: Data) -> Table | None:
    """The view of a data frame; None for anything else."""
    if is_instance(data, "pandas", "DataFrame"):
        return PandasTable(data)
    if is_instance(data, "polars", "DataFrame"):
        return PolarsTable(data)
    if is_instance(data, "pyarrow", "Table") or is_instance(data, "pyarrow", "RecordBatch"):
        return ArrowTable(data)
    return None


def feature_names(X: Data) -> list[str] | None:
    """The columns' names if all are text, which is scikit-learn's rule for `feature_names_in_`.

    A frame of a library that has no reader here is read as an array, but its names count.
    """
    names = frame.names if (frame := as_frame(X)) else list(getattr(X, "columns", ()))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(
            f"X must have unique column names, but repeats {quoted(repeated)}. Rename or drop the "
            "other columns of that name."
        )
    text = [name for name in names if type(name) is str]
    if 0 < len(text) < len(names):
        raise TypeError(
            "Feature names are only supported if all input features have string names, but X also "
            f"has {quoted([name for name in names if type(name) is not str])}. Convert them all, "
            "with X.columns = X.columns.astype(str)."
        )
    return text or None


def read_series(data: Data, subject: Subject) -> RawColumn | None:
    """A series, or the only column of a frame; None for anything else."""
    if frame := as_frame(data):
        return next(frame.columns()) if frame.n_columns == 1 else None
    if any(is_instance(data, "pandas", name) for name in ("Series", "Index", "Categorical")):
        import pandas as pd

        series = pd.Series(data)
        return None if hasattr(series, "sparse") else PandasTable.read(series, subject)
    if is_instance(data, "polars", "Series"):
        return PolarsTable.read(data, subject)
    if is_instance(data, "pyarrow", "Array") or is_instance(data, "pyarrow", "ChunkedArray"):
        return ArrowTable.read(data, subject)
    return None


def as_array(data: Data, name: str) -> Array:
    """A dense array in which numbers stay numbers beside text, and masked cells are missing."""
    if issparse(data):
        raise TypeError(f"{name} is sparse, which is not supported. Convert it with .toarray().")
    if is_instance(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a LazyFrame. Call .collect() on it first.")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length: {error}") from None
    if array.dtype.kind == "U" and not isinstance(data, np.ndarray):
        return np.asarray(data, dtype=object)
    if np.ma.isMaskedArray(data) and array.dtype.kind == "f":
        return data.filled(np.nan)
    if np.ma.isMaskedArray(data) and array.dtype.kind in "biuUO":
        return np.where(np.ma.getmaskarray(data), np.array(None), array)
    if np.ma.isMaskedArray(data) and array.dtype.kind in "mM":
        return np.where(np.ma.getmaskarray(data), np.array("NaT", array.dtype), array)
    return array


def as_table(X: Data) -> Table:
    """The view of a data frame, or of anything else as a 2D array."""
    if frame := as_frame(X):
        return frame
    array = as_array(X, "X")
    if array.ndim != 2:
        raise ValueError(
            f"X must be a 2D array or a data frame; got a {type(X).__name__} of shape "
            f"{array.shape}. Reshape your data with .reshape(-1, 1) if it is a single column, "
            "or .reshape(1, -1) if it is a single row."
        )
    return ArrayTable(array)
