"""All the typed columns of a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._stored import stored
from .._utils.checks import check_option
from .._utils.doubts import warn
from .._utils.text import quoted
from .._utils.typing import Array
from ._column import Column
from ._infer import infer_column
from ._names import Header, Name, find_column
from ._pandas import build_header
from ._raw import read_array
from ._reading import TABLES
from ._spellings import describe_spellings
from ._table import Data, Table
from ._values import Subject


@stored("schema")
@dataclass(frozen=True, eq=False)
class Schema:
    """Turns tables like the one seen at fit into matrices of floats, and back.

    `header` holds any names that are more than text. Each column has its own name as text.
    """

    columns: tuple[Column, ...]
    container: str = "numpy"
    header: Header | None = None

    def __post_init__(self) -> None:
        check_option("container", self.container, TABLES)
        if not self.columns:
            raise ValueError("A schema must have at least one column.")
        if len(self.names) != len(self.columns) or (self.header and self.container != "pandas"):
            raise ValueError("A schema's header must name each column of a pandas frame.")

    @property
    def names(self) -> list[Name]:
        """The columns' names, in the types that they had."""
        return self.header.names if self.header else [column.name for column in self.columns]

    @classmethod
    def infer(cls, table: Table, weights: Array, feature_types: object = None) -> Schema:
        """Find each column's kind and levels from the rows of positive weight."""
        names = [str(name) for name in table.names]
        declared = declared_kinds(feature_types, table)
        if not weights.all():
            table, weights = table.take(weights > 0), weights[weights > 0]
        columns = tuple(
            infer_column(names[index], raw, weights, declared.get(index))
            for index, raw in enumerate(table.columns())
        )
        return cls(columns, table.container, table.header)

    def encode(self, table: Table) -> Array:
        """A new (n, d) matrix of numbers and level codes, with NaN for what is not known."""
        matrix = np.empty((table.n_rows, table.n_columns), order="F")
        unseen, respelt = [], []
        probe = table.container == "numpy" and table.n_rows == 1 and _is_zeros(table.data)
        for index, (column, raw) in enumerate(zip(self.columns, table.columns(), strict=True)):
            matrix[:, index], new = column.encode(raw)
            # MAPIE tests that a model is fitted by predicting one row of zeros.
            if probe and all(isinstance(level, str) for level in column.levels or ()):
                continue
            if labels := [label for label, level in new.items() if level is None]:
                unseen.append(f"{quoted(labels)} in column {column.name!r}")
            if spellings := {label: level for label, level in new.items() if level is not None}:
                respelt.append(f"{describe_spellings(spellings)} in column {column.name!r}")
        notes = {
            "Categories not seen in fit are treated as missing": unseen,
            "New spellings are read as the levels seen in fit": respelt,
        }
        if found := [f"{note}: {'; '.join(items)}." for note, items in notes.items() if items]:
            warn(f"{' '.join(found)} Correct them, or fit to rows that have them as categories.")
        return matrix

    def decode(self, matrix: Array) -> Data:
        """The rows of `matrix` in the container, labels and dtypes that were seen at fit."""
        values = [column.decode(x) for column, x in zip(self.columns, matrix.T, strict=True)]
        data = TABLES[self.container].build(self.columns, values)
        if self.header:
            data.columns = build_header(self.header)
        return data

    def fill(self, table: Table, matrix: Array) -> Data:
        """A copy of the table's data, with the values of `matrix` in its empty cells."""
        return table.with_columns(table.filled(self.columns, matrix))

    def index(self, key: object, parameter: str) -> int:
        """The position of the column that `parameter` refers to by name, or else by position."""
        return find_column(self.names, key, parameter)

    def encode_value(self, index: int, value: object) -> float:
        """One cell as a float; NaN if it is missing or its column is ignored."""
        column = self.columns[index]
        raw = read_array(np.fromiter([value], object), Subject(column.subject))
        return float(column.encode_known(raw)[0])


def _is_zeros(array: Array) -> bool:
    return array.dtype == float and not array.any()


def declared_kinds(feature_types: object, table: Table) -> dict[int, str]:
    """The parameter `feature_types`, by the columns' positions."""
    if feature_types is None:
        return {}
    if not isinstance(feature_types, Mapping):
        raise TypeError(
            "feature_types must be None or a dict from column name or position to 'continuous', "
            f"'ordinal' or 'nominal'; got {feature_types!r}."
        )
    kinds: dict[int, str] = {}
    names = table.labels
    for key, kind in feature_types.items():
        check_option(f"feature_types[{key!r}]", kind, ("continuous", "ordinal", "nominal"))
        index = find_column(names, key, "feature_types")
        if kinds.setdefault(index, kind) != kind:
            raise ValueError(f"feature_types gives column {names[index]!r} two different kinds.")
    return kinds
