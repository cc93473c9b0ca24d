"""Formats 1 and 2 kept draws from going negative outside the rules, and named those otherwise.

Format 2 also rounded some draws to coarser steps.
"""

from dataclasses import dataclass

import numpy as np

from .._profile import Step
from .._stored import State, migration, stored
from .._synthetic import Rules
from .._synthetic.heaping import Heaping
from .._synthetic.resolution import Resolution
from .._utils.typing import Array

_NAMES = {"grains": "resolutions", "lookups": "dependencies", "gaps": "missingness"}
_NAMES |= {"heaps": "heaping", "only_heaps": "only_heaped", "reaches": "widths"}


@stored("grain")
@dataclass(frozen=True, eq=False, kw_only=True)
class RoundNumbers(Resolution):
    """Of the draws that the heaping leaves, `shares[k]` are rounded to `coarser[k]` or beyond."""

    coarser: Array
    shares: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (
            self.shares.shape == self.coarser.shape == (self.coarser.size,)
            and np.all(self.coarser > 0)
        ):
            raise ValueError("Each coarser step must be positive, and have a share.")

    def _rounded(self, x: Array, rng: np.random.Generator) -> Array:
        values, marks = super()._rounded(x, rng), rng.random(len(x) if len(self.coarser) else 0)
        for size, share in zip(self.coarser, self.shares, strict=True):
            coarse = _free_multiples(x, size, np.append(self.heaping.values, self.atoms))
            usable = coarse == coarse.clip(*self.bounds)
            values = np.where(usable & (marks < share), coarse, values)
        return values


def _free_multiples(x: Array, size: float, taken: Array) -> Array:
    """The nearer of the two multiples around each value that is neither `taken` nor 0; else NaN."""
    near = np.rint(x / size)
    result = np.full(len(x), np.nan)
    for units in near + np.sign(x / size - near), near:
        # Dividing gives the float that spells a decimal, where multiplying may miss it.
        values = units * size if size >= 1 else units / np.rint(1 / size)
        result = np.where(np.isin(values, taken) | (values == 0), result, values)
    return result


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
