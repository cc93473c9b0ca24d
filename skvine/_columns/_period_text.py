"""Periods that text names by a year, a letter and a number: "2013 Q1", "2013M01", "2013-W07"."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

# Beyond these, four digits beside one small number are more likely a code than a period.
YEARS_OF_PERIODS = range(1500, 2200)
# The months in a period, by its code in a pattern: a month, a quarter and half a year.
MONTHS_IN = {"m": 1, "q": 3, "h": 6}
# The code of an ISO 8601 week.
WEEK = "V"

_CODES = {"M": "m", "Q": "q", "H": "h", "S": "h", "W": WEEK}
_YEAR, _BETWEEN = r"(?:FY\s?)?(?P<year>\d{4})", r"(?:[-/_.:]|,?\s|\s-\s)?"
_PART = r"(?P<letter>[MQHSW])(?P<number>\d\d?)"
_SPELLINGS = [
    re.compile(spelling, re.IGNORECASE | re.ASCII)
    for spelling in (
        _YEAR + _BETWEEN + _PART,
        _PART + _BETWEEN + _YEAR,
        r"(?P<number>\d)(?P<letter>[QH])" + _BETWEEN + _YEAR,
    )
]


class Period(NamedTuple):
    """A period's start, the code of its length, and the match of the text that names it."""

    start: dt.datetime
    code: str
    match: re.Match[str]


def read_period(text: str) -> Period | None:
    """The period that some text names, if there is such a period."""
    match = next(filter(None, (form.fullmatch(text.strip()) for form in _SPELLINGS)), None)
    if match is None:
        return None
    year, number, code = int(match["year"]), int(match["number"]), _CODES[match["letter"].upper()]
    try:
        if code == WEEK:
            return Period(dt.datetime.fromisocalendar(year, number, 1), code, match)
        return Period(dt.datetime(year, (number - 1) * MONTHS_IN[code] + 1, 1), code, match)
    except ValueError:
        return None


def period_pattern(periods: Sequence[Period]) -> str:
    """The longest spelling of some periods of one length, with codes for the year and number."""
    numbers = [period.match["number"] for period in periods]
    padded = any(n.startswith("0") for n in numbers) or all(len(n) == 2 for n in numbers)
    _, code, model = max(periods, key=lambda period: (len(period.match[0]), period.match[0]))
    codes = {"year": "%G" if code == WEEK else "%Y", "number": ("%" if padded else "%-") + code}
    pattern = model[0]
    for group in sorted(codes, key=model.start, reverse=True):
        pattern = pattern[: model.start(group)] + codes[group] + pattern[model.end(group) :]
    return pattern


def period_field(moment: dt.datetime, code: str) -> str:
    """The padded number of a date's quarter, half-year or week, or with "G" its week's year."""
    if code in MONTHS_IN:
        return f"{(moment.month - 1) // MONTHS_IN[code] + 1:02}"
    year, week, _ = moment.isocalendar()
    return f"{week:02}" if code == WEEK else f"{year:04}"
