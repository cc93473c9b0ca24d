"""Formats 1 and 2 kept draws from going negative outside the rules, and named those otherwise."""

import numpy as np

from .._profile import Step
from .._stored import State, migration
from .._synthetic import Rules
from .._synthetic.heaping import Heaps
from .._synthetic.resolution import Resolution

_NAMES = {"grains": "resolutions", "lookups": "dependencies", "gaps": "missingness"}


@migration(2, "rules")
def _rename_fields(state: State) -> State:
    return {_NAMES.get(name, name): value for name, value in state.items()}


@migration(2, "VineDensity", "VineBayesClassifier")
def _mirror_at_zero(state: State) -> State:
    """Margins of format 1 have no bounds, and leak a trace of mass past zero. Later ones do not."""
    if "never_negative_" not in state or state.get("rules_") is not None:
        return state
    none, bounds = np.empty(0), np.array([0, np.inf])
    floor = Resolution(none, bounds, Step(), Heaps.none(), none, none, bounds)
    return state | {"rules_": Rules(tuple(floor if f else None for f in state["never_negative_"]))}


@migration(2, "VineDensity", "VineBayesClassifier")
def _drop_signs(state: State) -> State:
    return {name: value for name, value in state.items() if name != "never_negative_"}
