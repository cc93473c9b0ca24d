"""Terms: the regressors that serve as a `location` or as a classifier's `discriminant`."""

from ._stack import Stack
from ._terms import Additive, Kernel, Linear, Trees

__all__ = ["Additive", "Kernel", "Linear", "Stack", "Trees"]
