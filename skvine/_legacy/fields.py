"""Fields that format 3 calls by other names."""

from functools import partial

from .._stored import State, migration

_RENAMED = {
    "cell_table": {"on_gaps": "on_missing"},
    "column": {"strays": "spellings"},
    "shift": {"placement": "location_scale"},
    "stage": {"reach": "clip"},
    "support": {"heaps": "point_masses"},
}


def _rename(names: dict[str, str], state: State) -> State:
    return {names.get(key, key): value for key, value in state.items()}


for _part, _names in _RENAMED.items():
    migration(2, _part)(partial(_rename, _names))
