"""Progress reports: one tqdm bar for a whole fit where it is installed, plain lines otherwise."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_BAR: ContextVar[Any] = ContextVar("bar", default=None)


@contextmanager
def progress_bar(verbose: int) -> Iterator[None]:
    """Open the bar that all the steps inside share, unless an outer fit has one already."""
    bar = _new_bar() if verbose and _BAR.get() is None else None
    if bar is None:
        yield
        return
    token = _BAR.set(bar)
    try:
        yield
        _show("done", 1)
    finally:
        _BAR.reset(token)
        bar.close()


def progress(items: Iterable[_Item], unit: str, total: int | None, verbose: int) -> Iterator[_Item]:
    """Pass `items` through, and count them off if `verbose`. The work may end before `total`."""
    bound = f" of at most {total}" if total else ""
    for count, item in enumerate(items, start=1):
        if verbose:
            _show(f"{unit} {count}{bound}", count / total if total else 0)
        yield item


def _new_bar() -> Any:
    """A bar from 0 to 1, or None without tqdm."""
    try:
        from tqdm.auto import tqdm
    except ImportError:
        return None
    # A fit's steps are not known in advance, so the bar is that of the current step.
    return tqdm(desc="skvine: starting", total=1, bar_format="{desc:<48}|{bar:20}| {elapsed}")


def _show(step: str, share: float) -> None:
    if (bar := _BAR.get()) is None:
        print(f"[skvine] {step}", file=sys.stderr, flush=True)
    else:
        bar.n = min(share, 1)
        bar.set_description_str(f"skvine: {step}")
