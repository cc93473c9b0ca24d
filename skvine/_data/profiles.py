"""The bounds that a user declares, and the doubt that a column's profile may raise."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from .._columns import Schema
from .._profile import Bounds, Profile
from .._utils.checks import is_auto, is_real
from .._utils.doubts import warn
from .._utils.text import listed
from .._utils.typing import Array


def read_bounds(
    name: str, bounds: object, values: Array, read: Callable[[object], float] | None = None
) -> Bounds | None:
    """The parameter `name`, which must hold the `values`; None for "auto".

    `read` turns an end that is no number, such as a date, into one.
    """
    if is_auto(bounds):
        return None
    pair = bounds.tolist() if isinstance(bounds, np.ndarray) else bounds
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        pair = [np.nan, np.nan]
    low, high = (
        unbounded if end is None else _number(end, read)
        for end, unbounded in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if not low < high:
        raise ValueError(
            f"{name} must be 'auto' or a pair (low, high) of numbers with low under high, and None "
            f"for no bound; got {bounds!r}."
        )
    if len(outside := values[(values < low) | (values > high)]):
        raise ValueError(
            f"The data hold {float(outside[0])!r}, outside {name}={bounds!r}. Widen the bounds, or "
            "correct or drop those rows."
        )
    return low, high


def read_feature_bounds(bounds: object, schema: Schema, matrix: Array) -> dict[int, Bounds | None]:
    """The parameter `feature_bounds`, by the columns' positions."""
    if not isinstance(bounds, Mapping | None):
        raise TypeError(
            "feature_bounds must be None or a dict from column name or position to (low, high); "
            f"got {bounds!r}."
        )
    found = {}
    for key, pair in (bounds or {}).items():
        index = schema.index(key, "feature_bounds")
        if (column := schema.columns[index]).levels is not None:
            raise ValueError(
                f"feature_bounds is for numbers and times, but column {column.name!r} holds "
                "labels. Leave it out."
            )
        read = partial(schema.encode_value, index) if column.clock else None
        found[index] = read_bounds(f"feature_bounds[{key!r}]", pair, matrix[:, index], read)
    return found


def warn_of_far_values(
    subject: str, profile: Profile, x: Array, positions: Array, cure: str
) -> None:
    """Name the rows of `x` that lie beyond the profile's usual range. `cure` vouches for them."""
    low, high = profile.usual_range
    far = np.flatnonzero((x < low) | (x > high))
    rows = far[np.unique(positions[far], return_index=True)[1]]
    if len(rows):
        places = [f"{x[row]:g} at position {positions[row]}" for row in rows]
        warn(
            f"{subject} has {listed(places, 3)}, far beyond all its other values. Such a value "
            "stays in the fit, where it counts in means but moves other rows' quantiles little. "
            f"Correct it if it is an error; if it is real, {cure} to silence this."
        )


def _number(end: object, read: Callable[[object], float] | None) -> float:
    if is_real(end):
        return float(end)
    return read(end) if read else np.nan
