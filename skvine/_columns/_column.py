"""One typed column: from cells to floats, and back."""

from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cached_property

import numpy as np

from .._stored import stored
from .._utils.limits import MAX_LEVELS
from .._utils.text import quoted
from .._utils.typing import Array
from ._raw import MOST_DIGITS, NUMBER_DTYPES, RawColumn, read_array
from ._spellings import lenient_form, plain_form
from ._thousands import NOTATIONS
from ._times import Clock
from ._values import Label, as_numbers, factorize, is_long, is_missing

KINDS = ("continuous", "ordinal", "nominal", "constant", "ignored")
_OTHER_DTYPES = (
    *("bool", "boolean", "object", "category", "ordered", "interval", "time"),
    *("str", "string", "string[python]", "string[pyarrow]"),
)
_PHYSICAL_TYPES = ("UInt8", "UInt16", "UInt32")


@stored("column")
@dataclass(frozen=True, eq=False)
class Column:
    """What was learnt about a column at fit.

    A column with `levels` is encoded by position among them, and any other as its numbers.
    With a `clock`, those are seconds. `spellings` pairs each lesser spelling seen at fit with its
    level, or with None if it is missing. Without them, only a level's exact spelling is that level.
    A `lenient` column also overlooks a new label's accents, quotes, inner spaces and punctuation.
    `notation` holds the thousands separator and the decimal mark of numbers held as text.

    The other fields serve only to give values back as they came. A capitalised `dtype` is a
    nullable one of pandas. `categories` are those that a categorical dtype declares. `intervals`
    is the pandas dtype of labels that spell intervals. `arrow` holds the Arrow type of the values
    and, for a dictionary, of its indices. `decimal` is the precision and the scale of decimals,
    and `categories_dtype` the pandas dtype of the categories. `polars_categories` holds the name,
    the namespace and the physical type of Polars' `Categories`, unless they are the global ones.
    """

    name: str
    kind: str
    levels: tuple[bool | int | float | str, ...] | None = None
    dtype: str = "float64"
    categories: tuple[bool | int | float | str, ...] | None = None
    spellings: tuple[tuple[Label, Label | None], ...] | None = None
    clock: Clock | None = None
    intervals: str | None = None
    arrow: tuple[str, ...] = ()
    notation: str | None = None
    decimal: tuple[int, int] | None = None
    categories_dtype: str | None = None
    polars_categories: tuple[str, str, str] | None = None
    lenient: bool = False

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ValueError(f"{self.subject} has the unknown kind {self.kind!r}.")
        for dtype in self.dtype, self.categories_dtype or "object":
            if dtype.lower() not in NUMBER_DTYPES and dtype not in _OTHER_DTYPES:
                raise ValueError(f"{self.subject} has the unknown dtype {dtype!r}.")
        if self.polars_categories and self.polars_categories[2] not in _PHYSICAL_TYPES:
            raise ValueError(f"{self.subject} has categories of an unknown physical type.")
        if self.notation not in (None, *NOTATIONS):
            raise ValueError(f"{self.subject} has the unknown notation {self.notation!r}.")
        if self.decimal and (self.decimal[0] < 1 or max(map(abs, self.decimal)) > 11 * MOST_DIGITS):
            raise ValueError(f"{self.subject} has decimals of an impossible size.")
        if self.kind == ("nominal" if self.levels is None else "continuous"):
            raise ValueError(f"{self.subject} has levels that do not suit its kind.")
        if (self.dtype == "time" and self.clock is None) or len(self.arrow) > 2:
            raise ValueError(f"{self.subject} has a dtype that is not fully described.")
        if not {level for _, level in self.spellings or ()} <= {None, *(self.levels or ())}:
            raise ValueError(f"{self.subject} has a spelling of a level that it lacks.")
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

    def encode(self, raw: RawColumn) -> tuple[Array, dict[Label, Label | None]]:
        """The cells as floats; and for each new label, the level that it respells, or None."""
        if self.kind == "ignored":
            return np.full(len(raw.values), np.nan), {}
        values = self._on_fitted_clock(raw)
        if self.levels is None:
            return as_numbers(values, raw.subject, self.notation), {}
        positions, labels = factorize(values, raw.subject)
        new = {label: self._respelt(label) for label in labels if label not in self._codes}
        codes = [self._codes[new.get(label, label)] for label in labels]
        return np.array([*codes, np.nan])[positions], new

    def encode_known(self, raw: RawColumn) -> Array:
        """As `encode`, for values that the user fixes, among which a new label is a mistake."""
        numbers, new = self.encode(raw)
        if unseen := [label for label, level in new.items() if level is None]:
            raise ValueError(
                f"{self.subject} has no level {unseen[0]!r}; its levels are "
                f"{quoted(self.levels or (), 10)}. Give one of those, or leave the value missing."
            )
        return numbers

    def is_empty(self, raw: RawColumn) -> Array:
        """Which cells hold nothing. A new label is read as missing, but its cell is not empty."""
        numbers, new = self.encode(raw)
        if None not in new.values():
            return np.isnan(numbers)
        positions, labels = factorize(self._on_fitted_clock(raw), raw.subject)
        return (
            np.isnan(numbers) & ~np.array([*(label in new for label in labels), False])[positions]
        )

    @cached_property
    def _codes(self) -> dict[Label | None, float]:
        codes: dict[Label | None, float] = {None: np.nan}
        codes |= {level: code for code, level in enumerate(self.levels or ())}
        return codes | {label: codes[level] for label, level in self.spellings or ()}

    @cached_property
    def _by_form(self) -> dict[Label, list[Label]]:
        """The levels under their plain forms, and codes such as "007" under their numbers too."""
        levels: dict[Label, list[Label]] = {}
        for level in self.levels or ():
            levels.setdefault(self._form(level), []).append(level)
            if isinstance(level, str) and level.strip().isdecimal():
                levels.setdefault(int(level), []).append(level)
        return levels

    def _form(self, label: Label) -> str:
        """What a new label must share with a level to be read as it."""
        return lenient_form(label) if self.lenient else plain_form(label)

    def _respelt(self, label: Label) -> Label | None:
        if self.spellings is None:
            return None
        key = self._form(label) if isinstance(label, str | bool) else label
        levels = self._by_form.get(key, [])
        return levels[0] if len(levels) == 1 else None

    def _on_fitted_clock(self, raw: RawColumn) -> Array:
        """The cells, if they are times of the sort seen at fit, or no times as then."""
        if self.clock and not raw.clock:
            raw = read_array(self.clock.parse(raw.values, raw.subject), raw.subject)
        held, holds = (c.description if c else "numbers or labels" for c in (self.clock, raw.clock))
        if held == holds:
            if self.clock is None:
                return raw.values
            self.clock.warn_of_other_centuries(raw.values, raw.subject)
            return self.clock.count(raw.values)
        if not all(map(is_missing, raw.values)):
            raise TypeError(
                f"{raw.subject} held {held} in fit, but now holds {holds}. Convert it to the "
                "type that it had, for example with to_datetime or tz_localize."
            )
        return np.full(len(raw.values), np.nan)

    def decode(self, numbers: Array) -> Array:
        """Floats as cells, in the nearest NumPy dtype that can hold those that are missing."""
        if self.clock:
            return self.clock.write(self.seconds(numbers), as_objects=self.dtype == "object")
        cells = self._cells(numbers)
        return _as_decimals(cells, *self.decimal) if self.decimal else cells

    def seconds(self, numbers: Array) -> Array:
        """The floats of a column with a clock as its seconds."""
        return numbers if self.levels is None else self._cells(numbers).astype(float)

    def _cells(self, numbers: Array) -> Array:
        missing = np.isnan(numbers)
        numeric = self.dtype.lower() in NUMBER_DTYPES
        if self.levels is not None:
            codes = np.where(
                missing, len(self.levels), np.rint(numbers).clip(0, len(self.levels) - 1)
            )
            cells = np.array([*self.levels, None], dtype=object)[codes.astype(np.intp)]
            if (numeric or self.dtype == "bool") and not missing.any():
                return cells.astype(self.dtype.lower())
            return cells.astype(float) if numeric and not any(map(is_long, self.levels)) else cells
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


def _as_decimals(cells: Array, precision: int, scale: int) -> Array:
    context = Context(prec=precision)
    largest, unit = Decimal(f"{'9' * precision}e{-scale}"), Decimal(f"1e{-scale}")

    def decimal(cell: object) -> Decimal | None:
        if is_missing(cell):
            return None
        inside = min(max(Decimal(str(cell)), largest.copy_negate()), largest)
        return inside.quantize(unit, context=context)

    return np.fromiter(map(decimal, cells), object)
