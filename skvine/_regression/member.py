"""Fit one member of a regression: the learner's vine, then the later stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .._core.cells import Cells
from .._utils.progress import progress
from .._utils.typing import Array
from .._vine.data import VineData
from .._vine.graph import Node
from .._vine.learner import Response
from .._vine.options import Options
from .._vine.truncation import truncate
from .later_stages import refinements
from .stage import Stage

_MOST_STAGES = 40
# Members after the first see this share of the rows, and of the features in their first stage.
_SHARE = 0.8


@dataclass(frozen=True)
class MemberFitter:
    """How stages are fitted. `names` has the predictors, then the target."""

    options: Options
    n_stages: int | str
    splits: bool
    quantiles: Array
    names: Sequence[str]

    def fit(
        self,
        predictors: list[Cells],
        response: Cells,
        weights: Array,
        to_values: Any,
        seed: int,
        member: int,
    ) -> tuple[Stage, ...]:
        rng = np.random.default_rng([seed, member])
        first = predictors
        if member:
            rows = np.sort(rng.permutation(len(weights))[: int(np.ceil(_SHARE * len(weights)))])
            predictors, response, weights = (
                [x[rows] for x in predictors],
                response[rows],
                weights[rows],
            )
            unknown = Cells.points(np.full(len(rows), np.nan))
            first = [x if rng.random() < _SHARE else unknown for x in predictors]
        data = self.options.data(first, weights, rng, regression=True)
        later = self.options.data(predictors, weights, rng, regression=True) if member else data
        most = _MOST_STAGES if isinstance(self.n_stages, str) else self.n_stages
        stages = islice(self._stages(data, later, response, to_values), most)
        return tuple(progress(stages, "stage", most, self.options.verbose))

    def _stages(
        self, data: VineData, later: VineData, cells: Cells, to_values: Any
    ) -> Iterator[Stage]:
        stage, cells = self._learn_stage(data, cells, to_values)
        yield stage
        if not isinstance(self.n_stages, str):
            while stage.path and (result := self._learn_stage(later, cells, np.positive))[0].path:
                stage, cells = result
                yield stage
        elif self.options.truncation != 0:
            splits = self.splits and self.options.truncation != 1
            spent = stage.n_params
            for links in refinements(later, cells, list(stage.path), splits):
                stage = Stage.from_links(links, [], self.names)
                # With more degrees of freedom than rows, a chain only recites them.
                if (spent := spent + stage.n_params) > later.n_rows:
                    return
                yield stage

    def _learn_stage(self, data: VineData, cells: Cells, to_values: Any) -> tuple[Stage, Cells]:
        """The learner's vine, and what it leaves of the response."""
        response = Response(Node.of_margin(data.n_columns, cells), self.quantiles, to_values)
        levels = ([link] for link in self.options.learner._fit_chain(data, response))
        kept = truncate(levels, self.options.truncation, data, response.node)
        links = [link for (link,) in kept]
        data._forget(data.n_columns)
        left = links[-1].first_given_second.cells if links else cells
        return Stage.from_links(links, response.compared, self.names), left
