"""What a column's values show: its kind, step, point masses, bounds and far values."""

from .bounds import UNBOUNDED, Bounds
from .kinds import has_few_values, is_count
from .profile import Profile
from .steps import Step
from .tally import Tally

__all__ = ["UNBOUNDED", "Bounds", "Profile", "Step", "Tally", "has_few_values", "is_count"]
