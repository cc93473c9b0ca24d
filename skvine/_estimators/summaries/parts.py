"""The tables and notes that all summaries share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from ..._utils.text import Table, listed
from ..pair_records import Record

# A short summary lists at most this many columns, pairs and interactions.
MOST_COLUMNS, MOST_PAIRS, MOST_SPLITS = 15, 8, 5
TAU = "tau is Kendall's rank correlation, from -1 to 1, with the given columns held fixed."
GAIN = "gain is the rise in the training rows' log-likelihood; under about 3 it may be chance."
INFORMATION = "information is the share of the doubt about the class that one feature removes."
MORE = "summary(full=True) lists every pair copula, and summary().records makes a data frame."


def strongest(records: Sequence[Record]) -> list[Record]:
    return sorted(records, key=lambda record: -abs(cast(float, record["tau"])))[:MOST_PAIRS]


def pair_table(records: Sequence[Record]) -> Table:
    rows = [
        (f"{r['first']}, {r['second']}", given_names(r), r["tau"], r["copula"]) for r in records
    ]
    return Table(["pair", "given", "tau", "copula"], rows)


def given_names(record: Record) -> str:
    return listed(cast(Sequence[str], record["given"]), 3)


def first_rows(table: Table, full: bool) -> list[str | Table]:
    left = len(table.rows) - MOST_COLUMNS
    if full or left <= 0:
        return [table]
    return [Table(table.header, table.rows[:MOST_COLUMNS]), f"... and {left:,} more."]


def footer(records: Sequence[Record], full: bool) -> str:
    return (TAU if full else f"{TAU}\n{MORE}") * bool(records)


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
