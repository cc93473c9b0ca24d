"""The kind of a column, from its dtype and its cells."""

import re
import warnings
from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from ._column import Column
from ._raw import NUMBER_DTYPES, RawColumn
from ._spellings import describe_alike, describe_strays, find_strays
from ._ties import has_few_values, value_counts
from ._values import (
    Label,
    as_label,
    as_numbers,
    factorize,
    holds_numbers,
    listed,
    parse_number,
    text_fault,
)

# Up to this many labels are plausible categories whatever they look like ("36 months").
_FEW_LABELS = 10
# In an identifier, at least this share of the rows have a label of their own.
_IDENTIFIER_SHARE = 0.9

_DIGITS = r"[-+−]?(\d+([.,'\s]\d+)*|[.,]\d+)([eE][-+]?\d+)?"
_NUMBER = re.compile(_DIGITS)
_QUANTITY = re.compile(rf"[-<>~(]?[$€£¥]?\s*{_DIGITS}\s*(\D{{1,12}}[23]?)?")
_DATE = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d)([ T].*)?")


def infer_column(name: str, raw: RawColumn, weights: Array, declared: str | None) -> Column:
    """Describe a column from rows of positive weight. `declared` is the user's choice of kind."""
    blank = Column(
        name,
        "ignored",
        dtype=raw.dtype,
        clock=raw.clock.stepped(raw.values) if raw.clock else None,
        intervals=raw.intervals,
        arrow=raw.arrow,
    )
    categorical = raw.dtype in ("category", "ordered", "interval")
    if not categorical and declared != "nominal" and holds_numbers(raw.values):
        return _numeric(blank, raw, weights, declared or ("continuous" if raw.clock else None))

    codes, labels = factorize(raw.values, raw.subject)
    if raw.categories is not None:
        cleaned = (as_label(category, raw.subject) for category in raw.categories)
        categories = dict.fromkeys(label for label in cleaned if label is not None)
        blank = replace(blank, categories=tuple(categories))
    if not labels:
        return blank
    if declared == "nominal":
        return _labelled(blank, "nominal", labels, labels, None)

    totals = value_counts(codes[codes >= 0], weights[codes >= 0])
    counts = dict(zip(labels, totals.tolist(), strict=True))
    if declared != "continuous" and (order := _own_order(blank, counts)):
        return _labelled(blank, "ordinal", order, labels, find_strays(counts))

    text = [label for label in labels if parse_number(label) is None]
    may_be_numbers = not (categorical or _are_padded_codes(labels))
    if not text and (declared or may_be_numbers):
        return _numeric(blank, raw, weights, declared)
    if declared:
        raise ValueError(
            f"feature_types makes column {name!r} {declared}, but it holds text such as "
            f"{text[0]!r}. Convert it to numbers or, if ordinal, to an ordered categorical."
        )
    if may_be_numbers:
        _refuse_disguised(name, raw, codes, labels, text)
    if len(labels) > _FEW_LABELS and totals[totals < 2].sum() >= _IDENTIFIER_SHARE * totals.sum():
        warnings.warn(
            f"{blank.subject} is ignored: it has a new value in almost every row, like an "
            f"identifier ({listed(labels, 3)}). Drop it, or declare it nominal in feature_types.",
            stacklevel=2,
        )
        return replace(blank, categories=None, dtype="object", intervals=None)
    return _labelled(blank, "nominal", labels, labels, find_strays(counts))


def _own_order(blank: Column, counts: dict[Label, float]) -> list[Label]:
    """The levels of an ordered or a boolean column, lowest first; else none."""
    if blank.dtype in ("ordered", "interval"):
        return list(blank.categories or ())
    others = {label for label in counts if not isinstance(label, bool)}
    if not others or (len(others) < len(counts) and others <= set(find_strays(counts))):
        return [False, True]
    return []


def _numeric(blank: Column, raw: RawColumn, weights: Array, declared: str | None) -> Column:
    numbers = as_numbers(raw.values, raw.subject)
    known = numbers[~np.isnan(numbers)]
    if len(known) == 0:
        return blank
    if known.min() == known.max():
        kind = "constant"
    else:
        kind = declared or ("ordinal" if has_few_values(numbers, weights) else "continuous")
    if blank.clock or blank.dtype.lower() in NUMBER_DTYPES:
        return replace(blank, kind=kind)
    return Column(blank.name, kind)


def _labelled(
    blank: Column,
    kind: str,
    levels: list[Label],
    seen: list[Label],
    strays: dict[Label, Label | None] | None,
) -> Column:
    """A column of `levels`, less the strays. Without `strays`, spellings are taken as they are."""
    levels, seen = ([x for x in labels if x not in (strays or ())] for labels in (levels, seen))
    notes = []
    if strays:
        notes.append(
            f"has stray labels, and reads {describe_strays(strays)}. Correct them or, if they are "
            "levels of their own, declare the column nominal in feature_types."
        )
    if clause := describe_alike(seen):
        notes.append(f"has {clause}. They are kept apart; give them one spelling if they are one.")
    if notes:
        warnings.warn(f"{blank.subject} {' It '.join(notes)}", stacklevel=2)
    return replace(
        blank,
        kind=kind if len(seen) > 1 else "constant",
        levels=tuple(levels),
        strays=None if strays is None else tuple(strays.items()),
    )


def _are_padded_codes(labels: list[Label]) -> bool:
    """Whether digits are padded with zeros to a width, as codes are and quantities are not."""
    numbers = [str(label).strip() for label in labels if parse_number(label) is not None]
    padded = [len(digits) for digits in numbers if re.fullmatch(r"0\d+", digits)]
    if not padded or not all(number.isdecimal() or number == "nan" for number in numbers):
        return False
    # One "07" among the numbers 1 to 99 is a slip: the other short ones are not padded.
    width = min(padded)
    return len(padded) >= sum(len(digits) < width for digits in numbers)


def _refuse_disguised(
    name: str, raw: RawColumn, codes: Array, labels: list[Label], text: list[Label]
) -> None:
    """Refuse numbers and dates that a file has turned into text."""

    def matching(pattern: re.Pattern[str]) -> list[Label]:
        return [label for label in text if pattern.fullmatch(str(label).strip())]

    otherwise = f"If these are categories, pass feature_types={{{name!r}: 'nominal'}}."
    if len(dates := matching(_DATE)) > len(labels) / 2:
        raise ValueError(
            f"{raw.subject} holds dates such as {dates[0]!r} as text. Convert them with "
            f"to_datetime and their format, or read the file with parse_dates. {otherwise}"
        )
    n_parsed = sum(np.isfinite(parse_number(label) or 0) for label in labels) - len(text)
    n_numbers = n_parsed + len(matching(_NUMBER))
    n_quantities = n_parsed + len(matching(_QUANTITY))
    if n_numbers >= len(labels) / 2 or n_quantities > max(_FEW_LABELS, len(labels) / 2):
        fault = text_fault(codes, labels, raw.subject)
        raise ValueError(f"{raw.subject} looks numeric but holds text: {fault} {otherwise}")
