"""The stable names under which fitted parts are stored.

A stored model refers to these names and to field names, never to module paths, so code can move
without breaking it.
"""

from collections.abc import Callable
from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

STORED_CLASSES: dict[str, type] = {}


def stored(name: str) -> Callable[[_Class], _Class]:
    """Register a class as part of the stored format."""

    def register(cls: _Class) -> _Class:
        STORED_CLASSES[name] = cls
        return cls

    return register
