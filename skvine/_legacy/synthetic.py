"""Formats 1 and 2 kept draws from going negative outside the rules, and named those otherwise.

Format 2 also rounded some draws to coarser steps.
"""

import numpy as np

from .._profile import Step
from .._stored import FORMAT, State, migration, restore, retired
from .._synthetic import Rules
from .._synthetic.heaping import Heaping
from .._synthetic.resolution import Resolution

_NAMES = {"grains": "resolutions", "lookups": "dependencies", "gaps": "missingness"}
_NAMES |= {"heaps": "heaping", "only_heaps": "only_heaped", "reaches": "widths"}

retired("grain")(lambda state: restore("resolution", FORMAT, state))


@migration(2, "rules", "grain", "heaps")
def _rename_fields(state: State) -> State:
    return {_NAMES.get(name, name): value for name, value in state.items()}


@migration(2, "VineDensity", "VineBayesClassifier")
def _mirror_at_zero(state: State) -> State:
    """Margins of format 1 have no bounds, and leak a trace of mass past zero. Later ones do not."""
    if "never_negative_" not in state or state.get("rules_") is not None:
        return state
    bounds = np.array([0, np.inf])
    floor = Resolution(np.empty(0), bounds, Step(), Heaping.none(), bounds)
    return state | {"rules_": Rules(tuple(floor if f else None for f in state["never_negative_"]))}


@migration(2, "VineDensity", "VineBayesClassifier")
def _drop_signs(state: State) -> State:
    return {name: value for name, value in state.items() if name != "never_negative_"}


@migration(2, "VineImputer")
def _add_no_fit_error(state: State) -> State:
    return state | {"fit_error_": None} if "model_" in state else state


@migration(2, "VineOutlierDetector")
def _add_no_neighbours_or_horizons(state: State) -> State:
    if "model_" not in state:
        return state
    return state | {"neighbours_": None, "horizons_": np.full(state["n_features_in_"], np.inf)}
