"""A column's cells and their order, where no model says how to read them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from ._raw import RawColumn, read_dates
from ._thousands import find_notation
from ._values import Label, as_numbers, factorize, holds_numbers, holds_text, parse_number


def cells_and_keys(raw: RawColumn) -> tuple[Array, Array]:
    """The cells, with text read as dates or grouped numbers; and floats that sort them, or NaN."""
    if raw.clock:
        clock = replace(raw.clock, format=None).fitted(raw.values)
        as_objects = bool(clock.zone or raw.clock.format) or raw.dtype == "object"
        return clock.write(clock.count(raw.values), as_objects), raw.values
    declared = raw.categories if raw.dtype in ("ordered", "interval") else None
    if not declared and holds_numbers(raw.values):
        return raw.values, raw.values.astype(float)
    codes, labels = factorize(raw.values, raw.subject)
    if not declared and holds_text(raw.values):
        if find_notation(labels):
            return (numbers := as_numbers(raw.values, raw.subject)), numbers
        with suppress(ValueError):
            if dates := read_dates(raw, codes, labels):
                return cells_and_keys(dates)
    places = {label: place for place, label in enumerate(declared or sorted(labels, key=_size))}
    return raw.values, np.array([*(places[label] for label in labels), np.nan])[codes]


def _size(label: Label) -> float:
    """Numbers go by size, whether or not they are held as text, and the rest after them."""
    number = parse_number(label)
    return np.inf if number is None or np.isnan(number) else number
