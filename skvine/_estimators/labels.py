"""Class labels, and their order."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._columns import (
    Data,
    declared_order,
    is_interval,
    is_missing,
    read_series,
    refuse_complex,
    refuse_missing,
    require_target,
    target_subject,
    warn_of_column_vector,
    warn_of_spellings,
)
from .._utils.checks import check_number
from .._utils.doubts import warn
from .._utils.typing import Array

ClassWeight: TypeAlias = Mapping[Any, float] | Literal["balanced"] | None


class LabelClassifierMixin(ClassifierMixin):
    """A classifier whose classes may be intervals, which scikit-learn's metrics refuse."""

    def score(self, X: Data, y: Data, sample_weight: Data = None) -> float:
        """The share of the rows of `X` whose predicted class is `y`, under the weights if given."""
        predicted = self.predict(X)
        if _are_intervals(predicted):
            y, predicted = _checked_labels(y).astype(str), predicted.astype(str)
        return float(accuracy_score(y, predicted, sample_weight=sample_weight))


def read_labels(y: Data) -> Array:
    """Check a classification target, warn of variant spellings, and return it as a flat array."""
    labels = _checked_labels(y)
    if labels.dtype.kind in "OU" and len(labels) and not _are_intervals(labels):
        warn_of_spellings(y, list(map(str, labels)))
    return labels


def label_codes(y: Data, classes: Array) -> Array:
    """The position of each label among the sorted classes."""
    labels = _checked_labels(y)
    if not np.isin(labels, classes).all():
        raise ValueError(f"y has labels that are not among {classes.tolist()}.")
    return np.searchsorted(classes, labels)


def class_weights(class_weight: ClassWeight, classes: Array, shares: Array) -> Array:
    """The weight of each of the sorted `classes`, which without it have these `shares`."""
    if class_weight is None:
        return np.ones(len(classes))
    if isinstance(class_weight, str) and class_weight == "balanced":
        return np.divide(1, shares, out=np.zeros(len(shares)), where=shares > 0)
    if not isinstance(class_weight, Mapping):
        raise ValueError(
            f"class_weight must be None, 'balanced' or a dict by label; got {class_weight!r}."
        )
    labels = classes.tolist()
    # A fold may lack a class, so a label too many is a mistake only beside a label too few.
    if (unknown := class_weight.keys() - labels) and labels - class_weight.keys():
        raise ValueError(
            f"class_weight has the labels {sorted(unknown, key=repr)}, but y has {labels}."
        )
    for label, weight in class_weight.items():
        check_number(f"class_weight[{label!r}]", weight, 0)
    weights = np.array([class_weight.get(label, 1) for label in labels], dtype=float)
    if not weights @ shares:
        raise ValueError("class_weight is 0 for every class; give some class a positive weight.")
    return weights / weights.max()


def class_ranks(y: Data, classes: Array, order: Iterable[object] | None) -> Array:
    """The place of each of the sorted `classes` in `order`, else in the order that `y` declares.

    scikit-learn's ensembles hand on each label as its position among the sorted labels. So whole
    numbers from 0 that `order` does not list are read as such positions.
    """
    given = declared_order(y) if order is None else order
    if given is None:
        return np.arange(len(classes))
    labels = list(given) if np.iterable(given) and not isinstance(given, str | set) else []
    listed, seen = list(map(_comparable, labels)), list(map(_comparable, classes.tolist()))
    if classes.dtype.kind in "iu" and not all(label in listed for label in seen):
        seen = [_comparable(label) for label in _decoded(classes, labels)] or seen
    if any(listed.count(label) != 1 for label in seen):
        raise ValueError(
            f"classes must list each label of y once, lowest first; y has {classes.tolist()}, "
            f"and classes is {given!r}."
        )
    return np.argsort(np.argsort([listed.index(label) for label in seen]))


def _decoded(codes: Array, labels: list[object]) -> list[object]:
    """The labels that sorted `codes` stand for; none if they cannot be such codes."""
    if not 0 <= codes[0] <= codes[-1] < len(labels):
        return []
    try:
        ascending = np.sort(np.fromiter(labels, object)).tolist()
    except TypeError:
        return []
    # Two classes have one order but for its direction, and sorted labels keep theirs.
    safe = len(codes) < 3 or labels in (ascending, ascending[::-1])
    if codes[-1] < len(labels) - 1 and not safe:
        warn(
            f"y holds the codes {codes.tolist()}, which are read as positions in {ascending}. If "
            "a label never occurs in your data, that order is wrong: leave it out of classes."
        )
    return [ascending[code] for code in codes]


def _checked_labels(y: Data) -> Array:
    require_target(y)
    subject = target_subject(y)
    # NumPy would turn a list's NaN into text, and can give an Arrow dictionary's null a label.
    raw = read_series(y, subject)
    cells = raw.values if raw else np.asarray(y, None if hasattr(y, "dtype") else object).ravel()
    refuse_complex(cells, subject)
    if cells.dtype.kind == "f":
        refuse_missing(np.isnan(cells), subject)
    elif cells.dtype == object:
        missing = [not isinstance(cell, str) and is_missing(cell) for cell in cells.tolist()]
        refuse_missing(np.array(missing, dtype=bool), subject)
    array = np.asarray(y)
    labels = column_or_1d(array)
    if array.ndim == 2:
        warn_of_column_vector()
    if _are_intervals(labels):
        return labels
    if labels.dtype == object:
        is_text = np.array([isinstance(label, str) for label in labels])
        if not is_text.any():
            labels = np.array(labels.tolist())
        elif not is_text.all():
            row = np.argmax(is_text != (is_text.mean() > 0.5))
            raise ValueError(
                f"{subject} mixes text with other labels: it has {labels[row]!r}, "
                f"{subject.at(row)}. Convert them all to one type."
            )
    if labels.dtype.kind == "f" and (infinite := np.isinf(labels)).any():
        raise ValueError(
            f"{subject} contains infinity, {subject.at(infinite.argmax())}, which is not a class; "
            "drop or relabel those rows."
        )
    check_classification_targets(labels)
    return labels


def _are_intervals(labels: Array) -> bool:
    return labels.dtype == object and len(labels) > 0 and all(map(is_interval, labels))


def _comparable(label: object) -> object:
    return str(label) if is_interval(label) else label
