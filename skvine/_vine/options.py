"""The choices that every fit shares, checked once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, TypeAlias

import numpy as np
from sklearn.base import clone

from .._core.intervals import Intervals
from .._pair.base import EdgeCopula
from .._pair.selection import PairSelector
from .._utils.checks import check_integer
from .._utils.progress import progress
from .._utils.typing import Array
from .builder import Efficiency, PairWeights, VineBuilder
from .fixed import Fixed
from .graph import Link
from .learner import StructureLearner, check_learner, check_size, learn_trees
from .structure import Edge, VineStructure, n_trees_of
from .truncation import RULES, truncate

Structure: TypeAlias = Literal["auto"] | StructureLearner | VineStructure


@dataclass(frozen=True)
class Options:
    """How vines are learnt and fitted. truncation="auto" looks at no more than `most_trees`.

    `VineBuilder` explains `conditioning` and `template`.
    """

    learner: StructureLearner
    selector: PairSelector
    truncation: int | str | None
    n_jobs: int | None = None
    verbose: int = 0
    most_trees: int | None = None
    conditioning: tuple[int, ...] = ()
    template: Mapping[Edge, EdgeCopula] | None = None

    @classmethod
    def checked(
        cls,
        structure: Structure,
        default: StructureLearner,
        selector: PairSelector,
        truncation: int | str | None,
        n_jobs: int | None,
        verbose: int = 0,
    ) -> Options:
        """Build the options from a user's arguments. `default` stands for "auto"."""
        check_integer("truncation", truncation, 0, also=[None, *RULES])
        check_integer("verbose", verbose, 0, also=[True, False])
        if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
            raise ValueError(f"n_jobs must be None or an integer other than 0; got {n_jobs!r}.")
        if isinstance(structure, VineStructure):
            learner: StructureLearner = Fixed(structure)
        elif isinstance(structure, StructureLearner):
            learner = clone(structure)
        elif isinstance(structure, str) and structure == "auto":
            learner = default
        else:
            raise ValueError(
                "structure must be 'auto', a VineStructure, or a learner object such as "
                f"skvine.structure.Dissmann(); got {structure!r}."
            )
        check_learner(learner)
        return cls(learner, selector, truncation, int(n_jobs) if n_jobs else None, int(verbose))

    def check_size(self, n_columns: int, regression: bool = False) -> None:
        """Refuse a vine that is past a limit. In regression, the columns are the predictors."""
        check_size(self.learner, n_columns, self.truncation, regression)

    def builder(
        self,
        columns: Sequence[Intervals],
        weights: Array,
        rng: np.random.Generator,
        regression: bool = False,
        efficiency: Efficiency | None = None,
        pair_weights: PairWeights | None = None,
    ) -> VineBuilder:
        """A builder that fits pairs to these rows."""
        if not regression:  # whose builder may serve for single pairs, so `learn_chain` checks
            self.check_size(len(columns))
        rules = self.selector, self.truncation
        weighting, fixed = (efficiency, pair_weights), (self.conditioning, self.template)
        return VineBuilder(
            columns, weights, *rules, rng, self.n_jobs, regression, *weighting, *fixed
        )

    def fit_trees(
        self,
        columns: Sequence[Intervals],
        weights: Array,
        rng: np.random.Generator,
        efficiency: Efficiency | None = None,
        pair_weights: PairWeights | None = None,
    ) -> list[list[Link]]:
        """Learn, fit and truncate a vine on all the columns."""
        builder = self.builder(
            columns, weights, rng, efficiency=efficiency, pair_weights=pair_weights
        )
        most = n_trees_of(len(columns), builder.truncation)
        levels = progress(learn_trees(self.learner, builder), "tree", most, self.verbose)
        return truncate(islice(levels, self.most_trees), self.truncation, builder)
