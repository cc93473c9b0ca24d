"""Numbers written with thousands separators.

A notation is two characters: the thousands separator, and the decimal mark.
"""

import re
from collections.abc import Iterable

import numpy as np

NOTATIONS = (",.", ".,", " .", " ,", "'.")
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009’", "   '")
# In India, the groups before the last have two digits.
_NUMBER = r"[-+]?([1-9]\d{0,2}((G\d{3})*|(G\d\d)+)G\d{3}|\d+)(M\d+)?"
_PATTERNS = {
    notation: re.compile(_NUMBER.replace("G", f"[{notation[0]}]").replace("M", f"[{notation[1]}]"))
    for notation in NOTATIONS
}


def parse_grouped(text: str, notation: str) -> float | None:
    """The number that some text spells in a notation, if any."""
    text = _plain(text)
    if not _PATTERNS[notation].fullmatch(text):
        return None
    return float(text.replace(notation[0], "").replace(notation[1], "."))


def find_notation(labels: Iterable[object]) -> str | None:
    """The notation that all the text keeps to, if its separator can be no decimal mark."""
    texts = [_plain(label) for label in labels if isinstance(label, str)]
    texts = [text for text in texts if text.lower() not in ("", "nan")]
    for notation, pattern in _PATTERNS.items():
        if all(map(pattern.fullmatch, texts)) and _separates_thousands(texts, *notation):
            return notation
    return None


def spell_number(number: np.integer | np.floating, notation: str | None) -> str:
    """The shortest text of a number."""
    if notation is None:
        return str(number).removesuffix(".0")
    text = str(number) if isinstance(number, np.integer) else np.format_float_positional(number)
    whole, _, fraction = text.partition(".")
    whole = re.sub(r"(?<=\d)(?=(\d{3})+$)", notation[0], whole)
    return whole + (notation[1] + fraction if fraction else "")


def _separates_thousands(texts: list[str], group: str, mark: str) -> bool:
    grouped = [text for text in texts if group in text]
    if not grouped or group not in ",.":
        return bool(grouped)
    if any(mark in text or text.count(group) > 1 for text in grouped):
        return True
    # "1,566" goes on from "987", if no number of four digits lacks the comma. Python reads
    # "1.566" as it stands.
    widths = (len(text.lstrip("+-").partition(mark)[0]) for text in texts if group not in text)
    return group == "," and max(widths, default=0) == 3


def _plain(text: str) -> str:
    return text.strip().translate(_TYPOGRAPHY)
