"""Dates held as text: finding the one format that fits a column, and reading and writing it."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._stored import stored
from ._period_text import (
    MONTHS_IN,
    WEEK,
    YEARS_OF_PERIODS,
    period_field,
    period_pattern,
    read_period,
)

# Not the locale's names: a model must read the same text on every machine.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTH_NUMBERS = {
    name[:length].lower(): number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, 9)
}
_FIELD, _BETWEEN = r"\d{4}|\d\d?|[a-z]{3,9}", r"(?:[-/]|[.,]\s{0,2}|\s{1,2})"
_DATE = re.compile(
    rf"""(?:(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{{0,6}}),?\s)?
    (?P<f0>{_FIELD}) (?P<th0>st|nd|rd|th)?
    (?P<between>{_BETWEEN} | (?<=\d)(?=[a-z]{{3}}\d)
        | (?<=\d)_?(?=[a-z]+$) | (?<=[a-z])_?(?=\d{{4}}$))
    (?P<f1>{_FIELD}) (?P<th1>st|nd|rd|th)?
    (?:(?P<last>{_BETWEEN}|(?<=[a-z])) (?P<f2>\d{{4}}|\d\d?)
        (?:(?:T|,?\s{{1,2}}) (?P<H>\d\d?):(?P<M>\d\d) (?::(?P<S>\d\d) (?:[.,](?P<f>\d{{1,9}}))?)?
            (?:\s?(?P<p>[ap]m))? (?:\s?(?:(?P<utc>Z|UTC|GMT)|(?P<z>[-+]\d\d(?::?\d\d)?)))?
        )?
    )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_CODE = re.compile(r"%([-^#:\d]?)([YymdbBaAHIMSfpPzoqhGV])")
# A reading gives the order of the fields: Y and y are years of four and two digits, and b is a
# month's name. A name leaves no doubt which is the month, and a short year then comes last.
_READINGS = (
    *("Ymd", "dmY", "mdY", "dmy", "mdy", "ymd"),
    *("Ybd", "dbY", "bdY", "dby", "bdy"),
    *("Ym", "mY", "Yb", "bY"),
)
_OTHER_READINGS = ("Yq", "qY", "Yh", "hY", "GV", "VG")


class MixedPeriodsError(ValueError):
    """Text names periods, but not all of it does, or they differ in length."""


@stored("date_format")
@dataclass(frozen=True)
class DateFormat:
    """How a column writes its dates. A year of two digits lies in the 100 from `first_year` on.

    `pattern` has the codes of `strftime`, %o for a day's "st" or "th", %q for a quarter and %h for
    a half-year. After the %, "-" drops the padding, "^" gives capitals, "#" gives small letters,
    ":" parts an offset, and a digit is the width of a fraction.
    """

    pattern: str
    first_year: int = 1969

    def __post_init__(self) -> None:
        if self.reading not in _READINGS + _OTHER_READINGS:
            raise ValueError(f"{self.pattern!r} is not the format of a date.")

    @cached_property
    def reading(self) -> str:
        """The order and the form of the year, the month or other period, and the day."""
        codes = (code.replace("B", "b") for _, code in _CODE.findall(self.pattern))
        return "".join(code for code in codes if code in "YymbdqhGV")

    @cached_property
    def period(self) -> str | None:
        """If the text names periods and not days, the code of their length."""
        return None if "d" in self.reading else self.reading.strip("YG").replace("b", "m")

    def swaps(self, other: "DateFormat") -> bool:
        """Whether one takes for the day what the other takes for the month."""
        return {self.reading[:2], other.reading[:2]} == {"dm", "md"}

    def parse(self, text: str) -> dt.datetime | None:
        """The date that some text spells, whatever its padding, separators and time of day."""
        if self.period and (period := read_period(text)):
            return period.start if period.code == self.period else None
        if self.reading in _OTHER_READINGS:
            return None
        return _moment(_DATE.fullmatch(text.strip()), self.reading, self.first_year)

    def spell(self, moment: dt.datetime) -> str:
        """A date as text."""
        return _CODE.sub(lambda code: _spell_field(moment, code[1], code[2]), self.pattern)


def find_format(texts: Sequence[str], subject: object) -> DateFormat | None:
    """The one format that fits some distinct texts; None if most of them are no dates."""
    return _find_dates(texts, subject) or _find_periods(texts, subject)


def _find_periods(texts: Sequence[str], subject: object) -> DateFormat | None:
    periods = [p for p in map(read_period, texts) if p and p.start.year in YEARS_OF_PERIODS]
    if 2 * len(periods) <= len(texts):
        return None
    codes = [period.code for period in periods]
    commonest = max(sorted(set(codes)), key=codes.count)
    alike = {period.match[0] for period in periods if period.code == commonest}
    if others := [text for text in texts if text.strip() not in alike]:
        raise MixedPeriodsError(_mixed(subject, "period", min(alike), others[0]))
    return DateFormat(period_pattern(periods))


def _mixed(subject: object, noun: str, example: str, other: str) -> str:
    return (
        f"{subject} holds {noun}s such as {example!r} as text, but also {other!r}, which is no "
        f"{noun} of that format. Write them all in one format, leave missing values empty "
        "(read_csv has na_values), and drop any row of totals or notes."
    )


def _find_dates(texts: Sequence[str], subject: object) -> DateFormat | None:
    matches = [_DATE.fullmatch(text.strip()) for text in texts]
    found = [match for match in matches if match]
    if 2 * len(found) <= len(texts):
        return None
    starts = {reading: _first_year(found, reading) for reading in _READINGS}
    read = {r: [_moment(match, r, start) for match in matches] for r, start in starts.items()}
    dated = (any(moments) for moments in zip(*read.values(), strict=True))
    if 2 * sum(d and not _is_season(t) for d, t in zip(dated, texts, strict=True)) <= len(texts):
        return None
    fits = {r: [m for m in moments if m] for r, moments in read.items() if all(moments)}
    if not fits:
        reading, best = min(read.items(), key=lambda item: item[1].count(None))
        examples = texts[[*map(bool, best)].index(True)], texts[best.index(None)]
        if "d" not in reading:
            raise MixedPeriodsError(_mixed(subject, "period", *examples))
        raise ValueError(_mixed(subject, "date", *examples))
    zoned = [bool(match["utc"] or match["z"]) for match in found]
    if len(set(zoned)) > 1:
        raise ValueError(
            f"{subject} mixes dates with a time zone, such as {texts[zoned.index(True)]!r}, and "
            f"without, such as {texts[zoned.index(False)]!r}. Give them all a zone, or none."
        )
    # A short year seldom comes first, so that reading is a rival only if it is the more compact.
    spans = {reading: max(moments) - min(moments) for reading, moments in fits.items()}
    if len(fits) > 1 and "ymd" in fits and spans.pop("ymd") >= min(spans.values()):
        del fits["ymd"]
    (reading, moments), *rivals = fits.items()
    for rival, others in rivals:
        for text, one, other in zip(texts, moments, others, strict=True):
            if one != other:
                raise ValueError(
                    f"{subject} holds dates as text whose day and "
                    f"{'year' if rival == 'ymd' else 'month'} could swap: {text!r} may be "
                    f"{one.date()} or {other.date()}. Convert them with to_datetime and their "
                    "format, or read the file with parse_dates and date_format or dayfirst."
                )
    return DateFormat(_pattern(found, reading), starts[reading])


def _moment(match: re.Match[str] | None, reading: str, first_year: int) -> dt.datetime | None:
    if match is None or (match["f2"] is None) != (len(reading) == 2):
        return None
    fields = {"d": 1}
    for code, text in zip(reading, match.group("f0", "f1", "f2"), strict=False):
        if text.isdigit() == (code == "b") or (code == "y" and len(text) != 2):
            return None
        if code != "b" and (len(text) == 4) != (code == "Y"):
            return None
        fields[code] = _MONTH_NUMBERS.get(text.lower(), 0) if code == "b" else int(text)
    if not _has_the_shape_of_a_date(match, reading, fields):
        return None
    year = fields["Y"] if "Y" in fields else first_year + (fields["y"] - first_year) % 100
    hour, minute, second = (int(text or 0) for text in match.group("H", "M", "S"))
    if match["p"]:
        hour = hour % 12 + 12 * (match["p"].lower() == "pm")
    time = hour, minute, second, int((match["f"] or "").ljust(6, "0")[:6])
    try:
        zone = dt.time.fromisoformat(f"00:00{match['z']}").tzinfo if match["z"] else None
        month = fields["m" if "m" in fields else "b"]
        return dt.datetime(year, month, fields["d"], *time, dt.UTC if match["utc"] else zone)
    except ValueError:
        return None


def _has_the_shape_of_a_date(match: re.Match[str], reading: str, fields: dict[str, int]) -> bool:
    """Whether the fields are no decimal, version (1.2.10), range (April 17-23) or code."""
    between = match["between"]
    if len(reading) == 2:
        if "b" in reading:
            return between not in ("", "_") or fields["Y"] in YEARS_OF_PERIODS
        return between in "-/" and len(match["f1"]) > 1 and fields["Y"] in YEARS_OF_PERIODS
    if between.strip(", ") != match["last"].strip(", "):
        return "b" in reading and "Y" in reading
    padded = len(match["f0"] + match["f1"] + match["f2"]) == 6
    return "Y" in reading or "b" in reading or between == "/" or (padded and between in "-.")


def _is_season(text: str) -> bool:
    """Whether text such as "2009-10" may name two years."""
    years = re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", text.strip())
    return bool(years and int(years[2]) == int(years[1]) + 1)


def _first_year(matches: list[re.Match[str]], reading: str) -> int:
    """Cut the century in the widest spacing between the years, so that they stay together."""
    if "y" not in reading:
        return DateFormat.first_year
    texts = {match[f"f{reading.index('y')}"] or "" for match in matches}
    years = np.unique([int(text) for text in texts if text.isdigit() and len(text) == 2] or [0])
    spacings = np.diff(years, append=years[0] + 100)
    # As in POSIX, the latest year is at most 2068.
    latest = 1969 + (years[spacings.argmax()] - 1969) % 100
    return int(latest + spacings.max() // 2 - 99)


def _pattern(matches: list[re.Match[str]], reading: str) -> str:
    """The fullest of the dates, with a code in the place of each field."""

    def seen(group: str) -> list[str]:
        return [match[group] for match in matches if match[group]]

    def number(group: str, code: str) -> str:
        if any(text.startswith("0") and len(text) > 1 for text in seen(group)) or code in "Yy":
            return f"%{code}"
        # Where all its values have two digits, a field is written as the day and month are.
        alike = (text for other in {group, "f0", "f1"} for text in seen(other))
        return ("%-" if any(len(text) == 1 for text in alike) else "%") + code

    def name(group: str, code: str) -> str:
        whole = any(len(text) > 3 and text.title() in _MONTHS + _WEEKDAYS for text in seen(group))
        cut = any(text.title() not in _MONTHS + _WEEKDAYS for text in seen(group))
        letters = "".join(seen(group))
        case = "^" * letters.isupper() + "#" * letters.islower()
        return f"%{case}{code.upper() if whole and not cut else code}"

    model = max(matches, key=lambda match: (len(match[0]), match[0]))
    codes = {f"f{k}": (name if c == "b" else number)(f"f{k}", c) for k, c in enumerate(reading)}
    codes |= {"weekday": name("weekday", "a"), "th0": "%o", "th1": "%o", "M": "%M", "S": "%S"}
    codes["H"] = number("H", "I" if model["p"] else "H")
    codes["p"] = "%P" if (model["p"] or "").islower() else "%p"
    codes["f"] = f"%{max(map(len, seen('f')), default=0)}f"
    codes["z"] = "%:z" if ":" in (model["z"] or "") else "%z"
    pattern = model[0]
    for group in sorted(filter(model.group, codes), key=model.start, reverse=True):
        pattern = pattern[: model.start(group)] + codes[group] + pattern[model.end(group) :]
    # A "Z" among other offsets stands for none of them.
    return pattern.removesuffix(model["utc"]) + "%:z" if model["utc"] and seen("z") else pattern


def _spell_field(moment: dt.datetime, flag: str, code: str) -> str:
    if code in "bBaA":
        name = _MONTHS[moment.month - 1] if code in "bB" else _WEEKDAYS[moment.weekday()]
        name = name[:3] if code.islower() else name
        return {"^": name.upper(), "#": name.lower()}.get(flag, name)
    if code in "pP":
        half = "PM" if moment.hour >= 12 else "AM"
        return half if code == "p" else half.lower()
    if code == "o":
        last = 0 if 11 <= moment.day <= 13 else moment.day % 10
        return {1: "st", 2: "nd", 3: "rd"}.get(last, "th")
    if code in (*MONTHS_IN, WEEK, "G"):
        text = period_field(moment, code)
    else:
        text = f"{moment.year:04}" if code == "Y" else moment.strftime(f"%{code}")
    if flag.isdigit():
        return text.ljust(9, "0")[: int(flag)]
    return {"-": text.removeprefix("0"), ":": f"{text[:3]}:{text[3:]}"}.get(flag, text)
