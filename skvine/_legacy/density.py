"""Densities of formats 1 to 3."""

from .._stored import State, migration, retired


@retired("key_effects")
def _keep_as_a_dict(state: State) -> State:
    """The vine of level effects, which is restored next, takes the fields in."""
    return state


@migration(3, "level_vine")
def _fold_effects(state: State) -> State:
    """Each key had an object of its own."""
    state = dict(state)
    effects = state.pop("effects")
    fields = {"keys": "key", "shifts": "shifts", "scales": "scales", "errors": "errors"}
    return state | {new: tuple(effect[old] for effect in effects) for new, old in fields.items()}


@migration(3, "mixture")
def _keep_the_transform(state: State) -> State:
    """The Rosenblatt transform left the level effects out."""
    return state | {"transforms_levels": False}
