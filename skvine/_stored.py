"""The stable names and the version under which models are stored, by `save` and by pickle.

A stored model refers to these names, to field names and to `restore`, never to other module
paths, so code can move without breaking it.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from inspect import signature
from typing import Any, SupportsIndex, TypeAlias, TypeVar

from sklearn import config_context
from sklearn.utils.metadata_routing import MetadataRequest

_Class = TypeVar("_Class", bound=type)
State: TypeAlias = dict[str, Any]
_Reader = TypeVar("_Reader", bound=Callable[[State], object])
_Migration: TypeAlias = Callable[[State], State]
# For each method, whether or under which name it asks for each piece of metadata.
_Requests: TypeAlias = Mapping[str, Mapping[str, bool | str | None]]

# Raise this when a stored field changes its name or meaning, and add a `migration` to `_legacy`.
FORMAT = 4
STORED_CLASSES: dict[str, type] = {}
STORED_NAMES: dict[type, str] = {}
# For each name that only older formats use, what translates its state.
RETIRED: dict[str, Callable[[State], object]] = {}
_MIGRATIONS: dict[tuple[str, int], list[_Migration]] = {}
# The stored name of an estimator's requests for metadata, whatever scikit-learn calls them.
_REQUESTS = "_metadata_request"


def stored(name: str) -> Callable[[_Class], _Class]:
    """Register a dataclass, an estimator or a learner as part of the stored format."""

    def register(cls: _Class) -> _Class:
        STORED_CLASSES[name], STORED_NAMES[cls] = cls, name
        cls.__reduce_ex__ = _reduce  # type: ignore[assignment, method-assign]
        return cls

    return register


def retired(*names: str) -> Callable[[_Reader], _Reader]:
    """Register a function that builds today's object from the state of a class that is gone."""

    def register(function: _Reader) -> _Reader:
        RETIRED.update(dict.fromkeys(names, function))
        return function

    return register


def migration(version: int, *names: str) -> Callable[[_Migration], _Migration]:
    """Register a function that takes these parts' states from format `version` to the next."""

    def register(function: _Migration) -> _Migration:
        for name in names:
            _MIGRATIONS.setdefault((name, version), []).append(function)
        return function

    return register


def migrated(name: str, version: int, state: State) -> State:
    """A state of format `version` in today's. Its own parts have been restored already."""
    check_version(version)
    for step in range(version, FORMAT):
        for function in _MIGRATIONS.get((name, step), ()):
            state = function(state)
    return state


def state_of(part: object) -> dict[str, object]:
    """What is stored of a registered object: no caches."""
    if is_dataclass(part):
        return {field.name: getattr(part, field.name) for field in fields(part)}
    state = dict(vars(part))
    for key, value in vars(part).items():
        if isinstance(value, MetadataRequest):
            state[_REQUESTS] = _read_requests(part, state.pop(key))
    return state


def restore(name: str, version: int, state: dict[str, object]) -> object:
    """Build an object from its state. Pickles name this function, so it must stay where it is."""
    if name in RETIRED:
        return RETIRED[name](migrated(name, version, state))
    state, cls = migrated(name, version, state), STORED_CLASSES[name]
    if is_dataclass(cls):
        return cls(**state)
    # A parameter that a later release adds gets its default.
    part = cls(**{key: state[key] for key in signature(cls).parameters if key in state})
    vars(part).update(state)
    # Older pickles hold scikit-learn's own object, which stays as it is.
    if _REQUESTS in state and not isinstance(state[_REQUESTS], MetadataRequest):
        _make_requests(part, vars(part).pop(_REQUESTS))
    return part


def check_version(version: int) -> None:
    """Refuse a format from a later release."""
    if version > FORMAT:
        raise ValueError(
            f"The model is stored in format {version}, and this skvine reads up to format "
            f"{FORMAT}. Upgrade skvine to a newer release."
        )


def _read_requests(estimator: object, request: MetadataRequest) -> _Requests:
    """What `set_fit_request` and its like were told, as plain data."""
    setters = (re.fullmatch(r"set_(\w+)_request", name) for name in dir(type(estimator)))
    return {found[1]: dict(getattr(request, found[1]).requests) for found in setters if found}


def _make_requests(estimator: object, requests: _Requests) -> None:
    with config_context(enable_metadata_routing=True):
        for method, aliases in requests.items():
            if aliases:
                getattr(estimator, f"set_{method}_request")(**aliases)


def _reduce(part: object, protocol: SupportsIndex) -> str | tuple[object, ...]:
    if type(part) not in STORED_NAMES:  # a user's subclass
        return object.__reduce_ex__(part, protocol)
    return restore, (STORED_NAMES[type(part)], FORMAT, state_of(part))
