"""Format 1 had no header, only a flag for columns named by integers. Format 2 kept both."""

from .._columns import Header
from .._stored import State, migration


@migration(2, "schema")
def _drop_numbered(state: State) -> State:
    state = dict(state)
    if state.pop("numbered", False) and not state.get("header"):
        names = tuple(int(column.name) for column in state["columns"])
        state["header"] = Header((names,), ("int64",), (None,))
    return state
