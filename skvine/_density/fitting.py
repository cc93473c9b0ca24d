"""Fit a joint distribution: one vine, or one for each cluster of the rows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from .._core.cells import Cells
from .._margins import Margin, fit_submargin
from .._utils.parallel import run_all
from .._utils.progress import progress
from .._utils.typing import Array
from .._vine.copula import vine_from_links
from .._vine.fixed import Fixed
from .._vine.options import Options
from .mixture import Component, Mixture

_SIZES = (1, 2, 3, 5, 8, 12, 18)
_HELD_OUT = 0.25
# A cluster needs this many rows, and a few more for each column.
_MIN_ROWS, _ROWS_A_COLUMN = 15, 2
_MAX_CLUSTERED_ROWS = 10_000
_LEAST_MEMBERSHIP = 0.02


@dataclass(frozen=True)
class JointFitter:
    """Fits distributions to subsets of the rows on which the `pooled` margins were fitted."""

    options: Options
    pooled: Sequence[Margin]
    methods: Sequence[Any]
    names: Sequence[str]

    def fit(
        self,
        matrix: Array,
        weights: Array,
        n_components: int | str,
        seed: int,
        margins: Sequence[Margin] | None = None,
    ) -> Mixture:
        """A mixture of at most `n_components` vines. One alone uses `margins`, if given."""
        if isinstance(n_components, str):
            n_components = self.choose_size(matrix, weights, seed)
        memberships = self._cluster(matrix, weights, n_components, seed)
        if len(memberships) > 1:
            return self._mixture(matrix, memberships * weights, seed)
        return Mixture.of(self._component(matrix, weights, seed, margins))

    def choose_size(self, matrix: Array, weights: Array, seed: int) -> int:
        """The number of components that best predicts held-out rows."""
        held = np.random.default_rng(seed).permutation(len(matrix)) < _HELD_OUT * len(matrix)
        sizes = [k for k in _SIZES if k * self._least_rows <= weights[~held].sum()]
        if len(sizes) < 2:
            return 1
        quiet = replace(self, options=replace(self.options, verbose=0))
        scores: list[Array] = []
        for size in progress(sizes, "mixture", len(sizes), self.options.verbose):
            mixture = quiet.fit(matrix[~held], weights[~held], size, seed)
            scores.append(mixture.log_density(matrix[held]))
            # One far-out row must not decide.
            floor = np.quantile(scores[0], 0.01) - 10
            best = int(np.argmax(np.maximum(scores, floor) @ weights[held]))
            if len(scores) > best + 2:
                break
        return sizes[best]

    @property
    def _least_rows(self) -> int:
        return _MIN_ROWS + _ROWS_A_COLUMN * len(self.pooled)

    def _margins(self, matrix: Array, weights: Array) -> list[Margin]:
        columns = zip(self.pooled, matrix.T, self.methods, strict=True)
        return [fit_submargin(pooled, x, weights, method) for pooled, x, method in columns]

    def _component(
        self, matrix: Array, weights: Array, seed: int, margins: Sequence[Margin] | None = None
    ) -> Component:
        margins = margins or self._margins(matrix, weights)
        cells = [margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True)]
        trees = self.options.fit_trees(cells, weights, np.random.default_rng(seed))
        vine = vine_from_links(trees, range(len(cells)), self.names)
        return Component(tuple(margins), vine)

    def _mixture(self, matrix: Array, weights: Array, seed: int) -> Mixture:
        """One vine for each row of `weights`.

        They share a structure, learnt on the dependence within clusters, because the Rosenblatt
        transform of a mixture needs one order of the columns that suits every component.
        """
        parts = [(matrix[row > 0], row[row > 0]) for row in weights]
        margins = run_all(self._margins, parts, self.options.n_jobs)
        owner = weights.argmax(axis=0)
        within = []
        for column, x in enumerate(matrix.T):
            lower, upper = np.empty((2, len(x)))
            for k, own in enumerate(margins):
                cells = own[column].encode(x[owner == k])
                lower[owner == k], upper[owner == k] = cells.lower, cells.upper
            within.append(Cells(lower, upper))
        trees = self.options.fit_trees(within, weights.sum(axis=0), np.random.default_rng(seed))
        structure = vine_from_links(trees, range(len(within)), self.names).structure
        options = replace(self.options, learner=Fixed(structure), n_jobs=1, verbose=0)
        tasks = [(*part, seed, own) for part, own in zip(parts, margins, strict=True)]
        components = run_all(replace(self, options=options)._component, tasks, self.options.n_jobs)
        shares = weights.sum(axis=1) / weights.sum()
        return Mixture(shares, tuple(components), tuple(structure.order))

    def _cluster(self, matrix: Array, weights: Array, size: int, seed: int) -> Array:
        """Each row's membership of the clusters of a Gaussian mixture, as (cluster, row)."""
        size = min(size, int(weights.sum() // self._least_rows), len(matrix))
        if size < 2:
            return np.ones((1, len(matrix)))
        points = self._clustered_columns(matrix, weights)
        # GaussianMixture takes no weights, so rows are repeated or thinned evenly.
        n_points = int(min(round(weights.sum()), _MAX_CLUSTERED_ROWS))
        marks = (np.arange(n_points) + 0.5) * weights.sum() / n_points
        model = GaussianMixture(size, reg_covar=1e-4, n_init=2, random_state=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # rough clusters serve
            model.fit(points[np.searchsorted(weights.cumsum(), marks)])
        memberships = model.predict_proba(points).T + 1e-300
        totals = memberships @ weights
        memberships = memberships[totals >= min(self._least_rows, totals.max())]
        memberships *= memberships >= _LEAST_MEMBERSHIP * memberships.max(axis=0)
        return memberships / memberships.sum(axis=0)

    def _clustered_columns(self, matrix: Array, weights: Array) -> Array:
        """Standardised values, which keep linear relations, with far tails drawn in."""
        points = np.zeros(matrix.shape)
        for column, (margin, x) in enumerate(zip(self.pooled, matrix.T, strict=True)):
            low, centre, high = margin.quantile(np.array([-2.0, 0.0, 2.0]))
            if high > low:
                points[:, column] = np.nan_to_num(4 * np.arcsinh((x - centre) / (high - low)))
        return points
