"""The vines of a regression's chains, for diagnostics and plots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._model.regression.chain import RegressionChain
from .._model.regression.pool import Regression
from .._model.regression.stage import Stage
from .._utils.typing import Array
from .._vine.chain import Chain
from .._vine.copula import TitledVine


class PlacedStage(NamedTuple):
    """A stage, its `number` from 0 in its chain's first member, and that chain."""

    stage: Stage
    number: int
    chain: RegressionChain
    name: str
    weight: float


def stages_of(model: Regression) -> Iterator[PlacedStage]:
    """The first chain's stages, and then those of each other chain with weight and pairs."""
    for chain, report, weight in zip(model.chains, model.reports, model.weights, strict=True):
        for number, stage in enumerate(chain.members[0]):
            if chain is model.chains[0] or (weight and chain.predictors):
                yield PlacedStage(stage, number, chain, report.name, float(weight))


def titled_vines(model: Regression, rows: tuple[Array, Array] | None) -> list[TitledVine]:
    """The vines of `stages_of`. Given features and targets, each has its columns' intervals."""
    vines = []
    for stage, number, chain, name, weight in stages_of(model):
        words = [f"{name} chain of weight {weight:.2f}"] * (weight < 1)
        title = ", ".join(words + [f"stage {number + 1}"] * (len(chain.members[0]) > 1))
        if rows is None:
            vines.append(TitledVine(title, stage.vine, []))
            continue
        if not number:
            table = np.hstack([rows[0], np.isnan(rows[0])])
            predictors, location = chain.inputs(model.margins, table)
            response = chain.scale(location).encode(rows[1])
        intervals = [predictors[column] for column in sorted(stage.path)]
        vines.append(TitledVine(title, stage.vine, [*intervals, response]))
        response = Chain(stage.steps(predictors)).forward(response)
    return vines
