"""One vine with its margins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._core.intervals import Intervals
from ..._core.normal_mixture import fixed_points
from ..._margins.base import Margin
from ..._stored import stored
from ..._utils.typing import Array
from ..._vine.copula import VineCopula
from .conditioning import Conditioner


@stored("component")
@dataclass(frozen=True, eq=False)
class Component:
    """Sklar's theorem: margins and a copula."""

    margins: tuple[Margin, ...]
    vine: VineCopula

    def __post_init__(self) -> None:
        if not 0 < len(self.margins) == self.vine.n_columns:
            raise ValueError("A component needs one margin for each column of its vine.")

    @property
    def n_params(self) -> float:
        """Effective number of parameters."""
        return self.vine.n_params + sum(margin.n_params for margin in self.margins)

    @property
    def width(self) -> int:
        """About how many numbers are kept for each draw."""
        return self.conditioner.width

    def intervals(self, matrix: Array) -> list[Intervals]:
        """The columns on the copula scale."""
        return [margin.encode(x) for margin, x in zip(self.margins, matrix.T, strict=True)]

    @cached_property
    def conditioner(self) -> Conditioner:
        """The component given any of its columns."""
        return Conditioner(self.margins, self.vine)

    def log_density_by_level(self, matrix: Array, n_trees: int, n_draws: int) -> Array:
        """The log density under truncation at 0, 1, ..., `n_trees` trees, as (level, row).

        The last level has all trees. Missing values are integrated out, by up to `n_draws` draws.
        """
        levels = np.zeros((len(self.vine.pair_copulas) + 1, len(matrix)))
        if self.vine.pair_copulas:
            levels[1:] = self.conditioner.log_copula_by_level(self.intervals(matrix), n_draws)
        wanted = np.append(np.arange(n_trees).clip(max=len(levels) - 1), -1)
        return levels[wanted] + self.log_margins(matrix)

    def candidates(self, matrix: Array, n_draws: int) -> tuple[Array, Array]:
        """Fixed completions of each row, as (row, point, column), and their log weights.

        A row's weights add up to the density of its known columns.
        """
        points = fixed_points(n_draws, matrix.shape[1] + 1)
        scores, logs = self.conditioner.complete(self.intervals(matrix), points)
        flat = scores.reshape(-1, matrix.shape[1])
        values = self.conditioner.values(matrix.repeat(n_draws, axis=0), flat)
        logs += self.log_margins(matrix)[:, None] - np.log(n_draws)
        return values.reshape(scores.shape), logs

    def log_margins(self, matrix: Array) -> Array:
        """The log density of each row's known values, were they independent."""
        terms = (m.log_density(x) for m, x in zip(self.margins, matrix.T, strict=True))
        return sum(terms, np.zeros(len(matrix)))
