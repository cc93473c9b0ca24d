"""Progress reports: a tqdm bar where it is installed, plain lines otherwise."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def progress(items: Iterable[_Item], unit: str, total: int | None, verbose: int) -> Iterator[_Item]:
    """Pass `items` through, and count them off if `verbose`. The work may end before `total`."""
    if not verbose:
        yield from items
        return
    try:
        from tqdm.auto import tqdm
    except ImportError:
        bound = f" of at most {total}" if total else ""
        for count, item in enumerate(items, start=1):
            print(f"[skvine] {unit} {count}{bound}", file=sys.stderr, flush=True)
            yield item
    else:
        yield from tqdm(items, desc="skvine", unit=unit, total=total)
