"""A regression target as floats."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._utils.typing import Array
from ._table import as_array
from ._values import as_numbers, check_kind


def read_target(y: Any) -> Array:
    """A new 1-D array of finite floats."""
    if y is None:
        raise ValueError("This estimator requires y to be passed, but the target y is None.")
    name = getattr(y, "name", None)
    subject = f"The target y ({name!r})" if isinstance(name, str) and name else "The target y"
    values = as_array(y, "y")
    if values.ndim == 2 and values.shape[1] == 1:
        warnings.warn(
            "A column-vector y was passed when a 1d array was expected. Give y the shape "
            "(n_samples,), for example with ravel().",
            DataConversionWarning,
            stacklevel=3,
        )
        values = values[:, 0]
    if values.ndim != 1:
        raise ValueError(
            f"y should be a 1d array; got shape {values.shape}. For several targets, use "
            "MultiOutputRegressor."
        )
    check_kind(values.dtype.kind, subject)
    numbers = as_numbers(values, subject)
    missing = np.flatnonzero(np.isnan(numbers))
    if len(missing):
        raise ValueError(
            f"{subject} is missing (NaN) in {len(missing)} of {len(numbers)} rows, first at "
            f"position {missing[0]}. Drop those rows; a spreadsheet may have saved empty ones."
        )
    return numbers.copy()
