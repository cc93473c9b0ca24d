"""How ordinary a row is, and which columns make it odd."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import ndtri

from .._margins import IMPOSSIBLE
from .._margins.atoms import PointMasses
from .._model.density.completion import expected_value
from .._model.density.mixture import Mixture
from .._model.density.simulation import simulate
from .._model.functions import Lookup
from .._synthetic import Rules
from .._utils.typing import Array
from .labels import allowed
from .neighbours import Neighbours

# The model's own draws that say how surprising a column usually is, to about 0.06.
_USUAL_ROWS = 128
# Pair copulas hardly notice a town in the wrong region or a sum that is a little off. Such a broken
# rule costs as much as a value that cannot occur, which adds 0.007 of AUC on swapped values.
_BREACH = -IMPOSSIBLE

# The vine and the neighbours that score a new subject's row, and what is added to that score.
Newcomers: TypeAlias = tuple[Mixture, Neighbours | None, float]


@dataclass(frozen=True)
class Scorer:
    """A value beyond its column's horizon is read as missing, as a new label is.

    One beyond its column's reach, such as the year 20250, is no later time, and is judged as it is.

    A row whose first key is new, such as a new subject's, is scored by the `newcomers`. The
    `allowances` raise the scores of a labelled minority.
    """

    mixture: Mixture
    rules: Rules
    horizons: Array
    neighbours: Neighbours | None
    reaches: Array | float = np.inf
    newcomers: Newcomers | None = None
    allowances: tuple[Lookup, ...] = ()

    def scores(self, matrix: Array) -> Array:
        """Log densities without units, or their means over completions, less for broken rules."""
        scores, known = np.empty(len(matrix)), self._known(matrix)
        part = self.mixture.level_vine
        new = np.isnan(known[:, part.keys[:1] if part else []]).sum(axis=1) > 0
        if self.newcomers and new.any():
            mixture, neighbours, shift = self.newcomers
            scores[new] = unit_free(mixture, known[new], neighbours) + shift
        elif part and new.any():  # as older models did
            scores[new] = unit_free(self.mixture.without_levels, known[new], self.neighbours)
            scores[new] += part.gain
        scores[~new] = unit_free(self.mixture, known[~new], self.neighbours)
        scores += allowed(self.allowances, matrix)
        return scores - _BREACH * self.rules.breaches(matrix).sum(axis=1)

    def surprise_shares(self, matrix: Array) -> Array:
        """Each known value's share of what its row has in surprise beyond the usual."""
        usual = simulate(self.mixture, _USUAL_ROWS, np.random.default_rng(0), {}, quasi=True)
        known = self._known(matrix)
        excess = _surprises(self.mixture, known) - _surprises(self.mixture, usual).mean(axis=0)
        excess = excess.clip(0) * ~np.isnan(known) + _BREACH * self.rules.breaches(matrix)
        # A row with nothing odd is shared evenly.
        excess = (excess + 1e-6) * ~np.isnan(matrix + usual[0])
        return excess / excess.sum(axis=1, keepdims=True).clip(1e-300)

    def _known(self, matrix: Array) -> Array:
        """Without later times, and without codes that are new."""
        known = np.where((matrix > self.horizons) & (matrix <= self.reaches), np.nan, matrix)
        if part := self.mixture.level_vine:
            known[:, part.keys] = np.where(part.codes(matrix).T < 0, np.nan, known[:, part.keys])
        return known


def unit_free(mixture: Mixture, matrix: Array, neighbours: Neighbours | None = None) -> Array:
    """Log densities without units, plus the neighbours'; a mean over an incomplete row's fills."""

    def score(rows: Array) -> Array:
        near = neighbours.log_density(rows) if neighbours else 0
        return mixture.log_density(rows) - _units(mixture, rows).sum(axis=1) + near

    return expected_value(score, mixture, matrix)


def _surprises(mixture: Mixture, matrix: Array) -> Array:
    """Minus the log density of each value, as the mean of that alone and given the rest.

    Alone would miss a broken relation, and given the rest two values that are far out together.
    """
    whole, surprises = mixture.log_density(matrix), _units(mixture, matrix)
    for column, x in enumerate(matrix.T):
        others = matrix.copy()
        others[:, column] = np.nan
        margins = np.array([c.margins[column].log_density(x) for c in mixture.components])
        alone = np.logaddexp.reduce(margins + np.log(mixture.shares)[:, None])
        surprises[:, column] -= (alone + whole - mixture.log_density(others)) / 2
    return surprises


def _units(mixture: Mixture, matrix: Array) -> Array:
    """For each value that has a density, the mean log density of its column's such values.

    With that taken off, a density compares with the probability of a point mass in any unit.
    """
    scores, units = ndtri((np.arange(64) + 0.5) / 64), np.zeros(matrix.shape)
    for share, component in zip(mixture.shares, mixture.components, strict=True):
        for margin, x, own in zip(component.margins, matrix.T, units.T, strict=True):
            smooth = ~np.isnan(x)
            if isinstance(margin, PointMasses):
                smooth, margin = smooth & ~margin.nearest(x)[1], margin.rest
            if not margin.is_discrete:
                own[smooth] += share * margin.log_density(margin.quantile(scores)).mean()
    return units
