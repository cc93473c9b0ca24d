"""A target: a regression's as floats, and what a classifier needs to know of its own."""

from collections import Counter

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._utils.doubts import warn
from .._utils.typing import Array
from ._raw import read_array
from ._reading import as_array, as_frame, read_series
from ._spellings import describe_spellings, find_spellings
from ._table import Data
from ._values import Subject, as_numbers


def read_target(y: Data) -> Array:
    """A new 1-D array of finite floats."""
    require_target(y)
    if has_fields(y):
        raise ValueError(
            "y is censored or has fields, and this needs one exact value a row. Score a censored "
            "target with log_score. For an event flag and a time, use VineSurvivalAnalysis."
        )
    subject, values = target_subject(y), as_array(y, "y")
    if values.ndim == 2 and values.shape[1] == 1:
        warn_of_column_vector()
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(
            f"y should be a 1d array; got shape {values.shape}. For several targets, use "
            "VineMultiOutputRegressor."
        )
    raw = read_series(y, subject) or read_array(values, subject)
    if raw.clock:
        raise TypeError(
            f"{subject} holds {raw.clock.description}, and predictions are numbers. Convert it to "
            "the unit that you want them in, such as days or seconds since a start."
        )
    if raw.intervals:
        raise ValueError(
            f"{subject} holds intervals. Use VineOrdinalClassifier, or the values before binning."
        )
    numbers = as_numbers(raw.values, subject)
    refuse_missing(np.isnan(numbers), subject)
    return numbers.copy()


def require_target(y: Data) -> None:
    """Refuse None, in the words that scikit-learn's checks expect."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")


def has_fields(y: Data) -> bool:
    """Whether `y` is a structured array."""
    return bool(getattr(getattr(y, "dtype", None), "names", None))


def warn_of_column_vector() -> None:
    """scikit-learn's warning for a target of one column."""
    warn(
        "A column-vector y was passed when a 1d array was expected. Give y the shape "
        "(n_samples,), for example with ravel().",
        DataConversionWarning,
    )


def target_subject(y: Data) -> Subject:
    """What a message calls the target."""
    frame = as_frame(y)
    name = frame.names[0] if frame and frame.n_columns == 1 else getattr(y, "name", None)
    named = isinstance(name, str | int | tuple) and name != ""
    return Subject(f"The target y ({name!r})" if named else "The target y")


def refuse_missing(missing: Array, subject: Subject) -> None:
    """Refuse a target that is missing in the marked rows."""
    if missing.any():
        title = ", or a title row may have been read as the header" if missing[0] else ""
        raise ValueError(
            f"{subject} is missing (NaN) in {missing.sum()} of {len(missing)} rows, "
            f"{subject.at(missing.argmax())}. Drop those rows; a spreadsheet may have saved empty "
            f"ones{title}."
        )


def declared_order(y: Data) -> list[object] | None:
    """The categories of an ordered target, lowest first, with intervals as their text."""
    raw = read_series(y, target_subject(y))
    return list(raw.categories or ()) if raw and raw.dtype == "ordered" else None


def warn_of_spellings(y: Data, labels: list[str]) -> None:
    """Warn of classes that look like one. None is merged: `classes_` must be the user's labels."""
    subject, counts = target_subject(y), Counter(labels)
    spellings = find_spellings({label: counts[label] for label in sorted(counts)})
    raw = read_series(y, subject) if spellings else None
    if spellings and not (raw and raw.dtype in ("category", "ordered")):
        warn(
            f"{subject} has labels that differ only in case, outer spaces, Unicode form or a final "
            f"stop (perhaps read {describe_spellings(spellings)}). Each is a class of its own: "
            "correct them or, if that is meant, make y categorical."
        )
