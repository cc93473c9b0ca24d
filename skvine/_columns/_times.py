"""Dates, times, durations and periods as seconds, and back.

Dates count from the start of 1970, in UTC if they have a time zone, and times of day from
midnight. A period is its start. As floats, today's dates resolve to a microsecond.
"""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from .._stored import stored
from .._utils.checks import check_option
from .._utils.typing import Array
from ._values import Subject, is_instance, is_missing, is_time_type

if TYPE_CHECKING:
    import pandas as pd

_MEANINGS = {
    "datetime": "dates",
    "date": "dates",
    "period": "dates",
    "time": "times of day",
    "duration": "durations",
}
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNITS = ("Y", "M", "W", "D", "h", "m", *_PER_SECOND)
_DAY = 86400.0
_STEPS = (_DAY, 3600.0, 60.0, 1.0, 1e-3, 1e-6)
_EPOCH = dt.datetime(1970, 1, 1)
# The years 1 to 9999 of Python's dates, less a day for time zones.
_PYTHON_DATES = (-62135510400.0, 253402128000.0)


@stored("clock")
@dataclass(frozen=True)
class Clock:
    """How a column tells time.

    `unit` is NumPy's, or a period's frequency. `step` is the largest of a day, an hour and so on
    of which every value is a multiple, in seconds; or 0.
    """

    meaning: str
    unit: str = "us"
    zone: str | None = None
    step: float = 0.0

    def __post_init__(self) -> None:
        check_option("meaning", self.meaning, tuple(_MEANINGS))
        if self.meaning != "period":
            check_option("unit", self.unit, _UNITS)
        if self.step not in (0, *_STEPS):
            raise ValueError(f"A clock cannot have the step {self.step!r}.")

    @property
    def description(self) -> str:
        """What the column holds. Clocks of one description give comparable seconds."""
        return _MEANINGS[self.meaning] + (" with a time zone" if self.zone else "")

    def stepped(self, seconds: Array) -> Clock:
        """This clock, with the step that `seconds` keep to."""
        known = seconds[~np.isnan(seconds)]
        rounding = 2 * np.spacing(np.abs(known))
        fits = (s for s in _STEPS if np.all(np.abs(np.rint(known / s) * s - known) <= rounding))
        return replace(self, step=next(fits, 0.0))

    def parse(self, cell: object) -> object:
        """ISO 8601 text as a time, in this clock's zone unless it has its own; else the cell."""
        if not isinstance(cell, str) or self.meaning == "duration":
            return cell
        try:
            if self.meaning == "time":
                return dt.time.fromisoformat(cell.strip())
            text = cell.strip() + "-01" * bool(re.fullmatch(r"\d{4}-\d\d", cell.strip()))
            moment = dt.datetime.fromisoformat(text)
        except ValueError:
            return cell
        if self.zone and moment.tzinfo is None:
            return moment.replace(tzinfo=_tzinfo(self.zone))
        return moment

    def write(self, seconds: Array, as_objects: bool) -> Array:
        """Seconds as NumPy's times (in UTC), or as objects where asked or where NumPy has none."""
        missing = np.isnan(seconds)
        seconds = self._on_steps(np.where(missing, 0, seconds))
        if self.meaning == "period":
            return np.where(missing, np.array(None), self._periods(seconds))
        if self.meaning == "time":
            seconds = seconds.clip(0, _DAY - max(self.step, 1e-6))
        elif self.meaning != "duration":
            seconds = seconds.clip(*_PYTHON_DATES)
        as_objects = as_objects or self.meaning == "time"
        unit = "D" if self.meaning == "date" else "us" if as_objects else self.unit
        times = self._times(seconds, unit)
        times[missing] = "NaT"
        if not as_objects:
            return times
        cells = times.astype(object)
        if self.meaning == "time":
            cells[~missing] = [cell.time() for cell in cells[~missing]]
        elif self.zone:
            zone = _tzinfo(self.zone)
            cells[~missing] = [c.replace(tzinfo=dt.UTC).astimezone(zone) for c in cells[~missing]]
        return cells

    def _on_steps(self, seconds: Array) -> Array:
        # No draw is a whole second, or the same in every row: the user fixed such a value.
        if not self.step or (len(seconds) > 1 and np.ptp(seconds) == 0):
            return seconds
        return np.where(seconds % 1 == 0, seconds, np.rint(seconds / self.step) * self.step)

    def _times(self, seconds: Array, unit: str) -> Array:
        kind = "m8" if self.meaning == "duration" else "M8"
        per_second = _PER_SECOND.get(unit, 1)
        limit = 9.2e18 / per_second  # just inside 64 bits
        whole, part = np.divmod(seconds.clip(-limit, limit), 1)
        # Rounding at the microsecond undoes the float's error where the data had nothing finer.
        parts = min(per_second, 10**6) if self.step else per_second
        ticks = whole.astype(np.int64) * per_second
        ticks += np.rint(part * parts).astype(np.int64) * (per_second // parts)
        if unit in _PER_SECOND:
            return ticks.astype(f"{kind}[{unit}]")
        below = ticks.astype(f"{kind}[s]").astype(f"{kind}[{unit}]")
        above = below + np.timedelta64(1, unit)  # type: ignore[call-overload]
        return np.where(2 * seconds > to_seconds(below) + to_seconds(above), above, below)

    def _periods(self, seconds: Array) -> Array:
        import pandas as pd

        below = pd.DatetimeIndex(self._times(seconds, "ns")).to_period(self.unit)
        later = 2 * seconds > period_seconds(below) + period_seconds(below + 1)
        return np.asarray(below + later.astype(int), dtype=object)


def to_seconds(times: Array) -> Array:
    """NumPy's dates or durations as floats that do not depend on their unit."""
    whole = times.astype(f"{times.dtype.kind}8[s]")
    seconds = np.where(np.isnat(times), np.nan, whole.astype(np.int64))
    if np.datetime_data(times.dtype)[0] in ("Y", "M"):
        return seconds
    return seconds + (times - whole) / np.timedelta64(1, "s")


def period_seconds(periods: pd.PeriodIndex) -> Array:
    """The start of each period."""
    return to_seconds(periods.start_time.to_numpy())


def numpy_clock(dtype: np.dtype, zone: str | None = None) -> Clock:
    """The clock of NumPy's dates or durations."""
    unit = np.datetime_data(dtype)[0]
    meaning = "duration" if dtype.kind == "m" else "datetime"
    return Clock(meaning, unit if unit in _UNITS else "ns", zone)


def zone_name(zone: dt.tzinfo | None) -> str | None:
    """A time zone as pandas, Polars and Arrow all spell it; UTC if it has no such name."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if offset := zone.utcoffset(None):
        return str(dt.timezone(offset)).removeprefix("UTC")
    path = re.search(r"zoneinfo/(.+)'", str(zone))  # dateutil's zones know only their file
    return path[1] if path else "UTC"


def read_objects(cells: Array, subject: Subject) -> tuple[Array, Clock] | None:
    """The seconds and the clock of an array of objects, if any of them is a time."""
    if not any(map(is_time_type, set(map(type, cells)))):
        return None
    seconds = np.full(len(cells), np.nan)
    first_rows: dict[tuple[str, str, str | None], int] = {}
    for row, cell in enumerate(cells):
        if not is_missing(cell):
            seconds[row], meaning, unit = _read_cell(cell, subject, row)
            first_rows.setdefault((meaning, unit, zone_name(getattr(cell, "tzinfo", None))), row)
    clocks = {Clock(*fields): row for fields, row in first_rows.items()}
    if not clocks:
        return np.full(len(cells), np.nan), Clock("datetime")
    first, *others = clocks
    for other in others:
        if other.description != first.description:
            raise TypeError(
                f"{subject} mixes {first.description} and {other.description}, "
                f"{subject.at(clocks[other])}. Convert them all to one type."
            )
    common = Clock("datetime", zone="UTC" if first.zone else None)
    return seconds, common if others else first


def _read_cell(cell: object, subject: Subject, row: int) -> tuple[float, str, str]:
    """One object's seconds, meaning and unit."""
    if is_instance(cell, "pandas", "Period"):
        start = _read_cell(cell.start_time, subject, row)[0]  # type: ignore[attr-defined]
        return start, "period", cell.freqstr  # type: ignore[attr-defined]
    if isinstance(cell, dt.datetime | dt.timedelta) and hasattr(cell, "to_numpy"):
        cell = cell.to_numpy()
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return to_seconds(np.array([cell]))[0], numpy_clock(cell.dtype).meaning, "us"
    if isinstance(cell, dt.datetime):
        meaning, span = "datetime", cell - _EPOCH.replace(tzinfo=dt.UTC if cell.tzinfo else None)
    elif isinstance(cell, dt.date):
        meaning, span = "date", cell - _EPOCH.date()
    elif isinstance(cell, dt.time) and cell.tzinfo is None:
        meaning, span = "time", dt.datetime.combine(_EPOCH, cell) - _EPOCH
    elif isinstance(cell, dt.timedelta):
        meaning, span = "duration", cell
    else:
        raise TypeError(
            f"{subject} holds dates or times, but also {cell!r}, {subject.at(row)}. Convert them "
            "all to one type, with no zone on a time of day, and leave missing values empty."
        )
    return span.days * _DAY + span.seconds + span.microseconds / 1e6, meaning, "us"


def _tzinfo(zone: str) -> dt.tzinfo | None:
    if zone == "UTC":
        return dt.UTC
    return dt.time.fromisoformat(f"00:00{zone}").tzinfo if zone[0] in "+-" else ZoneInfo(zone)
