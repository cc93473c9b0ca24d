"""Format 2 knew a column's decimals only from the name of its Arrow type."""

import re

from .._stored import State, migration


@migration(2, "column")
def _read_decimal(state: State) -> State:
    alias = next(iter(state.get("arrow", ())), "")
    if size := re.fullmatch(r"decimal\d+\((\d+), (-?\d+)\)", alias):
        return state | {"decimal": (int(size[1]), int(size[2]))}
    return state
