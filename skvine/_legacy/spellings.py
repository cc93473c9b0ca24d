"""Format 2 read more spellings of a label as its level than `fit` allows today."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from .._columns import Column
from .._stored import State, migration, state_of, stored

_TYPOGRAPHY = str.maketrans("‐‑‒–—−‘’“”", "------''\"\"")


@stored("lenient_column")
@dataclass(frozen=True, eq=False)
class LenientColumn(Column):
    """A column that also overlooks a new label's accents, quotes, inner spaces and punctuation."""

    @staticmethod
    def plain_form(label: bool | int | float | str) -> str:
        text = str(label)
        if not text.isascii():
            with suppress(UnicodeError):  # UTF-8 that was read as Windows' code page
                text = text.encode("cp1252").decode()
            text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
            text = text.translate(_TYPOGRAPHY)
            text = "".join(c for c in text if unicodedata.category(c) != "Cf")
        text = re.sub(r"^(['\"])(.+)\1$", r"\2", text.casefold().strip())
        text = text.rstrip(".,;:!?。 ") or text
        return re.sub(r"\s+|(?<=[^\W\d_])[-_.](?=[^\W\d_])", "", text)


@migration(2, "schema")
def _keep_lenient(state: State) -> State:
    def lenient(column: Column) -> Column:
        if not isinstance(column, Column) or column.spellings is None:
            return column
        fields: State = state_of(column)
        return LenientColumn(**fields)

    return state | {"columns": tuple(map(lenient, state["columns"]))}
