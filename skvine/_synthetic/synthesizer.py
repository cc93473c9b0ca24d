"""Draw, then repair."""

from dataclasses import dataclass

import numpy as np

from .._model.density.mixture import Mixture
from .._model.density.simulation import draw_missing, simulate
from .._utils.typing import Array
from .missingness import Missingness
from .rules import Rules


@dataclass(frozen=True)
class Synthesizer:
    """Completes rows whose unknown cells are NaN. A `missingness` then empties some again."""

    mixture: Mixture
    rules: Rules
    rng: np.random.Generator
    missingness: Missingness | None = None

    def alike(self, known: Array, n_samples: int, quasi: bool) -> Array:
        """Completions of one row."""
        (settled,) = self.rules.complete(known[None])
        given = {column: x for column, x in enumerate(settled) if not np.isnan(x)}
        return self._repaired(
            simulate(self.mixture, n_samples, self.rng, given, quasi), known, settled
        )

    def each(self, known: Array) -> Array:
        """One completion of each row."""
        settled = self.rules.complete(known)
        return self._repaired(draw_missing(self.mixture, settled, self.rng), known, settled)

    def _repaired(self, rows: Array, known: Array, settled: Array) -> Array:
        """`settled` is `known` with what that determines."""
        rows = self.rules.repair(rows, np.broadcast_to(np.isnan(settled), rows.shape), self.rng)
        if self.missingness is None:
            return rows
        return self.missingness.apply(rows, np.broadcast_to(np.isnan(known), rows.shape), self.rng)
