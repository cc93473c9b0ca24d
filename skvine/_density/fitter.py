"""The choices of a joint fit, and the margins and the one vine that they give to some rows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.intervals import Intervals
from .._margins import Margin, Method, fit_submargin
from .._model.density.component import Component
from .._profile import Profile
from .._rows import Sample
from .._utils.typing import Array
from .._vine.copula import VineCopula, vine_from_links
from .._vine.options import Options


@dataclass(frozen=True)
class JointFitter:
    """Fits to subsets of the rows on which the `pooled` margins were fitted.

    The `uncoupled` columns are kept independent of all others. `profiles` are the pooled margins'.
    `fit_density` adds `n_estimators` - 1 random vines and, if it `tries_normal`, a normal density.
    """

    options: Options
    pooled: Sequence[Margin]
    methods: Sequence[Method]
    names: Sequence[str]
    n_components: int | str
    seed: int
    uncoupled: Collection[int] = ()
    profiles: Sequence[Profile] = ()
    n_estimators: int = 1
    tries_normal: bool = False

    @property
    def varying(self) -> list[int]:
        """The columns that have more than one value."""
        return [column for column, margin in enumerate(self.pooled) if margin.n_params]

    @property
    def coupled(self) -> list[int]:
        """The columns that may depend on others. Truncation at 0 is independence, so none do."""
        free = [column for column in self.varying if column not in self.uncoupled]
        return free if len(free) > 1 and self.options.truncation != 0 else []

    def with_options(self, **changes: object) -> JointFitter:
        """The fitter with some of its `Options` changed."""
        return replace(self, options=replace(self.options, **changes))  # type: ignore[arg-type]

    def margins(self, matrix: Array, sample: Sample) -> list[Margin]:
        """The margins of some rows, which keep the support of them all."""
        columns = zip(self.pooled, matrix.T, self.methods, strict=True)
        return [
            fit_submargin(pooled, *sample.of_column(x)[:2], method) for pooled, x, method in columns
        ]

    def component(self, matrix: Array, sample: Sample, margins: Sequence[Margin]) -> Component:
        """One vine on these margins."""
        intervals = [margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True)]
        return Component(tuple(margins), self.vine(intervals, sample))

    def vine(self, intervals: Sequence[Intervals], sample: Sample) -> VineCopula:
        """The copula of columns that are on its scale already."""
        rng, intervals = np.random.default_rng(self.seed), self.hide_uncoupled(intervals)
        trees = self.options.fit_trees(intervals, sample.weights, rng, sample.pair_efficiency)
        return vine_from_links(trees, range(len(intervals)), self.names)

    def hide_uncoupled(self, intervals: Sequence[Intervals]) -> list[Intervals]:
        """The columns as a vine is to see them."""
        return [
            column.unknown() if c in self.uncoupled else column
            for c, column in enumerate(intervals)
        ]
