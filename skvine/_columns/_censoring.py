"""A target that is known only to lie in an interval."""

import numpy as np
from numpy.typing import ArrayLike

from .._utils.typing import Array
from ._table import Data
from ._target import has_fields, read_target
from ._values import is_missing, is_time_type

_ENDS = np.dtype([("lower", float), ("upper", float)])


def censored(lower: ArrayLike, upper: ArrayLike) -> Array:
    """A target that is known to lie in ``(lower, upper]``.

    The regressors, `VineSurvivalAnalysis`, scikit-learn's splitters and the log score take it as
    `y`. Given the features, how a value was censored must say nothing of where it lies.

    Parameters
    ----------
    lower, upper : float or array-like of shape (n_rows,)
        The ends. A value is exact where they are equal. ``upper=inf`` is right censoring, as of a
        patient who is still alive. ``lower=-inf`` is left censoring; for an amount under a
        detection limit, give ``lower=0``.

    Returns
    -------
    ndarray of shape (n_rows,)
        A structured array with the fields "lower" and "upper".

    Examples
    --------
    >>> import numpy as np
    >>> from skvine import censored
    >>> censored([2.5, 4, 0], [2.5, np.inf, 1])["upper"]
    array([2.5, inf, 1. ])
    """
    low, high = _numbers("lower", lower), _numbers("upper", upper)
    if low.ndim and high.ndim and len(low) != len(high):
        raise ValueError(f"lower has {len(low)} rows, but upper has {len(high)}.")
    if not (low.ndim or high.ndim):
        raise ValueError("lower or upper must have one value for each row; got two numbers.")
    y = np.empty(np.broadcast(low, high).shape, _ENDS)
    y["lower"], y["upper"] = low, high
    _refuse(
        np.isnan(y["lower"]) | np.isnan(y["upper"]),
        "An end of the target is missing",
        "Give -inf or inf for an open end, or drop the row.",
    )
    _refuse(y["lower"] > y["upper"], "lower is above upper", "Swap the ends, or correct them.")
    _refuse(
        (y["lower"] == np.inf) | (y["upper"] == -np.inf),
        "The target is infinite",
        "A censored value has a finite lower end and upper=inf, or the reverse.",
    )
    return y


def is_censored(y: Data) -> bool:
    """Whether `y` is of the type that `censored` makes."""
    return has_fields(y) and y.dtype.names == _ENDS.names


def read_ends(y: Data) -> Array:
    """A target's two ends, as (row, side). They are equal where it is exact."""
    if not is_censored(y):
        return read_target(y)[:, None].repeat(2, axis=1)
    checked = censored(y["lower"], y["upper"])
    return np.column_stack([checked["lower"], checked["upper"]])


def read_survival(y: Data) -> Array:
    """Times to an event as a censored target, from that or from pairs of a flag and a time."""
    if not is_censored(y):
        fields: tuple[str, ...] = y.dtype.names if has_fields(y) else ()
        if len(fields) != 2:
            raise ValueError(
                "y must be a structured array of the event flag and the time, or "
                "skvine.censored(time, np.where(event, time, np.inf))."
            )
        event, time = (_numbers(f"The field {name!r} of y", y[name]) for name in fields)
        _refuse(
            ~np.isin(event, [0, 1]),
            f"The first field of y, {fields[0]!r}, is neither true nor false",
            "It must say whether the event was seen, and the second must hold the time.",
        )
        _refuse(~np.isfinite(time), "The time is missing or infinite", "Drop or correct it.")
        y = censored(time, np.where(event, time, np.inf))
    ends = read_ends(y)
    negative = np.where(np.isinf(ends), 0, ends).min(axis=1) < 0
    _refuse(negative, "The time is negative", "Count it from the start of follow-up.")
    return censored(*np.maximum(ends, 0).T)


def _numbers(name: str, values: ArrayLike) -> Array:
    cells = np.asarray(values)
    if cells.ndim > 1:
        raise ValueError(f"{name} must be a number or a 1d array; got shape {cells.shape}.")
    if cells.dtype.kind in "biuf":
        return cells.astype(float)
    numbers = np.empty(cells.shape)
    for row, cell in enumerate(cells.flat):
        try:
            if is_time_type(type(cell)) or np.iscomplexobj(cell):
                raise TypeError
            numbers.flat[row] = np.nan if is_missing(cell) else float(cell)
        except (TypeError, ValueError):
            raise ValueError(
                f"{name} must hold numbers, but has {cell!r} in the row at position {row}. "
                "Convert it, and a duration to a unit such as days."
            ) from None
    return numbers


def _refuse(rows: Array, fault: str, cure: str) -> None:
    if rows.any():
        raise ValueError(
            f"{fault} in {rows.sum()} of {len(rows)} rows, first in the row at position "
            f"{rows.argmax()}. {cure}"
        )
