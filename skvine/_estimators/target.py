"""A regressor's target: its profile and its margin."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

from .._margins import Margin, Method, fit_target_margin, suited_to
from .._profile import Profile, Tally, has_few_values, is_count
from .._utils.checks import check_option
from .profiles import read_bounds

TargetType: TypeAlias = Literal["auto", "continuous", "ordinal", "discrete"]
TargetBounds: TypeAlias = Literal["auto"] | Sequence[float | None]


def fit_target(
    tally: Tally, target_type: TargetType, target_margin: Method, target_bounds: TargetBounds
) -> tuple[Profile, Margin]:
    """Check the three parameters, and give the target's profile and margin."""
    check_option("target_type", target_type, ("auto", "continuous", "ordinal", "discrete"))
    discrete = target_type != "continuous"
    if target_type == "auto":
        discrete = has_few_values(tally) or is_count(tally)
    bounds = read_bounds("target_bounds", target_bounds, tally.values)
    profile = Profile(tally, discrete, bounds, has_point_masses=target_type != "continuous")
    try:
        profile = suited_to(profile, target_margin)
        return profile, fit_target_margin(profile, target_margin)
    except (TypeError, ValueError) as error:
        raise type(error)(f"target_margin: {error}") from None
