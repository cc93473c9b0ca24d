"""Read and write JSON files safely."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from typing import Any

import numpy as np

from .._utils.limits import MAX_FILE_BYTES, MAX_NESTING

FilePath = str | os.PathLike[str]

_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+(?:"|\\?\Z)', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def write_json(document: Any, path: FilePath) -> None:
    """Replace the file in one step, so that no reader or crash sees half of it."""
    content = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"The model takes over {MAX_FILE_BYTES:,} bytes, the limit of a stored file. Lower "
            "truncation, or use joblib.dump."
        )
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {os.fspath(path)!r}: its folder does not exist.")
    draft = target.with_name(f".skvine-{token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read_json(path: FilePath) -> Any:
    """The document in a file that is within the limits of size and nesting."""
    if Path(path).stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"it is over the limit of {MAX_FILE_BYTES:,} bytes")
    content = Path(path).read_bytes()
    brackets = np.frombuffer(_STRINGS.sub(b"", content).translate(None, _NOT_BRACKETS), np.uint8)
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_NESTING:
        raise ValueError(f"it is nested more deeply than the limit of {MAX_NESTING}")
    try:
        return json.loads(content)
    except ValueError:
        raise ValueError("it is not JSON, or it is cut short") from None


@contextmanager
def reading(path: FilePath) -> Iterator[None]:
    """Turn whatever a bad file causes into one error that names it."""
    name = os.fspath(path)
    try:
        with np.errstate(all="ignore"):
            yield
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks the entry {error}" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"Cannot load {name!r}: {cause[:400].rstrip('.')}.") from None
