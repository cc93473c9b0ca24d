"""Frames that come from a file which was read with the wrong options."""

import re

from .._utils.text import quoted
from ._table import Table
from ._values import is_missing, parse_number

# A title, a few notes and the header come within this many lines, with data after them.
_LINES = 20
# What pandas, Polars and Arrow call the columns that a title row gives no name.
_UNNAMED = re.compile(r"Unnamed: \d+|_duplicated_\d+|")


def refuse_misread(table: Table) -> None:
    """Refuse a file that was read as one column, or whose title was read as its header."""
    names = [name for name in table.names if isinstance(name, str)]
    if table.container == "numpy" or not names:
        return
    n_unnamed = sum(bool(_UNNAMED.fullmatch(name.strip())) for name in names)
    unnamed = 2 * n_unnamed >= table.n_columns
    if unnamed or table.n_columns == 1:
        lines = table.first_lines(_LINES)
        if table.n_columns == 1:
            _refuse_one_column(names[0], lines)
        if unnamed or len(lines[0]) > table.n_columns:
            _refuse_title(lines, unnamed)


def _refuse_one_column(name: str, lines: list[list[object]]) -> None:
    texts = [",".join(map(str, line)) for line in lines if not all(map(is_missing, line))]
    # A name such as "city, state" is meant.
    for separator in ";\t|" if ", " in name else ";\t|,":
        n_separators = name.count(separator)
        whole = [text for text in texts if text.count(separator) >= n_separators > 0]
        if 2 * len(whole) <= len(texts) or (separator == "," and len(lines[0]) > 1):
            continue
        fields = whole[0].replace(separator, ";").replace(",", ".").split(";")
        if n_separators > 1 or separator in ";\t" or any(map(_is_number, fields)):
            raise ValueError(
                f"X has one column, {name[:60]!r}, whose cells hold whole lines: the file's "
                f"separator is {separator!r}. Read it again with sep={separator!r}."
            )


def _refuse_title(lines: list[list[object]], unnamed: bool) -> None:
    row = next((k for k, line in enumerate(lines) if not any(map(is_missing, line))), None)
    if row is None or not all(isinstance(x, str) and not _is_number(x) for x in lines[row]):
        return
    header = lines[row]
    below = [
        [x for x in cells if not is_missing(x)] for cells in zip(*lines[row + 1 :], strict=True)
    ]
    if not below or any(name in cells for name, cells in zip(header, below, strict=True)):
        return
    over_numbers = any(cells and all(map(_is_number, cells)) for cells in below)
    over_levels = all(2 * len(set(cells)) <= len(cells) for cells in below)
    if over_numbers or (unnamed and over_levels):
        raise ValueError(
            f"A title row seems to have been read as the header: the columns' names, "
            f"{quoted(header, 4)}, are in the row at position {row}. Read the file again "
            "with skiprows set to the number of lines above those names."
        )


def _is_number(cell: object) -> bool:
    return parse_number(str(cell)) is not None
