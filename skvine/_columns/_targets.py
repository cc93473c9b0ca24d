"""Several targets, as a column each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .._utils.typing import Array
from ._reading import as_array, as_frame
from ._table import Data
from ._target import require_target


@dataclass(frozen=True, eq=False)
class _Series:
    """A column with a name, for messages and summaries, where its container gives it none."""

    values: Array
    name: str

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype)

    def take(self, rows: Array) -> "_Series":
        return _Series(self.values[rows], self.name)


def split_targets(y: Data) -> tuple[list[str], list[Data]]:
    """The targets' names, and each one's column as a regressor takes it."""
    require_target(y)
    frame = as_frame(y)
    shape = (frame.n_rows, frame.n_columns) if frame else (array := as_array(y, "y")).shape
    if len(shape) != 2 or not shape[1]:
        raise ValueError(
            f"y must have at least two dimensions, (n_rows, n_targets); got shape {shape}. For one "
            "target, use VineCopulaRegressor."
        )
    names = list(map(str, frame.names)) if frame else [f"y{k}" for k in range(shape[1])]
    columns = zip(frame.series() if frame else array.T, names, strict=True)
    return names, [
        own if hasattr(own, "name") else _Series(np.asarray(own), name) for own, name in columns
    ]
