"""A user's table as typed columns of floats, and back."""

from ._censoring import censored, is_censored, read_ends, read_survival
from ._column import Column
from ._converting import convert
from ._given import Given, read_mask
from ._levels import order_levels
from ._names import Header, Name, check_names, find_column
from ._ordering import cells_and_keys
from ._pandas import spell_scalar, typed_index
from ._raw import NUMBER_DTYPES
from ._reading import as_frame, as_table, feature_names, read_series, read_table
from ._schema import Schema, declared_kinds
from ._table import Data, Table
from ._target import (
    declared_order,
    has_fields,
    read_target,
    refuse_missing,
    require_target,
    target_subject,
    warn_of_column_vector,
    warn_of_spellings,
)
from ._targets import split_targets
from ._values import is_instance, is_interval, is_missing, refuse_complex

__all__ = [
    "NUMBER_DTYPES",
    "Column",
    "Data",
    "Given",
    "Header",
    "Name",
    "Schema",
    "Table",
    "as_frame",
    "as_table",
    "cells_and_keys",
    "censored",
    "check_names",
    "convert",
    "declared_kinds",
    "declared_order",
    "feature_names",
    "find_column",
    "has_fields",
    "is_censored",
    "is_instance",
    "is_interval",
    "is_missing",
    "order_levels",
    "read_ends",
    "read_mask",
    "read_series",
    "read_survival",
    "read_table",
    "read_target",
    "refuse_complex",
    "refuse_missing",
    "require_target",
    "spell_scalar",
    "split_targets",
    "target_subject",
    "typed_index",
    "warn_of_column_vector",
    "warn_of_spellings",
]
