"""In format 1 a varying copula's parameter spanned the range that fits search, and stored none."""

from typing import cast

from .._pair.copula import PairCopula
from .._pair.families import FAMILIES
from .._stored import State, migration


@migration(2, "varying_copula")
def _give_bounds(state: State) -> State:
    """Format 2 kept that omission in models that it opened and stored again."""
    if state.get("bounds") is not None:
        return state
    family = FAMILIES[cast(PairCopula, state["constant"]).family]
    return state | {"bounds": family.parameters[cast(int, state["parameter"])].fit_bounds}
