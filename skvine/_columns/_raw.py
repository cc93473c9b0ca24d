"""A column as it came, whatever held it."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._utils.typing import Array
from ._times import Clock, numpy_clock, read_objects, to_seconds
from ._values import Subject, refuse_complex

NUMBER_DTYPES = (
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *(f"float{bits}" for bits in (16, 32, 64)),
)


@dataclass(frozen=True, eq=False)
class RawColumn:
    """A column's cells, which are seconds if it has a clock. The rest is as in `Column`."""

    subject: Subject
    values: Array
    dtype: str
    categories: Sequence[object] | None = None
    clock: Clock | None = None
    intervals: str | None = None
    arrow: tuple[str, ...] = ()


def read_array(values: Array, subject: Subject) -> RawColumn:
    """A column that NumPy holds."""
    refuse_complex(values, subject)
    if values.dtype.kind in "mM":
        return RawColumn(subject, to_seconds(values), "time", clock=numpy_clock(values.dtype))
    if values.dtype == object and (times := read_objects(values, subject)):
        return RawColumn(subject, times[0], "object", clock=times[1])
    name = values.dtype.name
    return RawColumn(subject, values, name if name in (*NUMBER_DTYPES, "bool") else "object")


def capitalized(dtype: str) -> str:
    """A NumPy dtype's name as Polars and the nullable dtypes of pandas spell it."""
    return dtype.capitalize().replace("Ui", "UI")
