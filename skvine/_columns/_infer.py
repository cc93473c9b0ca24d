"""The kind of a column, from its dtype and its cells."""

from dataclasses import replace

import numpy as np

from .._utils.doubts import warn
from .._utils.text import quoted
from .._utils.typing import Array
from ._column import Column
from ._date_text import MixedPeriodsError
from ._disguise import are_padded_codes, are_spoilt_numbers
from ._raw import NUMBER_DTYPES, RawColumn, read_dates
from ._spellings import describe_spellings, find_spellings
from ._thousands import find_notation
from ._values import (
    Label,
    as_label,
    as_numbers,
    factorize,
    holds_numbers,
    parse_number,
    text_fault,
)

# Up to this many labels are plausible categories, even if none recurs.
_FEW_LABELS = 10
# In an identifier, at least this share of the rows have a label of their own.
_IDENTIFIER_SHARE = 0.9


def infer_column(name: str, raw: RawColumn, weights: Array, declared: str | None) -> Column:
    """Describe a column from rows of positive weight. `declared` is the user's choice of kind."""
    blank = Column(
        name,
        "ignored",
        dtype=raw.dtype,
        clock=raw.clock.fitted(raw.values) if raw.clock else None,
        intervals=raw.intervals,
        arrow=raw.arrow,
        decimal=raw.decimal,
        categories_dtype=raw.categories_dtype,
        polars_categories=raw.polars_categories,
    )
    categorical = raw.dtype in ("category", "ordered", "interval")
    if not categorical and declared != "nominal" and holds_numbers(raw.values):
        return _numeric(blank, raw, declared)

    cells = blank.clock.count(raw.values) if blank.clock else raw.values
    codes, labels = factorize(cells, raw.subject)
    if raw.categories is not None:
        cleaned = (as_label(category, raw.subject) for category in raw.categories)
        categories = dict.fromkeys(label for label in cleaned if label is not None)
        blank = replace(blank, categories=tuple(categories))
    if not labels:
        return blank
    if declared == "nominal":
        return _labelled(blank, "nominal", labels, len(labels))
    if declared != "continuous" and raw.dtype in ("ordered", "interval"):
        return _labelled(blank, "ordinal", list(blank.categories or ()), len(labels))

    totals = np.bincount(codes[codes >= 0], np.maximum(weights[codes >= 0], 1))
    unique = totals[totals < 2].sum() >= _IDENTIFIER_SHARE * totals.sum()
    is_identifier = len(labels) > _FEW_LABELS and bool(unique)
    # Booleans are labels, which only "continuous" makes numbers.
    boolean = declared != "continuous" and all(isinstance(label, bool) for label in labels)
    if not boolean and (declared or not (categorical or are_padded_codes(labels))):
        text = [label for label in labels if parse_number(label) is None]
        if not text or find_notation(labels):
            column = _numeric(blank, raw, declared)
            return replace(column, notation=find_notation(labels) if text else None)
        otherwise = f"If these are categories, pass feature_types={{{name!r}: 'nominal'}}."
        try:
            dates = read_dates(raw, codes, labels)
        except ValueError as error:
            # Periods recur, so unlike days they still serve as labels.
            if declared or not isinstance(error, MixedPeriodsError):
                raise ValueError(f"{error} {otherwise}") from None
            warn(f"{error} Until then they are read as labels, with no trend. {otherwise}")
        else:
            if dates:
                return infer_column(name, dates, weights, declared)
            if are_spoilt_numbers(labels, is_identifier):
                fault = text_fault(codes, labels, raw.subject)
                raise ValueError(f"{raw.subject} looks numeric but holds text: {fault} {otherwise}")
        if declared:
            raise ValueError(
                f"feature_types makes column {name!r} {declared}, but it holds text such as "
                f"{text[0]!r}. Convert it to numbers or, if ordinal, to an ordered categorical."
            )
    if is_identifier:
        warn(
            f"{blank.subject} is ignored: it has a new value in almost every row, like an "
            f"identifier ({quoted(labels, 4)}). Drop it, or declare it nominal in feature_types."
        )
        return replace(blank, categories=None, dtype="object", intervals=None)
    if categorical and not boolean:
        return _labelled(blank, "nominal", labels, len(labels))
    return _undeclared(blank, dict(zip(labels, totals.tolist(), strict=True)))


def _numeric(blank: Column, raw: RawColumn, declared: str | None) -> Column:
    """Continuous, unless declared otherwise. Which numbers are discrete is for their profile."""
    numbers = as_numbers(raw.values, raw.subject)
    known = numbers[~np.isnan(numbers)]
    if len(known) == 0:
        return blank
    kind = "constant" if known.min() == known.max() else declared or "continuous"
    if blank.clock or blank.decimal or blank.dtype.lower() in NUMBER_DTYPES:
        return replace(blank, kind=kind)
    return Column(blank.name, kind)


def _labelled(blank: Column, kind: str, levels: list[Label], n_seen: int) -> Column:
    return replace(blank, kind=kind if n_seen > 1 else "constant", levels=tuple(levels))


def _undeclared(blank: Column, counts: dict[Label, float]) -> Column:
    """Labels that nothing declares, of which the spellings of one are one level."""
    spellings = find_spellings(counts)
    if spellings:
        warn(
            f"{blank.subject} has labels that differ only in case, outer spaces, Unicode form or a "
            f"final stop, and reads {describe_spellings(spellings)}. If they are levels of their "
            "own, make the column categorical, or declare it nominal in feature_types."
        )
    seen = [label for label in counts if label not in spellings]
    if all(isinstance(label, bool) for label in seen):
        column = _labelled(blank, "ordinal", [False, True], len(seen))
    else:
        column = _labelled(blank, "nominal", seen, len(seen))
    return replace(column, spellings=tuple(spellings.items()))
