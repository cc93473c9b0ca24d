"""The covariance of a vine's tree-by-tree estimates.

Each pair's estimate sets the sum of its own scores to zero, and those depend on the trees below.
So the covariance is a sandwich, whose bread is triangular. Ranks in place of known margins add a
term to each row's scores.

References
----------
Hobæk Haff (2013). Parameter estimation for pair-copula constructions. Bernoulli 19, 462-491.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from .._core.intervals import Intervals, log_normal_pdf
from .._pair.base import EdgeCopula, h_function, log_density
from .._pair.copula import PairCopula
from .._pair.families import FAMILIES
from .._utils.typing import Array
from .structure import Edge

_Known = dict[tuple[int, frozenset[int]], Intervals]

# The step of a numerical derivative, on a parameter's search scale or a column's normal scores.
_DELTA = 1e-4


class _Pair:
    """An edge with its copula, and with that copula a step down and up in each `free` parameter."""

    def __init__(self, edge: Edge, copula: EdgeCopula, free: list[bool] | None = None) -> None:
        self.edge, self.copula, self.free = edge, copula, free or []
        self.steps: list[tuple[PairCopula, PairCopula]] = []
        if not isinstance(copula, PairCopula):
            return
        for index, parameter in enumerate(FAMILIES[copula.family].parameters):
            low, high = parameter.search_bounds
            point = parameter.scale.forward(np.clip(copula.params[index], *parameter.fit_bounds))
            if not free:
                # A fit stops a step short of a bound.
                self.free.append(bool(low + 3 * _DELTA < point < high - 3 * _DELTA))
            if self.free[index]:
                params = np.tile(copula.params, (2, 1))
                params[:, index] = parameter.scale.backward(point + _DELTA * np.array([-1, 1]))
                down, up = (PairCopula(copula.family, row, copula.rotation) for row in params)
                self.steps.append((down, up))


def stepwise_errors(
    edges: Sequence[tuple[Edge, EdgeCopula]],
    columns: Sequence[Intervals],
    weights: Array,
    ranked: Collection[int],
) -> list[Array]:
    """Each edge's standard errors, NaN at a bound. The `ranked` columns are pseudo-observations."""
    pairs = [_Pair(*pair) for pair in edges]
    ends = np.cumsum([0, *(len(pair.steps) for pair in pairs)])
    known: _Known = {(c, frozenset()): intervals for c, intervals in enumerate(columns)}
    scores = np.zeros((ends[-1], len(weights)))
    for place, own in _scores(pairs, known, frozenset(), {}).items():
        scores[ends[place] : ends[place + 1]] = own

    def slopes(moved: _Known, changed: frozenset[int], copulas: Mapping[int, PairCopula]) -> Array:
        """The derivative of every row's scores, from a step in some columns or copulas."""
        result = np.zeros(scores.shape)
        for place, own in _scores(pairs, known | moved, changed, copulas).items():
            rows = slice(ends[place], ends[place + 1])
            result[rows] = (own - scores[rows]) / _DELTA
        return result

    bread, units = np.zeros((ends[-1], ends[-1])), np.zeros(ends[-1])
    for place, pair in enumerate(pairs):
        for index, (down, up) in enumerate(pair.steps, start=ends[place]):
            bread[:, index] = slopes({}, pair.edge.columns, {place: up}) @ weights
            units[index] = (up.params - down.params).sum() / (2 * _DELTA)
    influence = scores.copy()
    for column in ranked:
        x = columns[column].lower
        moved: _Known = {(column, frozenset()): Intervals.points(x + _DELTA)}
        in_u = slopes(moved, frozenset([column]), {}) / np.exp(log_normal_pdf(x))
        # A row raises the rank of every row that is not below it.
        order = np.argsort(x)
        above = (in_u * weights)[:, order[::-1]].cumsum(axis=1)[:, ::-1]
        influence += above[:, x[order].searchsorted(x)] / weights.sum()
    influence -= (influence @ weights)[:, None] / weights.sum()
    variances = (np.linalg.pinv(bread) @ influence) ** 2 @ weights
    found = iter(units * np.sqrt(variances))
    return [np.array([next(found) if free else np.nan for free in pair.free]) for pair in pairs]


def _scores(
    pairs: Sequence[_Pair], known: _Known, changed: frozenset[int], moved: Mapping[int, PairCopula]
) -> dict[int, Array]:
    """The rows' scores, as (parameter, row), of each pair that has all the `changed` columns.

    The pairs at some places are `moved` to other copulas. `known` is brought up to date.
    """
    scores = {}
    for place, pair in enumerate(pairs):
        if not changed <= pair.edge.columns:
            continue
        pair = _Pair(pair.edge, moved[place], pair.free) if place in moved else pair
        (a, b), given = pair.edge.conditioned, frozenset(pair.edge.conditioning)
        x, y = known[a, given], known[b, given]
        context = [known[column, frozenset()] for column in pair.edge.conditioning]
        known[a, given | {b}] = h_function(pair.copula, 1, y, x, context)
        known[b, given | {a}] = h_function(pair.copula, 0, x, y, context)
        if pair.steps:
            rises = [log_density(up, x, y) - log_density(down, x, y) for down, up in pair.steps]
            scores[place] = np.array(rises) / (2 * _DELTA)
    return scores
