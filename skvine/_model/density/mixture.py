"""A joint distribution: a mixture of one or more vines, each with its margins."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._stored import stored
from ..._utils.chunks import in_chunks
from ..._utils.typing import Array
from ..._vine.copula import TitledVine, walk_width
from ..._vine.structure import edges_by_column
from .component import Component
from .frequencies import Frequencies
from .levels import LevelVine
from .rosenblatt import Rosenblatt

# A row's completions. They give its log density to about 0.02 under a Gaussian vine.
N_DRAWS = 64


@stored("mixture")
@dataclass(frozen=True, eq=False)
class Mixture:
    """Components that can all be walked in `order`, with their probabilities.

    The first describe one cluster of the rows each. Pooled with them are `n_random` vines on random
    structures and then, with `has_normal`, a normal distribution, which all describe every row.

    The `frequencies` or the `level_vine`, if any, take their probability from all components alike.
    The Rosenblatt transform leaves the second out unless it `transforms_levels`.
    """

    shares: Array
    components: tuple[Component, ...]
    order: tuple[int, ...]
    frequencies: Frequencies | None = None
    level_vine: LevelVine | None = None
    n_random: int = 0
    has_normal: bool = False
    transforms_levels: bool = True

    def __post_init__(self) -> None:
        if not (
            self.shares.shape == (len(self.components),)
            and self.n_random >= 0 < self.n_clusters
            and np.all(self.shares > 0)
            and abs(self.shares.sum() - 1) < 1e-6
            and all(sorted(self.order) == list(range(len(c.margins))) for c in self.components)
            and (self.frequencies is None or self.frequencies.cells.shape[1] == len(self.order))
            and (self.level_vine is None or len(self.level_vine.margins) == len(self.order))
        ):
            raise ValueError("A mixture needs components of one size, and shares that sum to 1.")
        for component in self.components:
            edges_by_column(component.vine.structure, self.order)

    @classmethod
    def of(cls, component: Component) -> Mixture:
        """A single vine."""
        return cls(np.ones(1), (component,), tuple(component.vine.structure.order))

    @property
    def n_params(self) -> float:
        """Effective number of parameters: a sum over clusters, and a weighted mean over a pool."""
        counts, size = np.array([c.n_params for c in self.components]), self.n_clusters
        vines = float(counts[:size].sum() + size - 1)
        vines += float(self.shares[size:] @ (counts[size:] - vines))
        if self.level_vine:
            vines += self.level_vine.n_params + 1
        table = self.frequencies
        return vines if table is None else vines + table.masses.sum() * len(table.masses)

    @property
    def n_clusters(self) -> int:
        """The number of components that describe a cluster."""
        return len(self.components) - self.n_random - self.has_normal

    @property
    def clusters(self) -> Mixture:
        """The mixture of the clusters' components alone."""
        shares = self.shares[: self.n_clusters]
        if len(shares) < len(self.shares):
            shares = shares / shares.sum()
        return Mixture(shares, self.components[: self.n_clusters], self.order)

    @property
    def vine_components(self) -> tuple[Component, ...]:
        """The clusters' components and the random vines."""
        return self.components[: self.n_clusters + self.n_random]

    @property
    def names(self) -> list[str]:
        """A name for each of the `parts`."""
        size = self.n_clusters
        names = [f"component {k + 1}" for k in range(size)] if size > 1 else ["vine"]
        names += [f"random vine {k + 1}" for k in range(self.n_random)]
        return names + ["normal"] * self.has_normal + ["level effects"] * bool(self.level_vine)

    @property
    def part_weights(self) -> dict[str, float]:
        """The probability of each of the `parts` and of any frequencies, by name."""
        weights = dict(zip(self.names, np.exp(self.log_shares).tolist(), strict=True))
        if self.frequencies is not None:
            weights["frequencies"] = float(self.frequencies.masses.sum())
        return weights

    @property
    def parts(self) -> tuple[Component | LevelVine, ...]:
        """The components, and then any vine of level effects."""
        return (*self.components, self.level_vine) if self.level_vine else self.components

    @property
    def log_shares(self) -> Array:
        """The log probability of each of the `parts`."""
        taken = 0.0 if self.frequencies is None else self.frequencies.masses.sum()
        shares = self.shares
        if self.level_vine:
            shares = np.append(shares * (1 - self.level_vine.share), self.level_vine.share)
        return np.log(shares) + np.log1p(-taken)

    @property
    def without_levels(self) -> Mixture:
        """The mixture with no vine of level effects."""
        return replace(self, level_vine=None) if self.level_vine else self

    @property
    def n_columns(self) -> int:
        """Number of columns."""
        return len(self.order)

    @property
    def n_trees(self) -> int:
        """The most trees in any component."""
        return max(len(component.vine.pair_copulas) for component in self.components)

    @property
    def width(self) -> int:
        """About how many numbers a walk through all components keeps for each row."""
        n_cells = 0 if self.frequencies is None else len(self.frequencies.masses)
        return 3 * n_cells + sum(walk_width(component.vine) for component in self.components)

    @cached_property
    def unconfined(self) -> Mixture:
        """The mixture with no tails drawn in to bounds, which a shift of a column would lose."""
        parts = (
            Component(tuple(m.unconfined() for m in c.margins), c.vine) for c in self.components
        )
        return replace(self, components=tuple(parts))

    def is_incomplete(self, matrix: Array) -> Array:
        """Which rows lack a column that has a distribution."""
        medians = [margin.quantile(np.zeros(1))[0] for margin in self.components[0].margins]
        return np.any(np.isnan(matrix) & ~np.isnan(medians), axis=1)

    def log_density(self, matrix: Array) -> Array:
        """The log density of each row."""
        return self.log_density_by_level(matrix, 0)[:, 0]

    def log_density_by_level(self, matrix: Array, n_trees: int, n_draws: int = N_DRAWS) -> Array:
        """The same under each truncation, as (row, level). The last level has all trees."""

        def piece(rows: slice) -> Array:
            parts = np.array(
                [c.log_density_by_level(matrix[rows], n_trees, n_draws) for c in self.parts]
            )
            total = np.logaddexp.reduce(parts + self.log_shares[:, None, None])
            if self.frequencies is not None:
                with np.errstate(divide="ignore"):
                    of_cells = np.log(self.frequencies.agreeing(matrix[rows]).sum(axis=1))
                total = np.logaddexp(total, of_cells)
            return total.T

        return in_chunks(piece, len(matrix), self.width // len(self.components))

    def vines(self, matrix: Array | None) -> list[TitledVine]:
        """The vine of each of the `vine_components`, with the rows that it describes.

        A cluster has those that a draw by their posterior gives to it, and a random vine has all.
        """
        components, clusters = self.vine_components, self.clusters
        titles = self.names[: len(components)] if len(components) > 1 else [""]
        if matrix is None:
            return [TitledVine(t, c.vine, []) for t, c in zip(titles, components, strict=True)]
        logs = np.array([Mixture.of(c).log_density(matrix) for c in clusters.components]).T
        noise = np.random.default_rng(0).gumbel(size=logs.shape)
        owner = (logs + np.log(clusters.shares) + noise).argmax(axis=1)
        rows = [matrix[owner == k] for k in range(self.n_clusters)] + [matrix] * self.n_random
        return [
            TitledVine(title, component.vine, component.intervals(described))
            for title, component, described in zip(titles, components, rows, strict=True)
        ]

    def rosenblatt(self, matrix: Array) -> Array:
        """Each value's interval of probability given the columns before it: (row, column, end)."""
        return self._transform().forward(matrix)

    def inverse_rosenblatt(self, levels: Array) -> Array:
        """Rows from independent normal scores of shape (column, row). NaN stays missing."""
        return self._transform().backward(levels)

    def _transform(self) -> Rosenblatt:
        model = self if self.transforms_levels else self.without_levels
        return Rosenblatt(
            self.order, self.components, model.log_shares, model.level_vine, self.frequencies
        )
