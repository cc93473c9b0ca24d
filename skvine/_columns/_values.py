"""Raw cells as numbers or as labels. `subject` is what an error calls the column."""

import datetime
import math
import sys
from collections.abc import Iterable
from decimal import Decimal
from numbers import Complex, Real
from typing import Any, TypeAlias

import numpy as np

from .._utils.typing import Array

Label: TypeAlias = bool | int | float | str

_DATES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def date_error(subject: str) -> TypeError:
    """The error for dates, times and durations."""
    return TypeError(
        f"{subject} holds dates or times. Convert them to numbers, such as the days since a "
        "start date or the month."
    )


def complex_error(subject: str) -> ValueError:
    """The error for complex numbers."""
    return ValueError(
        f"Complex data not supported: {subject} holds complex numbers. Use their real and "
        "imaginary parts as separate columns."
    )


def check_kind(kind: str, subject: str) -> None:
    """Refuse the kinds of NumPy dtype that hold neither real numbers nor labels."""
    if kind in "mM":
        raise date_error(subject)
    if kind == "c":
        raise complex_error(subject)


def as_label(cell: Any, subject: str) -> Label | None:
    """A cell as a plain Python value, or None if it is missing."""
    if isinstance(cell, str):
        return str(cell) if cell.strip() else None
    pandas = sys.modules.get("pandas")
    if cell is None or (pandas and (cell is pandas.NA or cell is pandas.NaT)):
        return None
    if isinstance(cell, _DATES) or (pandas and isinstance(cell, pandas.Period)):
        raise date_error(subject)
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, int | np.integer):
        return int(cell)
    if isinstance(cell, Real | Decimal):
        if math.isinf(cell):
            raise _infinity_error(subject)
        return None if math.isnan(cell) else float(cell)
    if isinstance(cell, Complex):
        raise complex_error(subject)
    if pandas and isinstance(cell, pandas.Interval):
        return str(cell)
    raise _type_error(cell, subject)


def factorize(values: Array, subject: str) -> tuple[Array, list[Label]]:
    """Each row's code, or -1 if it is missing, and the labels in order of first appearance."""
    cells: dict[Any, int] = {}
    positions = []
    for cell in values.tolist():
        try:
            positions.append(cells.setdefault(cell, len(cells)))
        except TypeError:
            raise _type_error(cell, subject) from None
    labels: dict[Label, int] = {}
    cleaned = (as_label(cell, subject) for cell in cells)
    codes = [-1 if label is None else labels.setdefault(label, len(labels)) for label in cleaned]
    return np.array(codes, dtype=np.intp)[positions], list(labels)


def parse_number(label: Label) -> float | None:
    """The number that a label spells, if any."""
    # Python reads "1_2" as twelve; no data file means that.
    if isinstance(label, str) and "_" in label:
        return None
    try:
        return float(label)
    except ValueError:
        return None
    except OverflowError:
        return math.inf


def holds_numbers(values: Array) -> bool:
    """Whether the cells are plain numbers, which need no look one by one."""
    if values.dtype == object:
        return set(map(type, values)) <= {float, int, type(None), np.float64}
    return values.dtype.kind in "iuf"


def as_numbers(values: Array, subject: str) -> Array:
    """Finite floats, with NaN for a missing cell. May share memory with `values`."""
    if values.dtype == bool or holds_numbers(values):
        try:
            numbers = values.astype(float, copy=False)
        except OverflowError:
            raise _infinity_error(subject) from None
    else:
        codes, labels = factorize(values, subject)
        parsed = [parse_number(label) for label in labels]
        if None in parsed:
            raise ValueError(
                f"{subject} must hold numbers, but has {labels[parsed.index(None)]!r}. Write "
                "numbers with a decimal point and no unit, and leave missing values empty."
            )
        numbers = np.array([*parsed, np.nan])[codes]
    if np.isinf(numbers).any():
        raise _infinity_error(subject)
    return numbers


def listed(items: Iterable[Any], most: int = 5) -> str:
    """The first few items, for a message."""
    items = list(items)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(repr, items[:most])) + rest


def _infinity_error(subject: str) -> ValueError:
    return ValueError(
        f"{subject} contains infinity or a value too large for float64. Replace it with a "
        "finite number, or treat it as missing."
    )


def _type_error(cell: Any, subject: str) -> TypeError:
    return TypeError(
        f"{subject} holds a value of type {type(cell).__name__}, but each cell of the argument "
        "must be a string or a real number. Convert or drop the column."
    )
