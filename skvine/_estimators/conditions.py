"""A user's conditions on a table's columns, as the numbers that a density takes."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._data.encoder import Encoder
from .._utils.typing import Array
from .._vine.given import Ends, empty_range, read_ends


def read_conditions(name: str, given: Mapping[Hashable, object], encoder: Encoder) -> Ends:
    """The values and ranges in the parameter `name`."""
    schema = encoder.schema

    def encode(index: int, cells: object, is_end: bool) -> Array:
        if is_end and schema.columns[index].kind == "nominal":
            raise ValueError(
                f"{name} has a range for column {schema.names[index]!r}, whose levels have no "
                "order. Give one level."
            )
        return encode_cells(encoder, index, cells, is_end)

    ends = read_ends(name, given, len(schema.columns), schema.index, encode)
    for key, condition in given.items():
        index = schema.index(key, name)
        is_point = (ends.low[:, index] == ends.high[:, index]).any()
        if isinstance(condition, tuple) and is_point and schema.columns[index].kind == "continuous":
            raise ValueError(empty_range(name, key))
    return ends


def encode_cells(encoder: Encoder, index: int, cells: Any, allow_inf: bool) -> Array:
    """One value of a column, or a sequence of them, as the model's numbers."""
    column, array = encoder.schema.columns[index], np.atleast_1d(cells)
    is_plain = column.levels is None and not column.clock and column.kind != "ignored"
    if is_plain and array.dtype.kind in "iuf" and (allow_inf or not np.isinf(array).any()):
        return array.astype(float)

    def number(cell: object) -> float:
        if allow_inf and isinstance(cell, float | np.floating) and np.isinf(cell):
            return float(cell)
        return float(encoder.recode(index, np.array([encoder.schema.encode_value(index, cell)]))[0])

    listed = list(cells) if np.ndim(cells) else [cells[()] if type(cells) is np.ndarray else cells]
    numbers = {cell: number(cell) for cell in dict.fromkeys(listed)}
    return np.array([numbers[cell] for cell in listed])
