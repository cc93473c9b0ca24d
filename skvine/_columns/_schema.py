"""All the typed columns of a table."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._stored import stored
from .._utils.checks import check_option
from .._utils.typing import Array
from ._column import Column
from ._infer import infer_column
from ._table import TABLES, Table
from ._values import listed


@stored("schema")
@dataclass(frozen=True, eq=False)
class Schema:
    """Turns tables like the one seen at fit into matrices of floats, and back.

    `numbered` records that the columns of a pandas frame were named by integers.
    """

    columns: tuple[Column, ...]
    container: str = "numpy"
    numbered: bool = False

    def __post_init__(self) -> None:
        check_option("container", self.container, TABLES)
        if not self.columns:
            raise ValueError("A schema must have at least one column.")
        if self.numbered and not all(c.name.removeprefix("-").isdecimal() for c in self.columns):
            raise ValueError("The columns of a numbered schema must be named by integers.")

    @classmethod
    def infer(cls, table: Table, weights: Array, feature_types: Any = None) -> Schema:
        """Find each column's kind and levels from the rows of positive weight."""
        names = [str(name) for name in table.names]
        declared = _declared_kinds(feature_types, names)
        if not weights.all():
            table, weights = table.take(weights > 0), weights[weights > 0]
        columns = tuple(
            infer_column(names[index], raw, weights, declared.get(index))
            for index, raw in enumerate(table.columns())
        )
        return cls(columns, table.container, all(map(_is_integer, table.names)))

    def encode(self, table: Table) -> Array:
        """A new (n, d) matrix of numbers and level codes, with NaN for what is not known."""
        if table.n_columns != len(self.columns):
            raise ValueError(
                f"X has {table.n_columns} features, but the model is expecting "
                f"{len(self.columns)} features as input."
            )
        matrix = np.empty((table.n_rows, table.n_columns), order="F")
        news = []
        for index, (column, raw) in enumerate(zip(self.columns, table.columns(), strict=True)):
            matrix[:, index], unseen = column.encode(raw.values)
            if unseen:
                news.append(f"{listed(unseen)} in column {column.name!r}")
        if news:
            message = f"Categories not seen in fit are treated as missing: {'; '.join(news)}."
            warnings.warn(message, stacklevel=2)
        return matrix

    def decode(self, matrix: Array) -> Any:
        """The rows of `matrix` in the container, labels and dtypes that were seen at fit."""
        values = [column.decode(x) for column, x in zip(self.columns, matrix.T, strict=True)]
        data = TABLES[self.container].build(self.columns, values)
        if self.numbered and self.container == "pandas":
            data.columns = [int(column.name) for column in self.columns]
        return data

    def index(self, key: Any, parameter: str) -> int:
        """The position of the column that `parameter` refers to by name or by position."""
        return _find([column.name for column in self.columns], key, parameter)

    def encode_value(self, index: int, value: Any) -> float:
        """One cell as a float; NaN if it is missing or its column is ignored."""
        column = self.columns[index]
        (number,), unseen = column.encode(np.fromiter([value], object))
        if unseen:
            raise ValueError(
                f"{column.subject} has no level {value!r}; its levels are "
                f"{listed(column.levels or (), 10)}."
            )
        return float(number)


def _declared_kinds(feature_types: Any, names: list[str]) -> dict[int, str]:
    if feature_types is None:
        return {}
    if not isinstance(feature_types, Mapping):
        raise TypeError(
            "feature_types must be None or a dict from column name or position to 'continuous', "
            f"'ordinal' or 'nominal'; got {feature_types!r}."
        )
    kinds: dict[int, str] = {}
    for key, kind in feature_types.items():
        check_option(f"feature_types[{key!r}]", kind, ("continuous", "ordinal", "nominal"))
        index = _find(names, key, "feature_types")
        if kinds.setdefault(index, kind) != kind:
            raise ValueError(f"feature_types gives column {names[index]!r} two different kinds.")
    return kinds


def _find(names: list[str], key: Any, parameter: str) -> int:
    if _is_integer(key) and -len(names) <= key < len(names):
        return int(key) % len(names)
    matches = names.count(key) if isinstance(key, str) else 0
    if matches == 1:
        return names.index(key)
    fault = "names several columns" if matches else "is not a column"
    raise ValueError(
        f"{parameter} refers to {key!r}, which {fault}. "
        f"Use a position from 0 to {len(names) - 1}, or one of the names {listed(names, 10)}."
    )


def _is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
