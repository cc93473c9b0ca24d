"""Format 2 read more spellings of a label as its level than `fit` allows today."""

from dataclasses import replace

from .._columns import Column
from .._stored import FORMAT, State, migration, restore, retired

# Format 3 stored the columns of a format 2 model under this name.
retired("lenient_column")(lambda state: restore("column", FORMAT, state))


@migration(3, "lenient_column")
def _mark_lenient(state: State) -> State:
    return state | {"lenient": True}


@migration(2, "schema")
def _keep_lenient(state: State) -> State:
    def lenient(column: Column) -> Column:
        if not isinstance(column, Column) or column.spellings is None:
            return column
        return replace(column, lenient=True)

    return state | {"columns": tuple(map(lenient, state["columns"]))}
