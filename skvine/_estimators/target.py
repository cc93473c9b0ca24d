"""The margin of a regressor's target."""

from typing import Any

import numpy as np

from .._columns import is_discrete
from .._margins import Margin, fit_margin
from .._utils.checks import check_option
from .._utils.typing import Array


def fit_target(
    y: Array,
    weights: Array,
    draws: Array | None,
    target_type: str,
    target_margin: Any,
    target_bounds: Any,
) -> tuple[Margin, tuple[float, float]]:
    """Check the three parameters, and give the target's margin and the bounds in force."""
    check_option("target_type", target_type, ("auto", "continuous", "ordinal", "discrete"))
    discrete = target_type in ("ordinal", "discrete") or y.min() == y.max()
    if target_type == "auto" and isinstance(target_margin, str):
        discrete = is_discrete(y, weights if draws is None else draws)
    bounds = (0.0 if y.min() >= 0 else -np.inf, np.inf)
    if not isinstance(target_bounds, str):
        low, high = target_bounds
        bounds = (-np.inf if low is None else low, np.inf if high is None else high)
    try:
        margin = fit_margin(
            y,
            weights,
            discrete=discrete,
            method=target_margin,
            draws=draws,
            bounds=bounds,
            point_masses=target_type != "continuous",
        )
    except (TypeError, ValueError) as error:
        raise type(error)(f"target_margin: {error}") from None
    return margin, bounds
