"""One typed column: from cells to floats, and back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._stored import stored
from .._utils.limits import MAX_LEVELS
from .._utils.typing import Array
from ._values import Label, as_numbers, factorize

KINDS = ("continuous", "ordinal", "nominal", "constant", "ignored")
NUMBER_DTYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *(f"float{bits}" for bits in (16, 32, 64)),
)
_LABEL_DTYPES = ("bool", "boolean", "object", "str", "string", "category", "ordered")


@stored("column")
@dataclass(frozen=True, eq=False)
class Column:
    """What was learnt about a column at fit.

    A column with `levels` is encoded by position among them, and any other as its numbers.
    `dtype` and `categories` (those that a categorical dtype declares) serve only to give values
    back as they came. A capitalised dtype is a nullable one of pandas.
    """

    name: str
    kind: str
    levels: tuple[bool | int | float | str, ...] | None = None
    dtype: str = "float64"
    categories: tuple[bool | int | float | str, ...] | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"{self.subject} has the unknown kind {self.kind!r}.")
        if self.dtype.lower() not in NUMBER_DTYPES and self.dtype not in _LABEL_DTYPES:
            raise ValueError(f"{self.subject} has the unknown dtype {self.dtype!r}.")
        if self.kind == ("nominal" if self.levels is None else "continuous"):
            raise ValueError(f"{self.subject} has levels that do not suit its kind.")
        if self.levels is None:
            return
        if not 0 < len(self.levels) == len(set(self.levels)):
            raise ValueError(f"{self.subject} must have distinct levels, and at least one.")
        if len(self.levels) > MAX_LEVELS:
            raise ValueError(
                f"{self.subject} has {len(self.levels):,} levels, and the limit is "
                f"{MAX_LEVELS:,}. Group the rare ones, use TargetEncoder, or drop the column."
            )

    @property
    def subject(self) -> str:
        """What a message calls the column."""
        return f"Column {self.name!r}"

    @cached_property
    def _codes(self) -> dict[Label, int]:
        return {level: code for code, level in enumerate(self.levels or ())}

    def encode(self, values: Array) -> tuple[Array, list[Label]]:
        """The cells as floats, and the labels among them that are not levels."""
        if self.kind == "ignored":
            return np.full(len(values), np.nan), []
        if self.levels is None:
            return as_numbers(values, self.subject), []
        positions, labels = factorize(values, self.subject)
        codes = np.array([*(self._codes.get(label, np.nan) for label in labels), np.nan])
        return codes[positions], [label for label in labels if label not in self._codes]

    def decode(self, numbers: Array) -> Array:
        """Floats as cells, in the nearest NumPy dtype that can hold those that are missing."""
        missing = np.isnan(numbers)
        numeric = self.dtype.lower() in NUMBER_DTYPES
        if self.levels is not None:
            codes = np.where(
                missing, len(self.levels), np.rint(numbers).clip(0, len(self.levels) - 1)
            )
            cells = np.array([*self.levels, None], dtype=object)[codes.astype(np.intp)]
            if (numeric or self.dtype == "bool") and not missing.any():
                return cells.astype(self.dtype.lower())
            return cells.astype(float) if numeric else cells
        if not numeric:
            return np.where(missing, np.array(None), numbers)
        dtype = np.dtype(self.dtype.lower())
        if dtype.kind == "f":
            largest = float(np.finfo(dtype).max)
            return numbers.clip(-largest, largest).astype(dtype)
        # The largest 64-bit integer rounds up, out of range, as a float.
        span = np.iinfo(dtype)
        whole = np.rint(numbers).clip(span.min, np.floor(np.nextafter(span.max + 1.0, 0)))
        return whole if missing.any() else whole.astype(dtype)
