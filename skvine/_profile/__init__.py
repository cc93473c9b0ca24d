"""What a column's values show: its kind, step, point masses, bounds and far values."""

from .bounds import UNBOUNDED, Bounds
from .kinds import grid_share, has_few_values, is_count
from .profile import Profile
from .steps import Step
from .value_counts import ValueCounts

__all__ = [
    "UNBOUNDED",
    "Bounds",
    "Profile",
    "Step",
    "ValueCounts",
    "grid_share",
    "has_few_values",
    "is_count",
]
