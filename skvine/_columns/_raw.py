"""A column as it came, whatever held it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from .._utils.typing import Array
from ._date_text import find_format
from ._period_text import MONTHS_IN
from ._times import Clock, numpy_clock, read_objects, to_seconds
from ._values import LARGEST_EXACT, Label, Subject, is_missing, refuse_complex

NUMBER_DTYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *(f"float{bits}" for bits in (16, 32, 64)),
)
# The most digits that Arrow's and Polars' usual decimals have.
MOST_DIGITS = 38


@dataclass(frozen=True, eq=False)
class RawColumn:
    """A column's cells, which are seconds if it has a clock. The rest is as in `Column`."""

    subject: Subject
    values: Array
    dtype: str
    categories: Sequence[object] | None = None
    clock: Clock | None = None
    intervals: str | None = None
    arrow: tuple[str, ...] = ()
    decimal: tuple[int, int] | None = None
    categories_dtype: str | None = None
    polars_categories: tuple[str, str, str] | None = None


def read_array(values: Array, subject: Subject) -> RawColumn:
    """A column that NumPy holds."""
    refuse_complex(values, subject)
    if values.dtype.kind in "mM":
        return RawColumn(subject, to_seconds(values), "time", clock=numpy_clock(values.dtype))
    if values.dtype == object and (times := read_objects(values, subject)):
        return RawColumn(subject, times[0], "object", clock=times[1])
    if values.dtype == object and (decimal := _decimal_type(values)):
        return RawColumn(subject, values, "object", decimal=decimal)
    name = values.dtype.name
    return RawColumn(subject, values, name if name in (*NUMBER_DTYPES, "bool") else "object")


def read_dates(raw: RawColumn, codes: Array, labels: list[Label]) -> RawColumn | None:
    """A column of text as times, if it holds dates. `codes` and `labels` are its own."""
    texts = list(map(str, labels))
    if (form := find_format(texts, raw.subject)) is None:
        return None
    times = read_objects(np.fromiter(map(form.parse, texts), object), raw.subject)
    assert times is not None
    clock = replace(times[1], unit="M" if form.period in MONTHS_IN else "us", format=form)
    # Any date may be drawn, so a categorical's text comes back as plain text.
    dtype = "object" if raw.dtype in ("category", "ordered") else raw.dtype
    seconds = np.append(times[0], np.nan)[codes]
    return replace(raw, values=seconds, dtype=dtype, categories=None, clock=clock)


def has_rounded(numbers: Array) -> bool:
    """Whether floats that were made of integers may have lost digits."""
    return numbers.dtype.kind == "f" and bool(np.any(np.abs(numbers) >= LARGEST_EXACT))


def _decimal_type(cells: Array) -> tuple[int, int] | None:
    """The precision and the scale of an array of decimals."""
    if Decimal not in set(map(type, cells)):
        return None
    known = [cell for cell in cells if not is_missing(cell)]
    if not known or not all(isinstance(cell, Decimal) and cell.is_finite() for cell in known):
        return None
    scale = min(max(0, *(-cell.as_tuple().exponent for cell in known)), 10 * MOST_DIGITS)
    return MOST_DIGITS + scale, scale


def capitalized(dtype: str) -> str:
    """A NumPy dtype's name as Polars and the nullable dtypes of pandas spell it."""
    return dtype.capitalize().replace("Ui", "UI")
