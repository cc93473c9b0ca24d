"""Fit a joint distribution: fill the missing values, cluster the rows, and fit a vine to each."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._margins import Margin, Method, fit_submargin
from .._margins.missing import MOST_COLUMNS
from .._profile import Profile
from .._rows import Sample
from .._rows.order import column_order
from .._utils.parallel import run_all
from .._utils.typing import Array
from .._vine.copula import VineCopula, vine_from_links
from .._vine.fixed import Fixed
from .._vine.options import Options
from ..structure._dissmann import Dissmann
from .clusters import SIZES, count_clusters, memberships
from .component import Component
from .filling import completed
from .frequencies import Frequencies
from .level_fitting import fit_level_vine
from .mixture import Mixture
from .shared_trees import fit_shared_trees

# A cluster needs this many rows for its margins, and a few more for each column's pairs.
_MIN_ROWS, _ROWS_A_COLUMN = 15, 2
# The most clusters in a blend.
_BLENDED = 6


@dataclass(frozen=True)
class JointFitter:
    """Fits distributions to subsets of the rows on which the `pooled` margins were fitted.

    The `uncoupled` columns are kept independent of all others. `profiles` are the pooled margins'.
    """

    options: Options
    pooled: Sequence[Margin]
    methods: Sequence[Method]
    names: Sequence[str]
    n_components: int | str
    seed: int
    uncoupled: Collection[int] = ()
    profiles: Sequence[Profile] = ()

    def fit(self, matrix: Array, filled: Array, sample: Sample) -> Mixture:
        """The distribution of all the rows, which `fill` has completed."""
        margins = self._refitted(filled, np.isnan(matrix), sample)
        mixture = self.fit_filled(filled, sample, margins)
        mixture = self._with_levels(mixture, margins, matrix, sample)
        return self._with_frequencies(mixture, matrix, filled, sample)

    def narrowed(self, matrix: Array, sample: Sample) -> JointFitter:
        """The fitter for some of the rows. Its margins keep the support of them all."""
        return replace(self, pooled=self._margins(matrix, sample))

    def fit_blend(self, matrix: Array, filled: Array, sample: Sample) -> Mixture:
        """A mixture, blended with one vine: that of the level effects, or else a plain one."""
        mixture = replace(self, n_components=_BLENDED).fit_filled(filled, sample)
        mixture = self._with_levels(mixture, self.pooled, matrix, sample)
        if len(mixture.components) > 1 and not mixture.level_vine:
            # One structure gives all components one order of the columns.
            deepest = max(mixture.components, key=lambda part: len(part.vine.pair_copulas))
            options = replace(self.options, learner=Fixed(deepest.vine.structure))
            parts = (*mixture.components, replace(self, options=options)._component(filled, sample))
            mixture = Mixture(np.append(mixture.shares, 1) / 2, parts, mixture.order)
        return self._with_frequencies(mixture, matrix, filled, sample)

    def fill(self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None) -> Array:
        """The rows with a draw for each missing value of a column that a vine would couple.

        Were its pairs merely dropped, the pairs conditioned on it would be fitted to a blend of
        conditioned and unconditioned rows.
        """
        # In this order the draws do not depend on the user's, nor on idle columns.
        order = [c for c in column_order(matrix) if c in self._varying]
        coupled = [k for k, c in enumerate(order) if c not in self.uncoupled]
        own = matrix[:, order]
        if not np.isnan(own[:, coupled]).any() or len(coupled) < 2 or self.options.truncation == 0:
            return matrix
        margins, rng = margins or self._margins(matrix, sample), np.random.default_rng(self.seed)
        margins, fit_draft = [margins[c] for c in order], self._drafter(order).fit_filled
        filled = matrix.copy(order="F")
        filled[:, order] = completed(margins, coupled, own, sample, fit_draft, rng)
        return filled

    def fit_filled(
        self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
    ) -> Mixture:
        """At most `n_components` vines on complete rows. One alone uses the `margins`, if given."""
        size, least = self.n_components, _MIN_ROWS + _ROWS_A_COLUMN * len(self._varying)
        if isinstance(size, str):
            size = count_clusters(self.pooled, matrix, sample, least, self.seed)
        size = min(size, int(sample.size // least), len(matrix))
        if size < 2 or len(shares := memberships(self.pooled, matrix, sample, size, least)) < 2:
            return Mixture.of(self._component(matrix, sample, margins))
        mixture = self._mixture(matrix, sample, shares)
        if not isinstance(self.n_components, str):
            return mixture
        # Normals also split to mend skewed margins and bent relations, which one vine has anyway.
        single = Mixture.of(self._component(matrix, sample, margins))
        gain = (mixture.log_density(matrix) - single.log_density(matrix)) @ sample.weights
        gain -= mixture.n_params - single.n_params
        return mixture if gain > chance_gain(len(SIZES)) else single

    @property
    def _varying(self) -> list[int]:
        return [column for column, margin in enumerate(self.pooled) if margin.n_params]

    @property
    def _is_limited(self) -> bool:
        """Whether the trees are limited, which rules out dependence of every order beside them."""
        learner = self.options.learner
        return not isinstance(self.options.truncation, str | None) or (
            isinstance(learner, Fixed) and len(learner.structure.trees) < len(self.pooled) - 1
        )

    def _drafter(self, columns: list[int]) -> JointFitter:
        """The fitter of the model that draws the missing values of these columns."""
        return JointFitter(
            replace(self.options, learner=Dissmann()),
            [self.pooled[c] for c in columns],
            [self.methods[c] for c in columns],
            [self.names[c] for c in columns],
            # One vine would blur what a mixture is to learn, and a few rows may bear no mixture.
            1 if self.n_components == 1 else "auto",
            self.seed,
            [k for k, c in enumerate(columns) if c in self.uncoupled],
        )

    def _refitted(self, filled: Array, missing: Array, sample: Sample) -> list[Margin]:
        """Margins that take in the draws, for values may be missing where a column is high."""
        margins, known = list(self.pooled), 1 - np.average(missing, axis=0, weights=sample.weights)
        for column in np.flatnonzero(missing.any(axis=0) & ~np.isnan(filled).any(axis=0)).tolist():
            if isinstance(method := self.methods[column], str) or not margins[column].is_discrete:
                x, weights, _ = sample.of_column(filled[:, column])
                margins[column] = fit_submargin(margins[column], x, known[column] * weights, method)
        return margins

    def _with_frequencies(
        self, mixture: Mixture, matrix: Array, filled: Array, sample: Sample
    ) -> Mixture:
        """Add the rows' own frequencies, if all columns are discrete."""
        varying = self._varying
        if (
            self._is_limited
            or len(varying) < 2
            or not all(self.pooled[c].is_discrete for c in varying)
        ):
            return mixture
        # A constant may have missing values too.
        medians = np.concatenate([margin.quantile(np.zeros(1)) for margin in self.pooled])
        complete = np.isnan(matrix[:, varying]).sum(axis=1) == 0
        filled = np.where(np.isnan(filled), medians, filled)
        table = Frequencies.fit(filled, complete, sample, mixture.log_density)
        return replace(mixture, frequencies=table)

    def _with_levels(
        self, mixture: Mixture, margins: Sequence[Margin], matrix: Array, sample: Sample
    ) -> Mixture:
        """Add a vine of level effects, if any column has them."""
        columns = [
            c for c in column_order(matrix) if c in self._varying and c not in self.uncoupled
        ]
        if self._is_limited or not 2 <= len(columns) <= MOST_COLUMNS:
            return mixture
        rng = np.random.default_rng(self.seed)
        labels = [c for c, profile in enumerate(self.profiles) if not profile.numeric]
        part = fit_level_vine(mixture, margins, columns, labels, matrix, sample, self._vine, rng)
        return replace(mixture, level_vine=part)

    def _margins(self, matrix: Array, sample: Sample) -> list[Margin]:
        columns = zip(self.pooled, matrix.T, self.methods, strict=True)
        return [fit_submargin(own, *sample.of_column(x)[:2], method) for own, x, method in columns]

    def _component(
        self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
    ) -> Component:
        margins = margins or self._margins(matrix, sample)
        intervals = [margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True)]
        return Component(tuple(margins), self._vine(intervals, sample))

    def _vine(self, intervals: list[Intervals], sample: Sample) -> VineCopula:
        rng, intervals = np.random.default_rng(self.seed), self._coupled(intervals)
        trees = self.options.fit_trees(intervals, sample.weights, rng, sample.pair_efficiency)
        return vine_from_links(trees, range(len(intervals)), self.names)

    def _coupled(self, intervals: Iterable[Intervals]) -> list[Intervals]:
        return [own.unknown() if c in self.uncoupled else own for c, own in enumerate(intervals)]

    def _mixture(self, matrix: Array, sample: Sample, shares: Array) -> Mixture:
        """One vine for each cluster, of which each row has the given `shares`.

        They share a structure, because the Rosenblatt transform of a mixture needs one order of
        the columns that suits every component. Each keeps as many of its trees as it needs.
        """
        parts = [(matrix[own > 0], sample.part(own).take(own > 0)) for own in shares]
        margins = run_all(self._margins, parts, self.options.n_jobs)
        rng = np.random.default_rng(self.seed)
        builders = [
            self.options.builder(
                self._coupled(m.encode(x) for m, x in zip(own, rows.T, strict=True)),
                part.weights,
                rng,
                efficiency=part.pair_efficiency,
            )
            for (rows, part), own in zip(parts, margins, strict=True)
        ]
        vines = [
            vine_from_links(trees, range(matrix.shape[1]), self.names)
            for trees in fit_shared_trees(self.options, builders)
        ]
        order = max(vines, key=lambda vine: len(vine.pair_copulas)).structure.order
        totals, components = shares @ sample.weights, map(Component, map(tuple, margins), vines)
        return Mixture(totals / totals.sum(), tuple(components), tuple(order))
