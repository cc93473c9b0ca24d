"""Check the entries of a stored part against its class's annotations."""

from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache
from inspect import signature
from types import UnionType
from typing import Any, Literal, Protocol, Union, get_args, get_origin, get_type_hints

import numpy as np

from .._stored import STORED_CLASSES
from .._utils.typing import Array


def check_entries(name: str, state: Mapping[str, object]) -> None:
    """Refuse an entry of the wrong type, or one that would hide a method of the class."""
    cls = STORED_CLASSES[name]
    hints = _hints(cls)
    for key, value in state.items():
        if key not in hints and hasattr(cls, key):
            raise ValueError(f"{name} has no entry {key!r}")
        if not conforms(value, hints.get(key, Any)):
            raise ValueError(f"the entry {key!r} of {name} has the wrong type")


def conforms(value: object, hint: Any) -> bool:
    """Whether a value has the type that a field is annotated with."""
    kind, arguments = get_origin(hint) or hint, get_args(hint)
    if kind is Any:
        return True
    if hint == Array:
        return isinstance(value, np.ndarray) and value.dtype.kind in "bif"
    if kind in (Union, UnionType):
        return any(conforms(value, option) for option in arguments)
    if kind is Literal:
        return any(type(value) is type(option) and value == option for option in arguments)
    if kind is tuple and arguments:
        if not isinstance(value, tuple):
            return False
        each = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        return len(each) == len(value) and all(map(conforms, value, each))
    if Protocol in getattr(kind, "__bases__", ()):
        return all(hasattr(value, member) for member in vars(kind) if not member.startswith("_"))
    return isinstance(value, (int, float) if kind is float else kind)


@cache
def _hints(cls: type) -> dict[str, object]:
    # An estimator's or a learner's parameters may hold anything until `fit` checks them.
    parameters = () if is_dataclass(cls) else signature(cls).parameters
    return get_type_hints(cls) | dict.fromkeys(parameters, Any)
