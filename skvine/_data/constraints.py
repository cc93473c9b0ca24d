"""The parameter `monotonic_cst`: the direction in which some features move the target."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._columns import Schema
from .._utils.checks import is_real
from .dataset import Dataset


def read_signs(constraints: object, schema: Schema) -> dict[int, int]:
    """1 or -1 for the position of each constrained feature."""
    if constraints is None:
        return {}
    size = len(schema.columns)
    if isinstance(constraints, Mapping):
        given = [(schema.index(key, "monotonic_cst"), sign) for key, sign in constraints.items()]
    elif (listed := np.asarray(constraints, dtype=object)).shape == (size,):
        given = list(enumerate(listed))
    else:
        raise ValueError(
            "monotonic_cst must be None, a dict from column name or position to 1, 0 or -1, or a "
            f"list of those with one for each of the {size} columns; got {constraints!r}."
        )
    signs: dict[int, int] = {}
    for index, sign in given:
        name = schema.columns[index].name
        if not is_real(sign) or sign not in (1, 0, -1):
            raise ValueError(f"monotonic_cst must be 1, 0 or -1 for column {name!r}; got {sign!r}.")
        if signs.setdefault(index, int(sign)) != sign:
            raise ValueError(f"monotonic_cst gives column {name!r} two different signs.")
    return {index: signs[index] for index in sorted(signs) if signs[index]}


def with_signs(data: Dataset, constraints: object) -> Dataset:
    """The rows with their constraints, which only features that have an order can take."""
    signs = read_signs(constraints, data.schema)
    if data.exposures and data.exposures.column in signs:
        raise ValueError(
            "monotonic_cst names the exposure, which is no feature. The mean is proportional to it "
            "already, so leave it out."
        )
    for column in (data.schema.columns[index] for index in signs):
        if column.kind == "nominal":
            raise ValueError(
                f"monotonic_cst cannot hold for column {column.name!r}: it is nominal, so its "
                "levels have no order. Make it an ordered categorical, or leave it out."
            )
    return replace(data, signs=signs)
