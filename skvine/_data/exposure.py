"""The parameter `exposure`: a column to which the target's mean is proportional."""

from dataclasses import replace

import numpy as np

from .._columns import Schema, Table
from .._utils.typing import Array
from .dataset import Dataset, Exposures


def read_exposures(schema: Schema, table: Table, index: int, used: Array | bool = True) -> Array:
    """The exposures of all rows, of which those that are `used` must be sound."""
    column, raw = schema.columns[index], table.column(index)
    if column.levels is not None or (column.clock and column.clock.meaning != "duration"):
        raise ValueError(
            f"exposure must be a column of numbers or durations, but column {column.name!r} holds "
            f"{'labels' if column.levels else 'dates'}."
        )
    values = column.encode(raw)[0]
    if len(wrong := np.flatnonzero(~(values >= 0) & used)):
        fault = "missing" if np.isnan(values[wrong[0]]) else f"negative ({values[wrong[0]]:g})"
        raise ValueError(
            f"The exposure, column {column.name!r}, is {fault} in the row at position {wrong[0]}. "
            "Correct it, or leave the row out."
        )
    return values


def with_exposure(data: Dataset, key: object, table: Table, y: Array, used: Array) -> Dataset:
    """The rows that were exposed, in which that column is no longer a feature.

    `table` and `y` have the user's rows, and `used` marks those of positive weight.
    """
    index = data.schema.index(key, "exposure")
    values, name = read_exposures(data.schema, table, index, used), data.encoder.names[index]
    if len(wrong := np.flatnonzero((y < 0) & used)):
        raise ValueError(
            f"With an exposure the target must be a count or an amount, but it is {y[wrong[0]]:g} "
            f"in the row at position {wrong[0]}. Correct it, or leave the row out."
        )
    if len(wrong := np.flatnonzero((values == 0) & (y > 0) & used)):
        raise ValueError(
            f"The exposure, column {name!r}, is 0 in the row at position {wrong[0]}, whose target "
            f"is {y[wrong[0]]:g}. Correct either, or leave the row out."
        )
    if not data.y.any():
        raise ValueError("With an exposure, some target must be above 0 to show a rate.")
    missing, exposures = data.missing.copy(), values[data.positions]
    missing[:, index] = True
    data = replace(data.without([index]), missing=missing, exposures=Exposures(index, exposures))
    # With no exposure the target is 0 whatever the rate, so such a row tells nothing.
    return data.take(exposures > 0)
