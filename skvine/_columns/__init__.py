"""A user's table as typed columns of floats, and back."""

from ._column import NUMBER_DTYPES, Column
from ._levels import order_levels
from ._schema import Schema
from ._table import Table, read_table
from ._target import read_target
from ._ties import is_discrete, merge_duplicates

__all__ = [
    "NUMBER_DTYPES",
    "Column",
    "Schema",
    "Table",
    "is_discrete",
    "merge_duplicates",
    "order_levels",
    "read_table",
    "read_target",
]
