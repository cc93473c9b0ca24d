"""The names of a table's columns: storing them, finding one, and comparing them with fit's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._stored import stored
from .._utils.checks import is_integer
from .._utils.text import quoted
from ._values import Label

Name: TypeAlias = Label | tuple[Label | None, ...] | None


@stored("header")
@dataclass(frozen=True, eq=False)
class Header:
    """A pandas frame's column index. Each level has its names, their dtype, and a title."""

    levels: tuple[tuple[Label | None, ...], ...]
    dtypes: tuple[str, ...]
    titles: tuple[Label | None, ...]

    def __post_init__(self) -> None:
        aligned = len(self.levels) == len(self.dtypes) == len(self.titles)
        if not aligned or len(set(map(len, self.levels))) != 1:
            raise ValueError("A header needs levels of one length, each with a dtype and a title.")

    @property
    def names(self) -> list[Name]:
        """Each column's name: a tuple, if there are several levels."""
        return list(zip(*self.levels, strict=True) if len(self.levels) > 1 else self.levels[0])


def plain_label(name: object) -> Label | None:
    """A name as data that can be stored: a date or an interval becomes its text."""
    if isinstance(name, np.number | np.bool_ | np.str_):
        name = name.item()
    if name is None or (isinstance(name, float) and np.isnan(name)):
        return None
    return name if isinstance(name, bool | int | float | str) else str(name)


def find_column(names: Sequence[Name], key: object, parameter: str) -> int:
    """The position of the column that `parameter` refers to: by name, or else by position."""
    wanted = tuple(map(plain_label, key)) if isinstance(key, tuple) else plain_label(key)
    size = len(names)
    matches = [
        index
        for index, name in enumerate(names)
        if (name == wanted and isinstance(name, bool) == isinstance(wanted, bool))
        or (isinstance(wanted, str | tuple) and str(name) == str(wanted))
    ]
    if len(matches) == 1:
        return matches[0]
    # Among the names 1 to 4, a 0 shows that positions are meant, and other keys would be misread.
    confusable = any(is_integer(name) and name in range(size) for name in names)
    lowest, highest = -size, 0 if confusable else size
    if not matches and is_integer(key) and isinstance(wanted, int) and lowest <= wanted < highest:
        return wanted % size
    fault = "names several columns" if matches else "is not a column"
    positions = "" if confusable else f"a position from 0 to {size - 1}, or "
    raise ValueError(
        f"{parameter} refers to {key!r}, which {fault}. "
        f"Use {positions}one of the names {quoted(names, 10)}."
    )


def check_names(fitted: Sequence[Name], names: Sequence[Name]) -> None:
    """Refuse other columns, or another order, in scikit-learn's words."""
    old, new = list(map(str, fitted)), list(map(str, names))
    if old == new or list(fitted) == list(names):
        return
    # A frame made from an array has no names of its own, just as the array has none.
    if list(range(len(old))) in (list(fitted), list(names)) and set(old).isdisjoint(new):
        return
    faults = {
        "unseen at fit time": sorted({*new} - {*old}),
        "seen at fit time, yet now missing": sorted({*old} - {*new}),
    }
    lines = ["The feature names should match those that were passed during fit."]
    for fault, found in faults.items():
        if found:
            shown = found if len(found) <= 5 else [*found[:5], "..."]
            lines += [f"Feature names {fault}:", *(f"- {name}" for name in shown)]
    if not any(faults.values()):
        lines.append("Feature names must be in the same order as they were in fit.")
    raise ValueError("\n".join([*lines, ""]))
