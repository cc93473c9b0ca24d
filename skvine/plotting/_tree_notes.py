"""What one vine's trees do not show of the model that it belongs to."""

from typing import NamedTuple

import numpy as np

from .._estimators.chained import ChainedEstimator
from .._estimators.inspection import Model, final_model, vines_of
from .._estimators.stages import stages_of
from .._pair.base import is_independence
from .._utils.text import listed
from ._base import label

_MOST_NAMES = 7


class Notes(NamedTuple):
    """A caption; and for a regression the target's place in the vine, and others' importances."""

    caption: str
    target: int | None
    importances: dict[int, float]


def notes_on(estimator: Model, position: int) -> Notes:
    """The notes on the vine at `position` among a model's."""
    model, vines = final_model(estimator)[0], vines_of(estimator)
    title, vine, _ = vines[position]
    if not isinstance(model, ChainedEstimator):
        caption = f"This is {label(title, 60)}: one of the model's {len(vines)} vines."
        return Notes(caption if len(vines) > 1 else "", None, {})
    regression, shares = model.model_, model.feature_importances_
    stage, number, chain, chain_name, weight = list(stages_of(regression))[position]
    target = label(vine.names[-1], 24)
    names = [label(name, 24) for name in chain.names(model.encoder_.names)]
    lines = []
    if ranked := [c for c in np.argsort(-shares, kind="stable") if shares[c] > 0]:
        used = listed([f"{names[c]} {shares[c]:.0%}" for c in ranked], _MOST_NAMES)
        lines.append(f"In the whole model {target} depends on, by importance: {used}.")
    pairs = enumerate(zip(stage.path, stage.response_pairs, strict=True), start=1)
    if met := [f"{names[c]} in tree {t}" for t, (c, (_, p)) in pairs if not is_independence(p)]:
        lines.append(f"Here it is joined to {listed(met, _MOST_NAMES)}.")
    if weight < 1:
        lines.append(f"This chain, {chain_name!r}, has {weight:.0%} of the weight in a prediction.")
    if chain.location is not None:
        lines.append("A location model predicts it first, and the vines add to that.")
    if len(chain.members[0]) > 1:
        lines.append(
            f"This is stage {number + 1} of {len(chain.members[0])}. Each stage is a vine on "
            "what those before it left unexplained."
        )
    if len(chain.members) > 1:
        lines.append(f"It belongs to the first of {len(chain.members)} averaged models.")
    features = {k: c for k, c in enumerate(sorted(stage.path)) if c < len(shares)}
    return Notes("\n".join(lines), len(stage.path), {k: shares[c] for k, c in features.items()})
