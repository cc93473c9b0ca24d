"""The stable names and the version under which models are stored, by `save` and by pickle.

A stored model refers to these names, to field names and to `restore`, never to other module
paths, so code can move without breaking it.
"""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from inspect import signature
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)

# Raise this when a stored field changes its name or meaning, and migrate older states in `restore`.
FORMAT = 1
STORED_CLASSES: dict[str, type] = {}
STORED_NAMES: dict[type, str] = {}


def stored(name: str) -> Callable[[_Class], _Class]:
    """Register a dataclass, an estimator or a learner as part of the stored format."""

    def register(cls: _Class) -> _Class:
        STORED_CLASSES[name], STORED_NAMES[cls] = cls, name
        cls.__reduce_ex__ = _reduce  # type: ignore[assignment, method-assign]
        return cls

    return register


def state_of(part: Any) -> dict[str, Any]:
    """What is stored of a registered object: no caches."""
    if is_dataclass(part):
        return {field.name: getattr(part, field.name) for field in fields(part)}
    return dict(vars(part))


def restore(name: str, version: int, state: dict[str, Any]) -> Any:
    """Build an object from its state. Pickles name this function, so it must stay where it is."""
    check_version(version)
    cls = STORED_CLASSES[name]
    if is_dataclass(cls):
        return cls(**state)
    # A parameter that a later release adds gets its default.
    part = cls(**{key: state[key] for key in signature(cls).parameters if key in state})
    vars(part).update(state)
    return part


def check_version(version: int) -> None:
    """Refuse a format from a later release."""
    if version > FORMAT:
        raise ValueError(
            f"The model is stored in format {version}, and this skvine reads up to format "
            f"{FORMAT}. Upgrade skvine to a newer release."
        )


def _reduce(part: Any, protocol: int) -> Any:
    if type(part) not in STORED_NAMES:  # a user's subclass
        return object.__reduce_ex__(part, protocol)
    return restore, (STORED_NAMES[type(part)], FORMAT, state_of(part))
