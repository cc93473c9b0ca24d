"""Class labels."""

from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from .._utils.typing import Array


def read_labels(y: Any) -> Array:
    """Check a classification target, and return it as a flat array."""
    if y is None:
        raise ValueError("A classifier requires y to be passed, but the target y is None.")
    if not hasattr(y, "dtype") and not hasattr(y, "dtypes"):
        _refuse_missing(np.asarray(y, dtype=object).ravel())
    labels = column_or_1d(np.asarray(y), warn=True)
    _refuse_missing(labels)
    if labels.dtype == object and not any(isinstance(label, str) for label in labels):
        labels = np.array(labels.tolist())
    if labels.dtype == object and not all(isinstance(label, str) for label in labels):
        raise ValueError("y mixes text with other labels; convert them all to text.")
    if labels.dtype.kind == "f" and np.isinf(labels).any():
        raise ValueError("y contains infinity, which is not a class; drop or relabel those rows.")
    check_classification_targets(labels)
    return labels


def label_codes(y: Any, classes: Array) -> Array:
    """The position of each label among the sorted classes."""
    labels = read_labels(y)
    if not np.isin(labels, classes).all():
        raise ValueError(f"y has labels that are not among {classes.tolist()}.")
    return np.searchsorted(classes, labels)


def _refuse_missing(labels: Array) -> None:
    if labels.dtype.kind == "f":
        missing = bool(np.isnan(labels).any())
    else:
        missing = labels.dtype == object and any(
            # pandas' NA is neither equal nor unequal to itself.
            label is None or not isinstance(label == label, bool | np.bool_) or label != label
            for label in labels
        )
    if missing:
        raise ValueError("y contains NaN or missing labels; drop those rows.")
