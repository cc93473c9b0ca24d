"""Text as the dates or the numbers that it spells, where no model says how to read it."""

from contextlib import suppress

import numpy as np

from .._utils.typing import Array
from ._date_text import find_format
from ._thousands import find_notation
from ._values import Subject, as_numbers, factorize, holds_text


def read_text(values: Array) -> Array:
    """Dates, or numbers that had thousands separators. Anything else stays as it is."""
    if not holds_text(values):
        return values
    subject = Subject("The column")
    codes, labels = factorize(values, subject)
    if find_notation(labels):
        return as_numbers(values, subject)
    texts = list(map(str, labels))
    with suppress(ValueError):
        if form := find_format(texts, subject):
            return np.array([*map(form.parse, texts), None], dtype=object)[codes]
    return values
