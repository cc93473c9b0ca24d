"""Fit a joint distribution: one vine, or one for each cluster of the rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.cells import Cells
from .._margins import Margin, Method, fit_submargin
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._profile import Profile
from .._rows import Sample
from .._utils.parallel import run_all
from .._utils.typing import Array
from .._vine.copula import vine_from_links
from .._vine.fixed import Fixed
from .._vine.options import Options
from .clusters import N_FOLDS, count_clusters, held_out_gains, memberships
from .conditioning import Conditioner
from .frequencies import MOST_CELLS, Frequencies
from .mixture import Component, Mixture
from .shared_trees import fit_shared_trees

# A mixture that gains this much for each further parameter needs no test on held-out rows.
_CLEAR_GAIN = 3.5
# A cluster needs this many rows, and a few more for each column.
_MIN_ROWS, _ROWS_A_COLUMN = 15, 2
# The gaps are drawn once more, from a vine, for each of these that their rows' share exceeds.
_GAP_SHARES = (0.02, 0.2)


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

    def fit(
        self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
    ) -> Mixture:
        """A mixture of at most `n_components` vines. One alone starts from `margins`, if given."""
        filled = self.fill(matrix, sample, margins)
        if margins is not None and filled is not matrix:
            margins = self._refitted(margins, filled, np.isnan(matrix), sample)
        mixture = self.fit_filled(filled, sample, margins)
        return replace(mixture, frequencies=self._frequencies(mixture, filled, sample))

    def fit_filled(
        self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
    ) -> Mixture:
        """The same for rows without gaps, where one vine alone uses `margins` as they are."""
        least, size = self._least_rows, self.n_components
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
        clear = gain > _CLEAR_GAIN * max(mixture.n_params - single.n_params, 0)
        sure = clear and sample.groups is None
        return mixture if sure or (gain > 0 and self._beats_one(size, matrix, sample)) else single

    def fill(self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None) -> Array:
        """Draw the gaps by stochastic EM: from a normal mixture, then from vines fitted in turn.

        Were a gap's pairs merely dropped, the pairs conditioned on it would be fitted to a blend
        of conditioned and unconditioned rows.
        """
        gaps = np.isnan(matrix)
        varying = [c for c, margin in enumerate(self.pooled) if margin.n_params]
        coupled = [c for c in varying if c not in self.uncoupled and not gaps[:, c].all()]
        rows = gaps[:, coupled].any(axis=1)
        if not rows.any() or len(coupled) < 2 or self.options.truncation == 0:
            return matrix
        rng, margins = np.random.default_rng(self.seed), margins or self._margins(matrix, sample)
        quiet = replace(self, options=replace(self.options, verbose=0))
        filled = matrix.copy(order="F")
        if len(coupled) <= MOST_COLUMNS:
            own = [margins[column] for column in coupled]
            filled[:, coupled] = MissingValues.fit(own, matrix[:, coupled], sample, rng).draw(rng)
        share = np.average(rows, weights=sample.weights)
        for _ in range(max(sum(share > np.array(_GAP_SHARES)), len(coupled) > MOST_COLUMNS)):
            draft = quiet._component(filled, sample, self._refitted(margins, filled, gaps, sample))
            drawn = Conditioner(draft.margins, draft.vine).fill(matrix[rows], rng)
            filled[np.flatnonzero(rows)[:, None], coupled] = drawn[:, coupled]
        return filled

    def _frequencies(self, mixture: Mixture, matrix: Array, sample: Sample) -> Frequencies | None:
        """The rows' own frequencies, if all columns are discrete and the trees were left to us."""
        varying = [c for c, margin in enumerate(self.pooled) if margin.n_params]
        discrete = all(self.pooled[column].is_discrete for column in varying)
        automatic = self.options.truncation == "auto" and not isinstance(
            self.options.learner, Fixed
        )
        if not (discrete and automatic and len(varying) > 1 and sample.groups is None):
            return None
        _, first, codes = np.unique(matrix[:, varying], True, True, axis=0)
        if len(first) > MOST_CELLS:
            return None
        cells = matrix[first]
        for column, margin in enumerate(self.pooled):
            if not margin.n_params:  # a constant, which may have gaps, or a column with no value
                cells[:, column] = margin.quantile(np.zeros(1))
        counts = np.bincount(codes.ravel(), sample.weights)
        return Frequencies.fit(cells, counts, np.exp(mixture.log_density(cells)))

    def _refitted(
        self, margins: Sequence[Margin], filled: Array, gaps: Array, sample: Sample
    ) -> list[Margin]:
        """Margins that take in the draws, for gaps may fall where a column is high or low."""
        margins, known = list(margins), 1 - np.average(gaps, axis=0, weights=sample.weights)
        for column in np.flatnonzero(gaps.any(axis=0) & ~np.isnan(filled).any(axis=0)).tolist():
            if isinstance(method := self.methods[column], str) or not margins[column].is_discrete:
                x, weights, _ = sample.of_column(filled[:, column])
                margins[column] = fit_submargin(
                    self.pooled[column], x, known[column] * weights, method
                )
        return margins

    def _beats_one(self, size: int, matrix: Array, sample: Sample) -> bool:
        """Whether `size` components predict held-out rows better than one vine."""
        rows, folds, pieces = sample.deal(N_FOLDS, self.seed)
        matrix, held = matrix[rows], folds == 0
        logs = [
            replace(self, n_components=k)
            .fit_filled(matrix[~held], pieces.take(~held))
            .log_density(matrix[held])
            for k in (1, size)
        ]
        return bool(held_out_gains(logs, pieces.weights[held])[1] > 0)

    @property
    def _least_rows(self) -> int:
        return _MIN_ROWS + _ROWS_A_COLUMN * sum(margin.n_params > 0 for margin in self.pooled)

    def _margins(self, matrix: Array, sample: Sample) -> list[Margin]:
        columns = zip(self.pooled, matrix.T, self.methods, strict=True)
        return [fit_submargin(own, *sample.of_column(x)[:2], method) for own, x, method in columns]

    def _component(
        self, matrix: Array, sample: Sample, margins: Sequence[Margin] | None = None
    ) -> Component:
        margins = margins or self._margins(matrix, sample)
        cells = self._cells(matrix, margins)
        rng = np.random.default_rng(self.seed)
        trees = self.options.fit_trees(cells, sample.weights, rng, sample.pair_discount)
        return Component(tuple(margins), vine_from_links(trees, range(len(cells)), self.names))

    def _cells(self, matrix: Array, margins: Sequence[Margin]) -> list[Cells]:
        unknown = Cells.points(np.full(len(matrix), np.nan))
        columns = enumerate(zip(margins, matrix.T, strict=True))
        return [unknown if c in self.uncoupled else margin.encode(x) for c, (margin, x) in columns]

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
                self._cells(rows, own), part.weights, rng, discount=part.pair_discount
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
