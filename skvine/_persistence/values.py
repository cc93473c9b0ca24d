"""Python values as plain JSON data, and back.

A JSON array is a tuple. Everything else that JSON lacks is an object with a "type": a registered
class, or one of the few kinds below. Nothing in a file is ever imported or called.
"""

import datetime as dt
import math
from collections.abc import Mapping
from inspect import signature
from operator import attrgetter

import numpy as np
from scipy import stats
from sklearn import model_selection

from .._columns import NUMBER_DTYPES, is_interval, spell_scalar, typed_index
from .._margins.parametric import family_of
from .._stored import FORMAT, RETIRED, STORED_CLASSES, STORED_NAMES, migrated, restore, state_of
from .._utils.limits import MAX_TEXT_PADDING
from .._utils.typing import Array
from .hints import check_entries
from .json_file import Json

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")
_TIMES: dict[str, type[dt.date | dt.time]] = {
    "date": dt.date,
    "datetime": dt.datetime,
    "time": dt.time,
}
_DTYPES = ("bool", "str", "object", *NUMBER_DTYPES)
_SPLITTERS = {
    name: getattr(model_selection, name)
    for name in model_selection.__all__
    if name.endswith(("Fold", "Split", "Out")) and not name.startswith("Base")
}


def encode(value: object, where: str) -> Json:
    """Plain data for `value`. `where` is what an error calls it."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value) in STORED_NAMES:
        state = {key: encode(item, f"{where}.{key}") for key, item in state_of(value).items()}
        return {"type": STORED_NAMES[type(value)], **state}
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
        frozen = None if value is family else encode(attrgetter("args", "kwds")(value), where)
        return {"type": "scipy", "name": family.name, "frozen": frozen}
    if scalar := spell_scalar(value):
        kind = "interval" if is_interval(value) else "pandas_time"
        return {"type": kind, "text": scalar[0], "dtype": scalar[1]}
    if type(value) in _TIMES.values():
        return {"type": type(value).__name__, "text": str(value)}
    if isinstance(value, dt.timedelta):
        return {"type": "timedelta", "parts": [value.days, value.seconds, value.microseconds]}
    if type(value) is _SPLITTERS.get(name := type(value).__name__):
        return {"type": "splitter", "name": name, "params": encode(_params_of(value), where)}
    if hasattr(value, "__array__"):
        return _encode_array(np.asarray(value), where)
    raise TypeError(
        f"save cannot write {where}, which is a {type(value).__name__}: the format holds only "
        "data and skvine's own objects. Store this model with pickle or joblib.dump."
    )


class Decoder:
    """Turns one file's data back into the values that `encode` was given, checked part by part."""

    def __init__(self, version: int) -> None:
        self.version, self.padding = version, 0

    def decode(self, data: Json) -> object:
        """The value that was written as `data`."""
        if isinstance(data, list):
            return tuple(map(self.decode, data))
        if not isinstance(data, dict):
            return data
        kind = data["type"]
        if kind == "array":
            return self._array(data["dtype"], data["values"]).reshape(data["shape"])
        state = {key: self.decode(item) for key, item in data.items() if key != "type"}
        if kind in RETIRED:
            return RETIRED[kind](migrated(kind, self.version, state))
        if kind not in STORED_CLASSES:
            return _foreign_value(kind, state)
        state = migrated(kind, self.version, state)
        check_entries(kind, state)
        return restore(kind, FORMAT, state)

    def _array(self, dtype: str, values: Json) -> Array:
        if dtype not in _DTYPES or not isinstance(values, list):
            raise ValueError("an array needs a known dtype and a list of values")
        if dtype == "object":
            return np.fromiter(map(self.decode, values), object)
        if dtype == "str":
            self.padding += _padding(values)
            if self.padding > MAX_TEXT_PADDING:
                raise ValueError("its text is too uneven in length to be held in arrays")
        return np.array(values, dtype=dtype)


def _foreign_value(kind: str, state: Json) -> object:
    """A value of one of Python's, NumPy's, SciPy's or scikit-learn's types."""
    if kind in ("interval", "pandas_time"):
        return typed_index([state["text"]], state["dtype"]).tolist()[0]
    if kind in _TIMES:
        return _TIMES[kind].fromisoformat(state["text"])
    if kind == "timedelta":
        return dt.timedelta(*state["parts"])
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
    if kind == "splitter" and state["name"] in _SPLITTERS:
        return _SPLITTERS[state["name"]](**state["params"])
    raise ValueError(f"it has a part of the unknown type {kind!r}")


def _params_of(splitter: object) -> dict[str, object]:
    """The arguments of a splitter. A repeated one keeps those of its inner splitter apart."""
    given = vars(splitter) | getattr(splitter, "cvargs", {})
    return {name: given[name] for name in signature(type(splitter)).parameters}


def _encode_array(array: Array, where: str) -> Json:
    dtype = "str" if array.dtype.kind == "U" else array.dtype.name
    if dtype not in _DTYPES:
        raise TypeError(f"save cannot write {where}, of dtype {dtype}; use pickle or joblib.dump.")
    # Plain numbers stay in their array: as a list they would take four times the memory.
    values: Json = array.ravel()
    if dtype == "object":
        values = encode(tuple(values), where)
    elif dtype == "str" and _padding(values.tolist()) > MAX_TEXT_PADDING:
        raise ValueError(f"save cannot write {where}: shorten its longest labels, or use pickle.")
    elif array.dtype.kind == "f" and not np.isfinite(array).all():
        values = [value if math.isfinite(value) else str(value) for value in values.tolist()]
    return {"type": "array", "dtype": dtype, "shape": list(array.shape), "values": values}


def _padding(texts: list[str]) -> int:
    """The bytes that NumPy adds to make every text as long as the longest."""
    if not all(isinstance(text, str) for text in texts):
        raise ValueError("an array of text holds something else")
    return 4 * (len(texts) * max(map(len, texts), default=0) - sum(map(len, texts)))
