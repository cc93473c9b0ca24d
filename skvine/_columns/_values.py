"""Raw cells as numbers or as labels."""

import datetime
import math
import re
import sys
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Complex, Real
from typing import TypeAlias

import numpy as np

from .._utils.typing import Array
from ._thousands import find_notation, parse_grouped

Label: TypeAlias = bool | int | float | str

# Floats hold every whole number up to this one.
LARGEST_EXACT = 2**53
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


@dataclass(frozen=True, eq=False)
class Subject:
    """What a message calls a column. `rows` are the user's positions, if some were left out."""

    text: str
    rows: Array | None = None

    def __str__(self) -> str:
        return self.text

    def at(self, row: int | np.integer) -> str:
        """Where a fault first occurs."""
        return f"first in the row at position {row if self.rows is None else self.rows[row]}"


def is_instance(data: object, module: str, name: str) -> bool:
    """Whether `data` is of an optional library's class, which is not imported to find out."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def is_interval(cell: object) -> bool:
    """Whether a cell is a bin, such as `qcut` makes."""
    return is_instance(cell, "pandas", "Interval")


def is_time_type(cls: type) -> bool:
    """Whether a class holds dates, times, durations or periods."""
    pandas = sys.modules.get("pandas")
    if pandas and cls is type(pandas.NaT):
        return False
    return issubclass(cls, _TIMES) or bool(pandas and issubclass(cls, pandas.Period))


def is_missing(cell: object) -> bool:
    """Whether a cell is None, blank, or any library's NaN."""
    if isinstance(cell, str):
        return not cell.strip()
    if isinstance(cell, Real | Decimal | np.datetime64 | np.timedelta64):
        return bool(cell != cell)
    pandas = sys.modules.get("pandas")
    return cell is None or bool(pandas and (cell is pandas.NA or cell is pandas.NaT))


def is_long(cell: object) -> bool:
    """Whether a cell is a whole number that a float may not hold."""
    return isinstance(cell, int | Decimal) and not -LARGEST_EXACT <= cell <= LARGEST_EXACT


def refuse_complex(values: Array, subject: Subject) -> None:
    """Refuse a column of complex dtype."""
    if values.dtype.kind == "c":
        raise _complex_error(subject, np.argmax(values.imag != 0))


def as_label(cell: object, subject: Subject, row: int = 0) -> Label | None:
    """A cell as a plain Python value, or None if it is missing."""
    if is_missing(cell):
        return None
    if isinstance(cell, str) or is_interval(cell):
        return str(cell)
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, int | np.integer):
        return int(cell)
    if isinstance(cell, Real | Decimal):
        if math.isinf(cell):
            raise _infinity_error(subject, row)
        return int(cell) if isinstance(cell, Decimal) and is_long(cell) else float(cell)
    if isinstance(cell, Complex):
        raise _complex_error(subject, row)
    raise _type_error(cell, subject, row)


def factorize(values: Array, subject: Subject) -> tuple[Array, list[Label]]:
    """Each row's code, or -1 if it is missing, and the labels: numbers, then text, each sorted."""
    cells = keys = values.tolist()
    # True, 1 and 1.0 are equal keys. Without their types, the first row would choose among them.
    if len(set(map(type, cells)) - {str, type(None)}) > 1:
        keys = list(zip(map(type, cells), cells, strict=True))
    try:
        first_rows = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
    except TypeError:
        row = [isinstance(x, Hashable) and not isinstance(x, tuple) for x in cells].index(False)
        raise _type_error(cells[row], subject, row) from None
    found = {row: as_label(cells[row], subject, row) for row in sorted(first_rows.values())}
    known = sorted((label for label in found.values() if label is not None), key=_sort_key)
    code_of = {label: code for code, label in enumerate(dict.fromkeys(known))}
    codes = np.empty(len(values), dtype=np.intp)
    codes[list(found)] = [-1 if label is None else code_of[label] for label in found.values()]
    return codes[list(map(first_rows.__getitem__, keys))], list(code_of)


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
        return set(map(type, values)) <= {float, int, type(None), np.float64, Decimal}
    return values.dtype.kind in "iuf"


def holds_text(values: Array) -> bool:
    """Whether some cells are known, and all of those are text."""
    if values.dtype.kind not in "OUT":
        return False
    return {isinstance(cell, str) for cell in values.tolist() if not is_missing(cell)} == {True}


def as_numbers(values: Array, subject: Subject, notation: str | None = None) -> Array:
    """Finite floats, with NaN for a missing cell. May share memory with `values`.

    Text may have thousands separators: those of `notation`, or any that leave no doubt.
    """
    numbers = None
    if values.dtype == bool or holds_numbers(values):
        # An integer too large for a float is found, with its row, below.
        with suppress(OverflowError):
            numbers = values.astype(float, copy=False)
    if numbers is None:
        codes, labels = factorize(values, subject)
        parsed = [parse_number(label) for label in labels]
        if notation := notation or (find_notation(labels) if None in parsed else None):
            grouped = (parse_grouped(x, notation) if isinstance(x, str) else None for x in labels)
            parsed = [old if new is None else new for old, new in zip(parsed, grouped, strict=True)]
        if None in parsed:
            fault = text_fault(codes, labels, subject, notation)
            raise ValueError(f"{subject} must hold numbers, but has {fault}")
        numbers = np.array([*parsed, np.nan])[codes]
    if (infinite := np.isinf(numbers)).any():
        raise _infinity_error(subject, infinite.argmax())
    return numbers


def text_fault(
    codes: Array, labels: list[Label], subject: Subject, notation: str | None = None
) -> str:
    """The first text among numbers, where it is, its likely cause and what to do."""

    def rows_of_text(notation: str | None) -> Array:
        unread = (
            parse_number(x) is None and (not notation or parse_grouped(str(x), notation) is None)
            for x in labels
        )
        return np.array([*unread, False])[codes]

    is_text = rows_of_text(notation)
    # Text that no separator explains is the surer fault, and shows what a comma means.
    ambiguous = not (surely := rows_of_text(notation or ",.")).any()
    is_text = is_text if ambiguous else surely
    row = is_text.argmax()
    text = str(labels[codes[row]])
    numbers = np.flatnonzero(~is_text & (codes >= 0))
    above_numbers = len(numbers) > 0 and not is_text[numbers[0] :].any()
    if ambiguous:
        advice = (
            "Its comma may separate thousands or decimals: read the file with thousands=',' or "
            "with decimal=',', whichever is meant."
        )
    elif not len(numbers) and (separator := re.search(r"[;\t|]", text.strip())):
        advice = f"The file was probably read as one column: pass sep={separator[0]!r} to read_csv."
    elif above_numbers and text.strip()[0].isalpha() and not re.search(r"\s\d+\.\d", text):
        advice = (
            "If that is the column's name, a title row was read as the header, or the header as "
            "data: read the file with skiprows or header. If it marks a missing value, pass it in "
            "na_values."
        )
    elif re.fullmatch(r"[-+]?[\d.\s]*,\d+([eE][-+]?\d+)?", text.strip()):
        advice = "Write numbers with a decimal point, or read the file with decimal=','."
    else:
        advice = (
            "Write numbers with a decimal point and no unit, and leave missing values empty "
            "(read_csv has na_values)."
        )
    return f"{text!r}, {subject.at(row)}. {advice}"


def _sort_key(label: Label) -> tuple[bool, Label, int]:
    return isinstance(label, str), label, (bool, int, float, str).index(type(label))


def _infinity_error(subject: Subject, row: int | np.integer) -> ValueError:
    return ValueError(
        f"{subject} contains infinity or a value too large for float64, {subject.at(row)}. "
        "Replace it with a finite number, or treat it as missing."
    )


def _complex_error(subject: Subject, row: int | np.integer) -> ValueError:
    return ValueError(
        f"Complex data not supported: {subject} holds complex numbers, {subject.at(row)}. Use "
        "their real and imaginary parts as separate columns."
    )


def _type_error(cell: object, subject: Subject, row: int) -> TypeError:
    return TypeError(
        f"{subject} holds a value of type {type(cell).__name__}, {subject.at(row)}, but each cell "
        "of the argument must be a string or a real number. Convert or drop the column."
    )
