"""Read and write JSON files within limits of size, nesting and memory."""

import json
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from .._utils.limits import MAX_FILE_BYTES, MAX_NESTING
from .replacing import FilePath, replacing

# A document has no static type: readers index it freely, and `reading` reports what fails.
Json: TypeAlias = Any

# Characters or numbers handled at once: enough to hide Python's overhead, and a few MB at most.
_BLOCK = 2**16
_CONTAINERS = frozenset({dict, list, np.ndarray})
_FAULTS = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)


def write_json(document: Json, path: FilePath) -> None:
    """Replace the file in one step, so that no reader or crash sees half of it."""
    size = 0
    with replacing(path) as file:
        for piece in pieces(document, json.JSONEncoder(allow_nan=False, separators=(",", ":"))):
            size += file.write(piece.encode())
            if size > MAX_FILE_BYTES:
                raise ValueError(
                    f"The model takes over {MAX_FILE_BYTES:,} bytes, the limit of a stored file. "
                    "Lower truncation, or use joblib.dump."
                )


def pieces(data: Json, encoder: json.JSONEncoder) -> Iterator[str]:
    """The encoder's text, never all in memory at once. A flat NumPy array stands for a list."""
    if isinstance(data, dict) and not _CONTAINERS.isdisjoint(map(type, data.values())):
        for place, key in enumerate(sorted(data) if encoder.sort_keys else data):
            yield encoder.item_separator if place else "{"
            yield encoder.encode(key) + encoder.key_separator
            yield from pieces(data[key], encoder)
        yield "}"
    elif isinstance(data, list) and not _CONTAINERS.isdisjoint(map(type, data)):
        for place, item in enumerate(data):
            yield encoder.item_separator if place else "["
            yield from pieces(item, encoder)
        yield "]"
    elif isinstance(data, list | np.ndarray):
        yield "["
        for start in range(0, len(data), _BLOCK):
            block = data[start : start + _BLOCK]
            text = encoder.encode(block if isinstance(block, list) else block.tolist())
            yield (encoder.item_separator if start else "") + text[1:-1]
        yield "]"
    else:
        yield encoder.encode(data)


def read_json(path: FilePath) -> Json:
    """The document in a file that is within the limits of size and nesting."""
    try:
        text = _read_text(path)
        _check_nesting(text)
        return json.loads(text)
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise ValueError("it is not JSON, or it is cut short") from None


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn whatever a bad file causes into one error that names it."""
    name = os.fspath(path)
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # give back what was read
        raise ValueError(f"Cannot load {name!r}: it needs more memory than is free.") from None
    except _FAULTS as error:
        cause = f"it lacks the entry {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"Cannot load {name!r}: {cause[:400].rstrip('.')}.") from None


def _read_text(path: FilePath) -> str:
    content = bytearray()
    with open(path, "rb") as file:
        # A pipe declares no size, so the bytes are counted too.
        size = os.fstat(file.fileno()).st_size
        while size <= MAX_FILE_BYTES and (block := file.read(_BLOCK)):
            content += block
            size = max(size, len(content))
    if size > MAX_FILE_BYTES:
        raise ValueError(f"it is over the limit of {MAX_FILE_BYTES:,} bytes")
    return content.decode(json.detect_encoding(content), "surrogatepass")


def _check_nesting(text: str) -> None:
    """Count the brackets outside strings, before a parser that recurses meets them."""
    text = text.replace("\\\\", "").replace('\\"', "")
    n_quotes = depth = 0
    for start in range(0, len(text), _BLOCK):
        codes = np.frombuffer(text[start : start + _BLOCK].encode("ascii", "replace"), np.uint8)
        codes = codes[np.isin(codes, list(b'"[]{}'))]
        quotes = codes == ord('"')
        brackets = codes[~quotes & ((n_quotes + quotes.cumsum()) % 2 == 0)]
        steps = np.where(np.isin(brackets, list(b"[{")), 1, -1)
        if depth + steps.cumsum().max(initial=0) > MAX_NESTING:
            raise ValueError(f"it is nested more deeply than the limit of {MAX_NESTING}")
        n_quotes, depth = n_quotes + int(quotes.sum()), depth + int(steps.sum())
