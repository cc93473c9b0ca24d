"""Draw, then repair."""

from dataclasses import dataclass

import numpy as np

from .._model.density.mixture import Mixture
from .._model.density.scenarios import draws_given
from .._model.density.simulation import draw_missing, simulate
from .._utils.typing import Array
from .._vine.given import Ends
from .._vine.scenarios import warn_if_few
from .missingness import Missingness
from .rules import Rules

# Each set of given columns needs a walk of its own. A table with more is simply imputed.
_MOST_PATTERNS = 16


@dataclass(frozen=True)
class Synthesizer:
    """Draws rows under conditions. A `missingness` then empties some of the free cells."""

    mixture: Mixture
    rules: Rules
    rng: np.random.Generator
    missingness: Missingness | None = None

    def draw(self, ends: Ends, n_draws: int = 1, quasi: bool = False) -> Array:
        """Several rows for one scenario, or one row for each."""
        values, is_range = self.rules.complete(ends.values), ends.is_range
        settled = Ends(*(np.where(np.isnan(values) | is_range, end, values) for end in ends))
        free = np.isnan(settled.values) & ~is_range
        if len(free) == 1 and free.all():
            rows = simulate(self.mixture, n_draws, self.rng, {}, quasi)
        elif not is_range.any() and len(np.unique(free, axis=0)) > _MOST_PATTERNS:
            rows = draw_missing(self.mixture, values, self.rng)
        else:
            rows, effective = draws_given(self.mixture, settled, n_draws, self.rng, quasi)
            warn_if_few(effective, len(rows))
        rows = self.rules.repair_within(rows, settled, self.rng)
        rows = self.rules.repair(rows, np.broadcast_to(free, rows.shape), self.rng)
        if self.missingness is None:
            return rows
        unknown = np.broadcast_to(np.isnan(ends.values) & ~is_range, rows.shape)
        return self.missingness.apply(rows, unknown, self.rng)
