"""Text that is not plainly numbers: labels, or numbers that a file has spoilt."""

import re

from ._values import Label, parse_number

# So many numbers may well be names, as school grades and "36 months" are.
_FEW_NUMBERS = 15
# Quantities have a few units. Codes such as "200C" have many endings.
_FEW_UNITS = 5

_DIGITS = r"[-+−]?(?:\d+(?:[.,'’\s]\d{3})*(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(_DIGITS)
# Only a length is squared or cubed. Any other last digit makes a code, such as "2013 T2".
_UNIT = r"\D{0,11}(?i:m|ft|in|yd|mi)\^?[23]|\D{1,12}"
_QUANTITY = re.compile(rf"[-<>~(]?[$€£¥]?\s*{_DIGITS}\s*(?P<unit>{_UNIT})?")
_MISSING_MARK = re.compile(r"[-–—?._*]+|#\D.*|<?n/?a>?|null", re.IGNORECASE)


def are_padded_codes(labels: list[Label]) -> bool:
    """Whether digits are padded with zeros to a width, as codes are and quantities are not."""
    numbers = [str(label).strip() for label in labels if parse_number(label) is not None]
    padded = [len(digits) for digits in numbers if re.fullmatch(r"0\d+", digits)]
    if not padded or not all(number.isdecimal() or number == "nan" for number in numbers):
        return False
    # One "07" among the numbers 1 to 99 is a typo: the other short ones are not padded.
    width = min(padded)
    return len(padded) >= sum(len(digits) < width for digits in numbers)


def are_spoilt_numbers(labels: list[Label], unique: bool) -> bool:
    """Whether some distinct labels are mostly numbers or quantities, and no mere names.

    `unique` says that they seldom recur, so that they may be an identifier's.
    """
    texts = [str(label).strip() for label in labels]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    quantities = [match for text in texts if (match := _QUANTITY.fullmatch(text))]
    few_units = len({match["unit"] for match in quantities} - {None}) <= _FEW_UNITS
    count = len(quantities if few_units else numbers)
    if unique and len(texts) - len(quantities) > _FEW_NUMBERS:
        return False
    if count > _FEW_NUMBERS:
        return 2 * count >= len(texts)
    # A few digits are names, unless the text beside them marks a missing value or is a number too.
    marks = [text for text in texts if _MISSING_MARK.fullmatch(text)]
    misspelt = any(parse_number(text) is None for text in numbers)
    if numbers and (marks or misspelt) and len(numbers) + len(marks) == len(texts):
        return True
    return 2 * sum(not text.isdecimal() for text in numbers) > len(texts)
