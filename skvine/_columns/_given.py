"""The conditions on draws: a table of values to hold fixed, and a mask of rows to keep."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array
from ._column import Column
from ._raw import RawColumn
from ._reading import TABLES, as_array, as_frame, read_series
from ._schema import Schema
from ._table import ArrayTable, Data, Table
from ._values import Subject, holds_text


@dataclass(frozen=True)
class Given:
    """`places` holds the position in the `schema` of each of the `table`'s columns."""

    schema: Schema
    table: Table
    places: tuple[int, ...]

    @classmethod
    def read(cls, schema: Schema, data: Data) -> Given:
        """A frame's columns are found by name. An array must have them all."""
        size = len(schema.columns)
        if table := as_frame(data):
            places = tuple(schema.index(name, "given") for name in table.labels)
            if len(set(places)) < len(places):
                raise ValueError("given has the same column twice; drop one.")
        elif (array := as_array(data, "given")).ndim != 2:
            raise TypeError(
                "given must be a dict from column to value, a data frame, or a 2D array with NaN "
                f"for the values to draw; got a {type(data).__name__}."
            )
        elif array.shape[1] != size:
            raise ValueError(
                f"given has {array.shape[1]} columns, but an array must have all {size}, with NaN "
                "for the values to draw. A data frame may leave columns out."
            )
        else:
            table, places = ArrayTable(array), tuple(range(size))
        if not table.n_rows:
            raise ValueError("given has no rows; leave it out to draw with nothing fixed.")
        return cls(schema, table, places)

    def encode(self) -> Array:
        """The schema's numbers for all columns, with NaN for those to draw."""
        matrix = np.full((self.table.n_rows, len(self.schema.columns)), np.nan)
        for place, raw in zip(self.places, self.table.columns(), strict=True):
            matrix[:, place] = self.schema.columns[place].encode_known(raw)
        return matrix

    def decode(self, matrix: Array, rows: Array) -> Data:
        """Completions of some `rows`, in the container and dtypes of fit, and with their index."""
        data = self.schema.decode(matrix)
        if self.table.container != self.schema.container or self.table.container == "numpy":
            return data
        table, columns = self.table.take(rows), [self.schema.columns[k] for k in self.places]
        if table.container == "pandas":
            data.index = table.data.index
        own = table.filled(columns, matrix[:, self.places])
        drawn = TABLES[table.container](data)
        decoded = list(drawn.columns())
        kept = {
            place: own[k]
            for k, (place, raw) in enumerate(zip(self.places, table.columns(), strict=True))
            if _stays(columns[k], raw, decoded[place])
        }
        return drawn.with_columns(kept)


def _stays(column: Column, given: RawColumn, decoded: RawColumn) -> bool:
    """Whether given cells come back untouched: if they have fit's type, or it would change them.

    Floats would lose an identifier, a spelling, and the last digits of a time or a long integer.
    """
    if column.kind == "ignored":
        return True
    if given.categories is None and _form(given) == _form(decoded):
        return True
    if column.levels is not None:
        return False
    before, after = column.encode(given)[0], column.encode(decoded)[0]
    return bool(np.any(np.abs(before - after) > np.spacing(np.abs(before))))


def _form(raw: RawColumn) -> tuple[object, ...]:
    return raw.dtype, raw.arrow, bool(raw.decimal), bool(raw.clock), holds_text(raw.values)


def read_mask(mask: Data, n_rows: int) -> Array:
    """What `where` returned, as booleans. A comparison with a missing value counts as False."""
    raw = read_series(mask, Subject("The result of where"))
    cells = np.asarray(mask) if raw is None else raw.values
    if cells.dtype == object and all(isinstance(c, bool | np.bool_ | None) for c in cells.flat):
        cells = cells.astype(bool)
    if cells.dtype != bool or cells.shape != (n_rows,):
        raise ValueError(
            f"where must return one True or False for each row, of shape ({n_rows},); got "
            f"{cells.dtype} of shape {cells.shape}. Join several conditions with & or |."
        )
    return cells
