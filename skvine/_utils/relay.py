"""Carry warnings from a worker's process to the caller's, where the caller's filters apply."""

import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock, local
from typing import Any, NamedTuple

from .doubts import DataWarning, warn


class Caught(NamedTuple):
    """A warning, and the place that it names."""

    warning: Warning
    filename: str
    lineno: int


class Recorder:
    """Collects each thread's own warnings. A Dask worker runs several tasks at once, in threads.

    Filters belong to the whole process, so the first thread in lifts them and the last one out
    puts them back.
    """

    def __init__(self) -> None:
        self._lock, self._n_holders, self._undo = Lock(), 0, ExitStack()
        self._thread, self._show_as_usual = local(), warnings.showwarning

    @contextmanager
    def recording(self) -> Iterator[list[Caught]]:
        """The list that receives this thread's warnings."""
        with self._lock:
            if not self._n_holders:
                self._undo.enter_context(warnings.catch_warnings(action="always"))
                self._show_as_usual, warnings.showwarning = warnings.showwarning, self._show
            self._n_holders += 1
        outer, self._thread.caught = getattr(self._thread, "caught", None), []
        try:
            yield self._thread.caught
        finally:
            self._thread.caught = outer
            with self._lock:
                self._n_holders -= 1
                if not self._n_holders:
                    self._undo.close()

    # The arguments are those of `warnings.showwarning`.
    def _show(
        self,
        message: Any,
        category: Any,
        filename: str,
        lineno: int,
        file: Any = None,
        line: Any = None,
    ) -> None:
        if (caught := getattr(self._thread, "caught", None)) is None:
            self._show_as_usual(message, category, filename, lineno, file, line)
        else:
            caught.append(Caught(_portable(message), filename, lineno))


RECORDER = Recorder()


def warn_again(caught: Caught) -> None:
    """Give a worker's warning as it would have been given in this process."""
    warning, filename, lineno = caught
    if isinstance(warning, DataWarning):
        warn(str(warning), type(warning))
        return
    # A filter may name the module, whose registry also keeps a warning from being shown twice.
    spaces = (getattr(module, "__dict__", {}) for module in list(sys.modules.values()))
    space = next((own for own in spaces if own.get("__file__") == filename), {})
    name, registry = space.get("__name__", filename), space.setdefault("__warningregistry__", {})
    warnings.warn_explicit(warning, type(warning), filename, lineno, name, registry)


def _portable(warning: Warning) -> Warning:
    """The warning, or its text alone if it would not survive the way back."""
    try:
        pickle.loads(pickle.dumps(warning))
    except (pickle.PickleError, AttributeError, TypeError):
        return UserWarning(f"{type(warning).__name__}: {warning}")
    return warning
