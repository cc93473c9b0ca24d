"""All that is learnt about a table beside its density, and the one list of repairs."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._density.fitter import JointFitter
from .._model.density.mixture import Mixture
from .._model.density.simulation import draw_missing, simulate
from .._rows import Sample
from .._stored import stored
from .._utils.typing import Array
from .._vine.given import Ends
from .dependencies import Dependency, find_dependencies
from .formulas import Formula, find_formulas
from .missingness import Missingness
from .resolution import Resolution, unpassed_edges

# Formulas and missingness are learnt from at most so many rows, which bounds their time.
_MOST_ROWS = 5000
# The model's draws that show what it misses. They place a heaped value's share to about 0.1%.
_N_DRAWS = 4096


@stored("rules")
@dataclass(frozen=True, eq=False)
class Rules:
    """Each numeric column's resolution, the columns that follow from others, and missingness.

    Without arguments nothing is known, and nothing is repaired.
    """

    resolutions: tuple[Resolution | None, ...] = ()
    dependencies: tuple[Dependency, ...] = ()
    formulas: tuple[Formula, ...] = ()
    missingness: Missingness | None = None

    def __post_init__(self) -> None:
        missingness = self.missingness or Missingness()
        parts: list[Dependency | Formula | Missingness]
        parts = [*self.dependencies, *self.formulas, missingness]
        trees = [*missingness.trees, *(formula.remainder for formula in self.formulas)]
        used = {c for part in parts for c in part.columns} | {c for t in trees for c in t.features}
        if not used <= set(range(len(self.resolutions))) or any(
            self.resolutions[c] is None for formula in self.formulas for c in formula.columns
        ):
            raise ValueError("The rules refer to columns that the table lacks.")

    @classmethod
    def fit(
        cls,
        mixture: Mixture,
        fitter: JointFitter,
        matrix: Array,
        completed: Array,
        sample: Sample,
        incomplete: Collection[int] = (),
        heaping: bool = True,
    ) -> Rules:
        """The `fitter` has `completed` the rows. The `incomplete` columns get a missingness.

        Without `heaping`, which takes many draws, the rules serve to check rows, not to draw them.
        """
        rng, some = np.random.default_rng(0), sample.evenly(_MOST_ROWS)
        rows, profiles, margins = matrix[some], fitter.profiles, fitter.pooled
        # The fitter draws nothing for a column that no vine couples.
        filled = cache(lambda: draw_missing(mixture, completed[some], rng))
        missingness = Missingness.fit(rows, filled() if len(incomplete) > 1 else rows, incomplete)
        draws = cache(lambda: simulate(mixture, _N_DRAWS, rng, {}, quasi=True))

        def resolution(column: int) -> Resolution | None:
            if not profiles[column].numeric or len(profiles[column].distinct) < 2:
                return None
            profile, margin, missing = profiles[column], margins[column], np.isnan(rows[:, column])
            if not heaping:
                return Resolution.plain(profile, margin)
            if not missing.any():
                return Resolution.fit(profile, margin, profile.edges, lambda: draws()[:, column])
            # The model's margin may rightly differ from that of the values which were not missing.
            own = [part.margins[column] for part in mixture.components]
            model = list(zip(mixture.shares, own, strict=True))
            edges = unpassed_edges(profile, margin, model, missing.mean())
            return Resolution.fit(profile, margin, edges, lambda: np.empty(0))

        resolutions = tuple(map(resolution, range(len(margins))))
        discrete = [margin.is_discrete and len(margin.atoms) > 1 for margin in margins]
        dependencies = find_dependencies(matrix, sample, np.flatnonzero(discrete).tolist())
        formulas = tuple(find_formulas(rows, resolutions, discrete, draws, filled))
        return cls(resolutions, dependencies, formulas, missingness)

    def complete(self, matrix: Array) -> Array:
        """The rows with those missing values filled that their known levels determine."""
        matrix = matrix.copy()
        for dependency in self.dependencies:
            dependency.complete(matrix)
        return matrix

    def repair(
        self,
        matrix: Array,
        free: Array,
        rng: np.random.Generator | None,
        unrounded: Collection[int] = (),
    ) -> Array:
        """The rows with their `free` cells made to keep the rules: centrally, without `rng`."""
        matrix, fixed, size = matrix.copy(), ~free, len(matrix)
        # 1. Each column gets its heaping, bounds and step.
        for column, own in enumerate(self.resolutions):
            if own is not None and column not in unrounded:
                x = matrix[free[:, column], column]
                matrix[free[:, column], column] = own.apply(x, rng) if rng else own.central(x)
        # 2. Levels that follow from a key take a combination that was seen.
        for dependency in self.dependencies:
            dependency.enforce(matrix, fixed, rng.random(size) if rng else np.zeros(size))
        # 3. A fixed result settles one of its terms, which may be another formula's result.
        # 4. The free results are worked out in the opposite order, each after its terms.
        for is_fixed, formulas in (True, self.formulas), (False, self.formulas[::-1]):
            for formula in formulas:
                scores = rng.standard_normal(size) if rng else np.zeros(size)
                if (rows := fixed[:, formula.columns[0]] == is_fixed).any():
                    formula.enforce(matrix, fixed, rows, scores, self.resolutions)
        return matrix

    def repair_within(self, matrix: Array, ends: Ends, rng: np.random.Generator) -> Array:
        """The rows with the cells that have a range brought to their resolution, within it."""
        matrix, is_range = matrix.copy(), np.broadcast_to(ends.is_range, matrix.shape)
        for column, resolution in enumerate(self.resolutions):
            if resolution is not None and (rows := is_range[:, column]).any():
                limits = (np.broadcast_to(end, matrix.shape)[rows, column] for end in ends)
                matrix[rows, column] = resolution.apply_within(
                    matrix[rows, column], *limits, rng=rng
                )
        return matrix

    def breaches(self, matrix: Array) -> Array:
        """Each cell's part in the rules that its row breaks. A broken rule's cells share 1."""
        parts = np.zeros(matrix.shape)
        for dependency in self.dependencies:
            found = dependency.breaches(matrix)
            parts[:, dependency.columns] += found / found.sum(axis=1, keepdims=True).clip(1)
        for formula in self.formulas:
            result = self.resolutions[formula.columns[0]]
            found = formula.breaches(matrix, result.step.size if result else 0)
            parts[:, formula.columns] += found[:, None] / len(formula.columns)
        return parts
