"""The parts of formats 1 to 3 that no class stands for any longer.

Each is read as a plain record of its fields. The reader of the model that holds it then translates
the whole into today's nodes.
"""

from functools import partial
from types import SimpleNamespace

from .._stored import State, retired


class Record(SimpleNamespace):
    """The fields of a retired part, and its stored name as `kind`."""


# Each part with the defaults of the fields that some release did not store.
_PARTS: dict[str, State] = {
    "additive_location": {},
    "blend": {"log_top": None, "levels": ()},
    "boosted_trees": {"depth": 6},
    "cell_shares": {},
    "cell_table": {},
    "class_features": {},
    "curve": {},
    "curved_terms": {},
    "derived_predictor": {},
    "kernel_location": {},
    "level_effects": {},
    "linear_term": {},
    "location": {"limits": None, "flagged": ()},
    "location_inputs": {},
    "location_model": {"limits": None, "flagged": ()},
    "location_scale": {"headroom": None},
    "location_term": {"location_scale": None, "is_of_scores": False},
    "placement": {"headroom": None},
    "predictor_model": {},
    "regressor_on_table": {},
    "shared_terms": {},
    "shift": {"location_scale": None, "is_of_scores": False},
    "stage": {"clip": 4.5},
    "support": {"step": 0.0, "horizons": (-float("inf"), float("inf"))},
    "tree_location": {},
}


def _record(kind: str, state: State) -> Record:
    return Record(**(_PARTS[kind] | state | {"kind": kind}))


for _kind in _PARTS:
    retired(_kind)(partial(_record, _kind))
