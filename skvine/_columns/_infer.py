"""The kind of a column, from its dtype and its cells."""

import re
import warnings
from collections import defaultdict
from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from ._column import NUMBER_DTYPES, Column
from ._table import RawColumn
from ._ties import is_discrete, value_counts
from ._values import Label, as_label, as_numbers, factorize, holds_numbers, listed, parse_number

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
    blank = Column(name, "ignored", dtype=raw.dtype)
    categorical = raw.dtype in ("category", "ordered")
    if not categorical and declared != "nominal" and holds_numbers(raw.values):
        return _numeric(blank, raw.values, weights, declared)

    codes, labels = factorize(raw.values, blank.subject)
    if raw.categories is not None:
        cleaned = (as_label(category, blank.subject) for category in raw.categories)
        categories = dict.fromkeys(label for label in cleaned if label is not None)
        blank = replace(blank, categories=tuple(categories))
    if not labels:
        return blank
    if declared == "nominal":
        return _labelled(blank, "nominal", labels, labels)
    if declared != "continuous":
        if raw.dtype == "ordered":
            return _labelled(blank, "ordinal", list(blank.categories or ()), labels)
        if all(isinstance(label, bool) for label in labels):
            return _labelled(blank, "ordinal", [False, True], labels)

    text = [label for label in labels if parse_number(label) is None]
    if not text and (declared or not categorical):
        return _numeric(blank, raw.values, weights, declared)
    if declared:
        raise ValueError(
            f"feature_types makes column {name!r} {declared}, but it holds text such as "
            f"{text[0]!r}. Convert it to numbers or, if ordinal, to an ordered categorical."
        )
    if not categorical:
        _refuse_disguised(blank, labels, text)
    counts = value_counts(codes[codes >= 0], weights[codes >= 0])
    if len(labels) > _FEW_LABELS and counts[counts < 2].sum() >= _IDENTIFIER_SHARE * counts.sum():
        warnings.warn(
            f"{blank.subject} is ignored: it has a new value in almost every row, like an "
            f"identifier ({listed(labels, 3)}). Drop it, or declare it nominal in feature_types.",
            stacklevel=2,
        )
        return replace(blank, categories=None, dtype="object")
    return _labelled(blank, "nominal", labels, labels)


def _numeric(blank: Column, values: Array, weights: Array, declared: str | None) -> Column:
    numbers = as_numbers(values, blank.subject)
    known = numbers[~np.isnan(numbers)]
    if len(known) == 0:
        return blank
    if known.min() == known.max():
        kind = "constant"
    else:
        kind = declared or ("ordinal" if is_discrete(numbers, weights) else "continuous")
    return Column(
        blank.name, kind, dtype=blank.dtype if blank.dtype.lower() in NUMBER_DTYPES else "float64"
    )


def _labelled(blank: Column, kind: str, levels: list[Label], seen: list[Label]) -> Column:
    column = replace(blank, kind=kind if len(seen) > 1 else "constant", levels=tuple(levels))
    spellings = defaultdict(list)
    for label in seen:
        spellings["".join(str(label).casefold().split())].append(label)
    if alike := [tuple(group) for group in spellings.values() if len(group) > 1]:
        warnings.warn(
            f"{column.subject} has levels that differ only in case or spaces: {listed(alike)}. "
            "They are kept apart; give them one spelling if they mean the same.",
            stacklevel=2,
        )
    return column


def _refuse_disguised(column: Column, labels: list[Label], text: list[Label]) -> None:
    """Refuse numbers and dates that a file has turned into text."""

    def matching(pattern: re.Pattern[str]) -> list[Label]:
        return [label for label in text if pattern.fullmatch(str(label).strip())]

    otherwise = f"If these are categories, pass feature_types={{{column.name!r}: 'nominal'}}."
    if len(dates := matching(_DATE)) > len(labels) / 2:
        raise ValueError(
            f"{column.subject} holds dates such as {dates[0]!r}. Convert them to numbers, such "
            f"as the days since a start date or the month. {otherwise}"
        )
    n_parsed = sum(np.isfinite(parse_number(label) or 0) for label in labels) - len(text)
    n_numbers = n_parsed + len(matching(_NUMBER))
    n_quantities = n_parsed + len(matching(_QUANTITY))
    if n_numbers >= len(labels) / 2 or n_quantities > max(_FEW_LABELS, len(labels) / 2):
        raise ValueError(
            f"{column.subject} looks numeric but holds text: {listed(text, 3)}. Write numbers "
            "with a decimal point and no unit, and leave missing values empty (read_csv has "
            f"decimal=',' and na_values). {otherwise}"
        )
