"""Dates, times, durations and periods as seconds, and back.

Dates count from the start of 1970, in UTC if they have a time zone, and times of day from
midnight. A period is its start. As floats, today's dates resolve to a microsecond.
"""

from __future__ import annotations

import datetime as dt
import re
from bisect import bisect
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from .._stored import stored
from .._utils.checks import check_option
from .._utils.doubts import warn
from .._utils.typing import Array
from ._date_text import DateFormat, find_format
from ._period_text import MONTHS_IN, WEEK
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
_FIRST_MONDAY = 4 * _DAY
# The years 1 to 9999 of Python's dates.
_FIRST, _END = -62135596800.0, 253402300800.0
ZONE_LIBRARIES = ("zoneinfo", "pytz")


@stored("clock")
@dataclass(frozen=True)
class Clock:
    """How a column tells time.

    `unit` is NumPy's, or a period's frequency. `step` is the largest of a day, an hour and so on
    of which every value is a multiple, in seconds; or 0. A `local` clock counts the seconds that
    its zone's clocks show, so that its days are all of one length. `zone_library` is where pandas
    had the zone from. With a `format`, the dates are held as text. `years` are the first and the
    last seen in fit. Dates whose zone has no name may have `offsets` from UTC in its place: each
    pair is the time in UTC from which an offset holds, and that offset, in seconds.
    """

    meaning: str
    unit: str = "us"
    zone: str | None = None
    step: float = 0.0
    local: bool = False
    zone_library: str | None = None
    format: DateFormat | None = None
    years: tuple[int, int] | None = None
    offsets: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        check_option("meaning", self.meaning, tuple(_MEANINGS))
        if self.meaning != "period":
            check_option("unit", self.unit, _UNITS)
        if self.step not in (0, *_STEPS):
            raise ValueError(f"A clock cannot have the step {self.step!r}.")
        check_option("zone_library", self.zone_library, (None, *ZONE_LIBRARIES))
        if (self.local and not self.zone) or (self.format and self.meaning != "datetime"):
            raise ValueError("A local clock needs a zone, and only dates have a format.")
        if not all(abs(offset) < _DAY for _, offset in self.offsets):
            raise ValueError("A clock's offsets from UTC must be under a day.")

    @property
    def description(self) -> str:
        """What the column holds. Clocks of one description give comparable seconds."""
        return _MEANINGS[self.meaning] + (" with a time zone" if self.zone else "")

    def fitted(self, seconds: Array) -> Clock:
        """This clock, with the step that `seconds` keep to: in its zone, at one time of day."""
        known = np.unique(seconds[~np.isnan(seconds)])
        if self.zone and not self.local and len(known):
            with suppress(ZoneInfoNotFoundError):
                times = ((x + self._offset(x, from_utc=True)) % _DAY for x in known)
                first = next(times)
                if all(time == first for time in times):
                    return replace(self, local=True).fitted(known)
        dated = len(known) and _MEANINGS[self.meaning] == "dates"
        years = (_year(known[0]), _year(known[-1])) if dated else None
        known = self.count(known)
        rounding = 2 * np.spacing(np.abs(known))
        fits = (s for s in _STEPS if np.all(np.abs(np.rint(known / s) * s - known) <= rounding))
        return replace(self, step=next(fits, 0.0), years=years)

    def count(self, moments: Array) -> Array:
        """Seconds in UTC as those of this clock."""
        return moments + self._offsets(moments, from_utc=True) if self.local else moments

    def moments(self, seconds: Array) -> Array:
        """Seconds of this clock as the nearest that its column can hold, in UTC."""
        seconds = self._on_steps(seconds)
        return seconds - self._offsets(seconds, from_utc=False) if self.local else seconds

    def parse(self, cells: Array, subject: Subject) -> Array:
        """The cells, with times in the place of text: in this clock's zone, or in their own.

        Text may be in the clock's format, in ISO 8601, or in any one format that leaves no doubt.
        """
        texts = sorted({cell for cell in cells if isinstance(cell, str) and not is_missing(cell)})
        times = {text: self._parse(text.strip()) for text in texts}
        unread = [text for text in texts if times[text] is None]
        if unread and _MEANINGS[self.meaning] == "dates":
            try:
                other = find_format(unread, f"{subject} held dates in fit, and now")
            except ValueError as error:
                raise TypeError(str(error)) from None
            if other and self.format and other.swaps(self.format):
                raise TypeError(
                    f"{subject} held dates in fit in the format {self.format.pattern!r}, but "
                    f"{unread[0]!r} has day and month swapped. Convert it with to_datetime."
                )
            if other and other.period == "q" and re.fullmatch("Q-(?!DEC).*", self.unit):
                raise TypeError(
                    f"{subject} held fiscal quarters in fit, which text such as {unread[0]!r} "
                    f"does not tell from others. Convert it with PeriodIndex(freq={self.unit!r})."
                )
            if other and "y" in other.reading:
                other = self._in_own_century(other, subject)
            times |= {text: other.parse(text) for text in unread if other}
        for text, time in times.items():
            if self.zone and isinstance(time, dt.datetime) and time.tzinfo is None:
                zone = self._zone_at((time - _EPOCH).total_seconds(), from_utc=False)
                times[text] = time.replace(tzinfo=zone)
        parsed = ((times.get(cell) or cell) if isinstance(cell, str) else cell for cell in cells)
        return np.fromiter(parsed, object)

    def warn_of_other_centuries(self, moments: Array, subject: Subject) -> None:
        """Two-digit years left the century open in fit, and a whole year may show it was wrong."""
        known = moments[~np.isnan(moments)]
        if not (self.format and "y" in self.format.reading and len(known)):
            return
        first = self.format.first_year
        # A day's allowance covers any time zone.
        for year in _year(known.min() + _DAY), _year(known.max() - _DAY):
            if not first <= year < first + 100:
                warn(
                    f"{subject} had two-digit years in fit, which were read as {first} to "
                    f"{first + 99}, but now has a date in {year}. If that is the wrong century, "
                    "so are the results. Write the years in full, both in fit and afterwards."
                )
                return

    def write(self, seconds: Array, as_objects: bool) -> Array:
        """Seconds as NumPy's times (in UTC), or as objects where asked or where NumPy has none."""
        missing = np.isnan(seconds)
        seconds = self.moments(np.where(missing, 0, seconds))
        if self.meaning == "period":
            return np.where(missing, np.array(None), self._periods(seconds))
        if self.meaning == "time":
            seconds = seconds.clip(0, _DAY - max(self.step, 1e-6))
        elif self.meaning != "duration":
            seconds = seconds.clip(*self._range())
        if self.format and self.format.period:
            seconds = _nearest_starts(seconds, self.format.period)
        as_objects = as_objects or self.meaning == "time" or self.format is not None
        unit = "D" if self.meaning == "date" else "us" if as_objects else self.unit
        times = self._times(seconds, unit)
        times[missing] = "NaT"
        if not as_objects:
            return times
        cells = times.astype(object)
        if self.meaning == "time":
            cells[~missing] = [cell.time() for cell in cells[~missing]]
        elif self.zone:
            cells[~missing] = [
                cell.replace(tzinfo=dt.UTC).astimezone(self._zone_at(x, from_utc=True))
                for cell, x in zip(cells[~missing], seconds[~missing], strict=True)
            ]
        if self.format:
            cells[~missing] = list(map(self.format.spell, cells[~missing]))
        return cells

    def _parse(self, text: str) -> dt.datetime | dt.time | None:
        if self.format and (moment := self.format.parse(text)):
            return moment
        with suppress(ValueError):
            if self.meaning == "time":
                return dt.time.fromisoformat(text)
            if self.meaning != "duration":
                is_month = bool(re.fullmatch(r"\d{4}-\d\d", text))
                return dt.datetime.fromisoformat(text + "-01" * is_month)
        return None

    def _in_own_century(self, form: DateFormat, subject: Subject) -> DateFormat:
        """A format with two-digit years, which puts them nearest to those of fit."""
        if self.format and "y" in self.format.reading:
            return replace(form, first_year=self.format.first_year)
        if self.years is None:
            return form
        first, last = self.years
        if last - first < 100:
            return replace(form, first_year=(first + last) // 2 - 49)
        warn(
            f"{subject} had dates from {first} to {last} in fit, so two digits do not tell a "
            f"year's century. They are read as {form.first_year} to {form.first_year + 99}. Write "
            "the years in full."
        )
        return form

    def _zone_at(self, seconds: float, from_utc: bool) -> dt.tzinfo | None:
        """The zone, at a time in UTC or at one that its clocks show."""
        if not self.offsets:
            return _tzinfo(self.zone or "UTC")
        place = bisect(self.offsets, seconds, 1, key=lambda own: own[0] + own[1] * (not from_utc))
        return dt.timezone(dt.timedelta(seconds=self.offsets[place - 1][1]))

    def _range(self) -> tuple[float, float]:
        """The first and the last date that Python can hold, both in UTC and in the zone."""
        early, late = 0.0, 0.0
        if self.zone:
            early, late = -_DAY, _DAY
            with suppress(ZoneInfoNotFoundError):
                early, late = (self._offset(end, from_utc=True) for end in (_FIRST, _END))
        by_unit = {"date": _DAY, "M": 31 * _DAY, "Y": 365 * _DAY, "W": 7 * _DAY, "D": _DAY}
        tick = max(by_unit.get(self.meaning, 0), by_unit.get(self.unit, 0), self.step, 1e-4)
        return _FIRST - min(early, 0), _END - max(late, 0) - tick

    def _offset(self, seconds: float, from_utc: bool) -> float:
        """How far the zone's clocks are ahead, at a time in UTC or at one that they show."""
        zone = self._zone_at(seconds, from_utc)
        inside = min(max(seconds, _FIRST + _DAY), _END - 2 * _DAY)
        time = (_EPOCH + dt.timedelta(seconds=inside)).replace(tzinfo=dt.UTC if from_utc else zone)
        return (time.astimezone(zone).utcoffset() or dt.timedelta()).total_seconds()

    def _offsets(self, seconds: Array, from_utc: bool) -> Array:
        distinct, codes = np.unique(np.nan_to_num(seconds), return_inverse=True)
        return np.array([self._offset(x, from_utc) for x in distinct.tolist()])[codes]

    def _on_steps(self, seconds: Array) -> Array:
        # No draw is a whole second, or the same in every row: the user fixed such a value.
        if not self.step or (len(seconds) > 1 and np.ptp(seconds) == 0):
            return seconds
        return np.where(seconds % 1 == 0, seconds, np.rint(seconds / self.step) * self.step)

    def _times(self, seconds: Array, unit: str) -> Array:
        kind = "m8" if self.meaning == "duration" else "M8"
        per_second = _PER_SECOND.get(unit, 1)
        # Just inside 64 bits, also in the zone.
        limit = 9.223372036e18 / per_second - _DAY * bool(self.zone)
        limit -= limit % max(self.step, 1)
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

        unit = _period_unit(self.unit)
        ticks = self._times(seconds.clip(_FIRST, _END - 1), unit).astype(np.int64)
        below = pd.PeriodIndex.from_ordinals(ticks, freq=unit).asfreq(self.unit)
        later = 2 * seconds > period_seconds(below) + period_seconds(below + 1)
        return np.asarray(below + later.astype(int), dtype=object)


def to_seconds(times: Array) -> Array:
    """NumPy's dates or durations as floats that do not depend on their unit."""
    whole = times.astype(f"{times.dtype.kind}8[s]")
    seconds = np.where(np.isnat(times), np.nan, whole.astype(np.int64))
    if np.datetime_data(times.dtype)[0] in ("Y", "M"):
        return seconds
    return seconds + (times - whole) / np.timedelta64(1, "s")


def _year(seconds: float) -> int:
    return (_EPOCH + dt.timedelta(seconds=min(max(seconds, _FIRST), _END - 1))).year


def _nearest_starts(seconds: Array, period: str) -> Array:
    """The nearest starts of periods of the length that a code in a `DateFormat` gives."""
    if period == WEEK:
        below = seconds - (seconds - _FIRST_MONDAY) % (7 * _DAY)
        above = below + 7 * _DAY
    else:
        months = np.floor(seconds).astype(np.int64).astype("M8[s]").astype("M8[M]").astype(np.int64)
        months -= months % MONTHS_IN[period]
        below, above = (to_seconds((months + k).astype("M8[M]")) for k in (0, MONTHS_IN[period]))
    return np.where((2 * seconds > below + above) & (above < _END), above, below)


def period_seconds(periods: pd.PeriodIndex) -> Array:
    """The start of each period, which may lie beyond the dates of pandas."""
    unit = _period_unit(periods.freqstr)
    return to_seconds(periods.asfreq(unit, "start").asi8.astype(f"M8[{unit}]"))


def _period_unit(frequency: str) -> str:
    """Seconds, unless the periods are shorter."""
    return next((unit for unit in ("ms", "us", "ns") if frequency.endswith(unit)), "s")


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
    if not others:
        return seconds, first
    return seconds, _clock_of_offsets(cells, seconds) if first.zone else Clock("datetime")


def _clock_of_offsets(cells: Array, seconds: Array) -> Clock:
    """The clock of dates in several zones: UTC, unless they share a local time of day.

    Then they are one place's dates across changes of its clocks. An offset is taken to hold until
    half-way to the nearest date that has another.
    """
    known = ~np.isnan(seconds)
    moments, rows = np.unique(seconds[known], return_index=True)
    offsets = np.array([cell.utcoffset().total_seconds() for cell in cells[known]])
    local, plain = seconds[known] + offsets, Clock("datetime", zone="UTC")
    if np.ptp(local % _DAY) or len(np.unique(local)) != len(moments):
        return plain
    local, offsets = local[rows], offsets[rows]
    # The clocks change twelve hours from that time of day, so they never skip or repeat it.
    starts = np.append(moments[0], moments[:-1] + _DAY * (np.diff(local) // (2 * _DAY) + 0.5))
    changes = np.append(True, np.diff(offsets) != 0)
    pairs = zip(starts[changes].tolist(), offsets[changes].tolist(), strict=True)
    clock = replace(plain, offsets=tuple(pairs))
    # Dates from places far apart may not lead back to their own offsets.
    return clock if np.array_equal(clock._offsets(local, from_utc=False), offsets) else plain


def _read_cell(cell: object, subject: Subject, row: int) -> tuple[float, str, str]:
    """One object's seconds, meaning and unit."""
    if is_instance(cell, "pandas", "Period"):
        period: Any = cell
        unit = _period_unit(period.freqstr)
        start = np.array([period.asfreq(unit, "start").ordinal], f"M8[{unit}]")
        return to_seconds(start)[0], "period", period.freqstr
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
