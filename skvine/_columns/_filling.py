"""The cells for a column's missing values, in the form of its known cells."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._utils.checks import is_integer
from .._utils.typing import Array
from ._column import Column
from ._date_text import DateFormat
from ._raw import RawColumn, read_dates
from ._thousands import find_notation, spell_number
from ._values import factorize, holds_text, is_missing

_Level = TypeVar("_Level")


def cells_like(column: Column, raw: RawColumn, numbers: Array) -> tuple[Column, Array]:
    """Cells that can stand beside those of `raw`, and a column that describes them.

    They differ from those of `column.decode` where one table holds as text, or as decimals, what
    the other does not.
    """
    plain = Column(column.name, "ignored", dtype="object")
    as_text = holds_text(raw.values)
    if column.clock and (as_text or (column.clock.format and raw.clock)):
        return _times_like(column, raw, numbers, plain)
    if column.levels is not None or column.clock:
        return column, column.decode(numbers)
    if as_text:
        notation = column.notation or find_notation(set(raw.values))
        cells = replace(column, decimal=None).decode(numbers)
        return plain, np.array([spell_number(cell, notation) for cell in cells], dtype=object)
    if raw.decimal:
        column = replace(plain, kind=column.kind, decimal=raw.decimal, arrow=raw.arrow)
    elif raw.dtype == "object" and _holds_integers(raw.values) and not np.any(numbers % 1):
        return plain, np.fromiter(map(int, numbers), object)
    elif column.decimal:
        column = Column(column.name, column.kind)
    return column, column.decode(numbers)


def merged_levels(
    own: Sequence[_Level], used: Sequence[_Level], order: Sequence[_Level]
) -> list[_Level]:
    """A dtype's `own` categories, with each further one that is `used` in its place in `order`."""
    levels, places = list(own), {level: place for place, level in enumerate(order)}
    for level in sorted(set(used).difference(own), key=lambda x: (places.get(x, 0), str(x))):
        place = places.get(level, len(order))
        later = (k for k, other in enumerate(levels) if places.get(other, -1) > place)
        levels.insert(next(later, len(levels)), level)
    return levels


def _holds_integers(cells: Array) -> bool:
    return all(is_integer(cell) or is_missing(cell) for cell in cells)


def _is_written_in(form: DateFormat, text: str) -> bool:
    """A period's spelling is all in its text, so it must agree letter for letter."""
    moment = form.parse(text)
    return moment is not None and (not form.period or form.spell(moment) == text.strip())


def _times_like(
    column: Column, raw: RawColumn, numbers: Array, plain: Column
) -> tuple[Column, Array]:
    fitted = column.clock
    assert fitted is not None
    seconds = fitted.moments(column.seconds(numbers))
    if raw.clock:
        clock = replace(raw.clock, step=min(fitted.step, 1e-6))
        column = replace(plain, kind="continuous", dtype=raw.dtype, clock=clock, arrow=raw.arrow)
        return column, column.decode(seconds)
    codes, labels = factorize(raw.values, raw.subject)
    own = fitted.format
    # A few dates tell less of their format than those of `fit` did.
    if not (own and all(_is_written_in(own, str(label)) for label in labels)):
        with suppress(ValueError):
            if (dates := read_dates(raw, codes, labels)) and dates.clock:
                zone = dates.clock.zone or fitted.zone
                return plain, replace(dates.clock, zone=zone).write(seconds, as_objects=True)
    cells = replace(column, dtype="object").decode(numbers)
    return plain, np.array(list(map(str, cells)), dtype=object)
