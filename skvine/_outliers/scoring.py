"""How ordinary a row is, which columns make it odd, and the score under which it is an outlier."""

import numpy as np
from scipy.special import ndtri

from .._density.completion import expected_value
from .._density.mixture import Mixture
from .._density.simulation import simulate
from .._margins import IMPOSSIBLE
from .._margins.atoms import PointMasses
from .._synthetic import Rules
from .._utils.typing import Array
from .trimming import FENCE

# The model's own draws that say how surprising a column usually is, to about 0.06.
_USUAL_ROWS = 128
# Pair copulas hardly notice a town in the wrong region or a sum that is a little off. Such a broken
# rule costs as much as a value that cannot occur, which adds 0.007 of AUC on swapped values.
_BREACH = -IMPOSSIBLE
# Scores may all tie, so an outlier is also this much less likely than the lower quartile. For two
# normal columns the fence lies there anyway.
_LEAST_DROP = np.log(30)


def ordinariness(mixture: Mixture, rules: Rules, matrix: Array) -> Array:
    """Each row's log density without units, or its mean over completions, less for broken rules."""

    def score(rows: Array) -> Array:
        return mixture.log_density(rows) - _units(mixture, rows).sum(axis=1)

    return expected_value(score, mixture, matrix) - _BREACH * rules.breaches(matrix).sum(axis=1)


def surprise_shares(mixture: Mixture, rules: Rules, matrix: Array) -> Array:
    """Each known value's share of what its row has in surprise beyond the usual."""
    usual = simulate(mixture, _USUAL_ROWS, np.random.default_rng(0), {}, quasi=True)
    excess = _surprises(mixture, matrix) - _surprises(mixture, usual).mean(axis=0)
    excess = excess.clip(0) + _BREACH * rules.breaches(matrix)
    # A row with nothing odd is shared evenly.
    excess = (excess + 1e-6) * ~np.isnan(matrix + usual[0])
    return excess / excess.sum(axis=1, keepdims=True).clip(1e-300)


def threshold(scores: Array, weights: Array, share: float | None) -> float:
    """The score under which lies a `share` of the rows; for None, Tukey's far fence."""
    if share is not None:
        return _cut(scores, weights, share)
    lower, upper = (_cut(scores, weights, level) for level in (0.25, 0.75))
    return float(lower - max(FENCE * (upper - lower), _LEAST_DROP))


def _cut(scores: Array, weights: Array, share: float) -> float:
    """A value between two scores, under which lies as nearly as can be that share of the weight."""
    values, codes = np.unique(scores, return_inverse=True)
    below = np.append(0, np.bincount(codes, weights).cumsum()[:-1]) / weights.sum()
    place = np.abs(below - share).round(12).argmin()
    return float((values[place] + (values[place - 1] if place else values[0] - 1)) / 2)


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
