"""All that is learnt about a table beside its density, and the order in which it is applied."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..._margins import Margin, Method
from ..._profile import Profile
from ..._rows import Sample
from ..._stored import stored
from ..._utils.typing import Array
from ..mixture import Mixture
from ..simulation import fill_gaps, simulate
from .formulas import Formula, find_formulas
from .gaps import Gaps
from .grain import Grain
from .lookups import Lookup, find_lookups

# Formulas and gaps are learnt from at most so many rows.
_MOST_ROWS = 5000
# The model's draws that show what it misses. They place a heap's share to about 0.1%.
_N_DRAWS = 4096


@stored("rules")
@dataclass(frozen=True, eq=False)
class Rules:
    """A grain for each column of numbers, the columns that follow from others, and the gaps."""

    grains: tuple[Grain | None, ...]
    lookups: tuple[Lookup, ...] = ()
    formulas: tuple[Formula, ...] = ()
    gaps: Gaps = Gaps()  # noqa: RUF009

    def __post_init__(self) -> None:
        parts: list[Lookup | Formula | Gaps] = [*self.lookups, *self.formulas, self.gaps]
        trees = [*self.gaps.trees, *(formula.remainder for formula in self.formulas)]
        used = {c for part in parts for c in part.columns} | {c for t in trees for c in t.features}
        if not used <= set(range(len(self.grains))) or any(
            self.grains[column] is None for formula in self.formulas for column in formula.columns
        ):
            raise ValueError("The rules refer to columns that the table lacks.")

    @classmethod
    def fit(
        cls,
        mixture: Mixture,
        matrix: Array,
        sample: Sample,
        profiles: Sequence[Profile],
        margins: Sequence[Margin],
        methods: Sequence[Method],
        gappy: Collection[int],
    ) -> Rules:
        """`methods` made the pooled `margins`. The `gappy` columns keep gaps."""
        rng, rows = np.random.default_rng(0), matrix[sample.evenly(_MOST_ROWS)]
        filled = cache(lambda: fill_gaps(mixture, rows, rng))
        gaps = Gaps.fit(rows, filled() if len(gappy) > 1 else rows, sorted(gappy))
        draws = cache(lambda: simulate(mixture, _N_DRAWS, rng, {}, quasi=True))

        def grain(column: int) -> Grain | None:
            profile, method = profiles[column], methods[column]
            if not profile.numeric or len(profile.tally) < 2:
                return None
            # The model's margin may rightly differ from that of the values which were not missing.
            own = None if np.isnan(matrix[:, column]).any() else lambda: draws()[:, column]
            return Grain.fit(profile, margins[column], not isinstance(method, str), own)

        grains = tuple(map(grain, range(len(margins))))
        discrete = [margin.is_discrete and len(margin.atoms) > 1 for margin in margins]
        lookups = find_lookups(matrix, sample, np.flatnonzero(discrete).tolist())
        formulas = tuple(find_formulas(rows, grains, discrete, draws, filled))
        return cls(grains, lookups, formulas, gaps)

    def complete(self, matrix: Array) -> Array:
        """The rows with the gaps filled that their known levels determine."""
        matrix = matrix.copy()
        for lookup in self.lookups:
            lookup.complete(matrix)
        return matrix

    def apply(
        self,
        matrix: Array,
        free: Array,
        rng: np.random.Generator | None,
        means: Collection[int] = (),
    ) -> Array:
        """The rows with their `free` cells made to keep the rules: centrally, without `rng`.

        The columns of `means` are not rounded.
        """
        matrix, fixed, size = matrix.copy(), ~free, len(matrix)
        for column, (x, rows) in enumerate(zip(matrix.T, free.T, strict=True)):
            if column not in means and (grain := self.grains[column]) is not None:
                x[rows] = grain.central(x[rows]) if rng is None else grain.apply(x[rows], rng)
        for lookup in self.lookups:
            lookup.enforce(matrix, fixed, np.zeros(size) if rng is None else rng.random(size))
        # A fixed result settles one of its terms, which may be another formula's result. The free
        # results are then worked out in the opposite order, each after its terms.
        turns = [(f, True) for f in self.formulas] + [(f, False) for f in self.formulas[::-1]]
        for formula, backwards in turns:
            rows = fixed[:, formula.columns[0]] == backwards
            scores = np.zeros(size) if rng is None else rng.standard_normal(size)
            if rows.any():
                formula.enforce(matrix, fixed, rows, scores, self.grains)
        return matrix

    def breaches(self, matrix: Array) -> Array:
        """Each cell's part in the rules that its row breaks. A broken rule's cells share 1."""
        parts = np.zeros(matrix.shape)
        for lookup in self.lookups:
            found = lookup.breaches(matrix)
            parts[:, lookup.columns] += found / found.sum(axis=1, keepdims=True).clip(1)
        for formula in self.formulas:
            grain = self.grains[formula.columns[0]]
            found = formula.breaches(matrix, grain.step.size if grain else 0)
            parts[:, formula.columns] += found[:, None] / len(formula.columns)
        return parts
