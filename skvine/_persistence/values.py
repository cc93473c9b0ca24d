"""Python values as plain JSON data, and back.

A JSON array is a tuple. Everything else that JSON lacks is an object with a "type": a registered
class, or one of the few kinds below. Nothing in a file is ever imported or called.
"""

import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
from scipy import stats
from sklearn import config_context
from sklearn.base import BaseEstimator

from .._columns import NUMBER_DTYPES
from .._margins.parametric import family_of
from .._stored import STORED_CLASSES, STORED_NAMES, restore, state_of
from .._utils.typing import Array

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
_DTYPES = ("bool", "str", "object", *NUMBER_DTYPES)
# scikit-learn keeps what `set_fit_request` and `set_score_request` were told under this name.
_REQUESTS = "_metadata_request"


def encode(value: Any, where: str) -> Any:
    """Plain data for `value`. `where` is what an error calls it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value) in STORED_NAMES:
        return {"type": STORED_NAMES[type(value)], **_encode_state(value, where)}
    if isinstance(value, tuple):
        return [encode(item, where) for item in value]
    if isinstance(value, list | range | set | frozenset):
        kind = "list" if isinstance(value, list | range) else "set"
        return {"type": kind, "items": encode(tuple(value), where)}
    if isinstance(value, Mapping):
        return {"type": "dict", "items": encode(tuple(value.items()), where)}
    if isinstance(value, np.random.RandomState):
        return {"type": "RandomState", "state": encode(value.get_state(legacy=False), where)}
    if isinstance(value, np.random.Generator):
        return {"type": "Generator", "state": encode(value.bit_generator.state, where)}
    if (family := family_of(value)) and type(family) is type(vars(stats).get(family.name)):
        frozen = None if value is family else encode((value.args, value.kwds), where)
        return {"type": "scipy", "name": family.name, "frozen": frozen}
    if hasattr(value, "__array__"):
        return _encode_array(np.asarray(value), where)
    raise TypeError(
        f"save cannot write {where}, which is a {type(value).__name__}: the format holds only "
        "data and skvine's own objects. Store this model with pickle or joblib.dump."
    )


def decode(data: Any, version: int) -> Any:
    """The value that `encode` wrote as `data`, checked part by part."""
    if isinstance(data, list):
        return tuple(decode(item, version) for item in data)
    if not isinstance(data, dict):
        return data
    kind = data["type"]
    if kind == "array":
        return _decode_array(data, version)
    state = {key: decode(item, version) for key, item in data.items() if key != "type"}
    if kind in STORED_CLASSES:
        return _decode_part(kind, version, state)
    if kind == "float":
        return float(state["value"])
    if kind in (containers := {"list": list, "set": set, "dict": dict}):
        return containers[kind](state["items"])
    if kind in ("RandomState", "Generator") and state["state"]["bit_generator"] in _BIT_GENERATORS:
        bits = getattr(np.random, state["state"]["bit_generator"])()
        bits.state = state["state"]
        return getattr(np.random, kind)(bits)
    if kind == "scipy" and (family := family_of(vars(stats).get(state["name"]))):
        return family(*state["frozen"][0], **state["frozen"][1]) if state["frozen"] else family
    raise ValueError(f"it has a part of the unknown type {kind!r}")


def _encode_state(part: Any, where: str) -> dict[str, Any]:
    state = state_of(part)
    if _REQUESTS in state:
        routing = part.get_metadata_routing()
        state[_REQUESTS] = {name: getattr(routing, name).requests for name in ("fit", "score")}
    return {key: encode(item, f"{where}.{key}") for key, item in state.items()}


def _decode_part(name: str, version: int, state: dict[str, Any]) -> Any:
    cls, requests = STORED_CLASSES[name], state.pop(_REQUESTS, {})
    for key, value in state.items():
        shadows = not is_dataclass(cls) and hasattr(cls, key) and key not in _hints(cls)
        if shadows and key not in cls._get_param_names():  # type: ignore[attr-defined]
            raise ValueError(f"{name} has no entry {key!r}")
        if not _conforms(value, _hints(cls).get(key, Any)):
            raise ValueError(f"the entry {key!r} of {name} has the wrong type")
    part = restore(name, version, state)
    if isinstance(part, BaseEstimator):
        with config_context(enable_metadata_routing=True):
            for method in ("fit", "score"):
                if requests.get(method):
                    getattr(part, f"set_{method}_request")(**requests[method])
    return part


_hints = cache(get_type_hints)


def _conforms(value: Any, hint: Any) -> bool:
    """Whether a value has the type that a field is annotated with."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return True
    if hint == Array:
        return isinstance(value, np.ndarray) and value.dtype.kind in "bif"
    if origin in (Union, UnionType):
        return any(_conforms(value, option) for option in arguments)
    if origin is tuple:
        if not isinstance(value, tuple):
            return False
        each = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        return len(each) == len(value) and all(map(_conforms, value, each))
    return isinstance(value, (int, float) if hint is float else origin or hint)


def _encode_array(array: Array, where: str) -> dict[str, Any]:
    dtype = "str" if array.dtype.kind == "U" else array.dtype.name
    if dtype not in _DTYPES:
        raise TypeError(f"save cannot write {where}, of dtype {dtype}; use pickle or joblib.dump.")
    values = array.ravel().tolist()
    if dtype == "object":
        values = encode(tuple(values), where)
    elif array.dtype.kind == "f" and not np.isfinite(array).all():
        values = [value if math.isfinite(value) else str(value) for value in values]
    return {"type": "array", "dtype": dtype, "shape": list(array.shape), "values": values}


def _decode_array(data: dict[str, Any], version: int) -> Array:
    dtype, values = data["dtype"], data["values"]
    if dtype not in _DTYPES or not isinstance(values, list):
        raise ValueError("an array needs a known dtype and a list of values")
    if dtype == "object":
        return np.fromiter(decode(values, version), object).reshape(data["shape"])
    return np.array(values, dtype=dtype).reshape(data["shape"])
