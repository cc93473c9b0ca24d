"""Draw rows from a mixture of vines, with or without some columns held fixed."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from .._core.unit_cube import random_scores
from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .._vine.copula import walk_width
from .._vine.structure import sampling_order
from .._vine.walk import Route, Walk
from .mixture import Component, Mixture

# Importance sampling goes on until it has this many effective rows for each one wanted,
_SPARE = 5
# or until it has drawn this many numbers.
_MAX_DRAWS = 10_000_000
_BATCH = 20_000


def simulate(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool = False,
) -> Array:
    """Rows from the distribution given the values of some columns."""
    rows = _from_vines(mixture, n_samples, rng, given, quasi)
    if (table := mixture.frequencies) is not None:
        known = np.array([[given.get(column, np.nan) for column in range(mixture.n_columns)]])
        shares = table.agreeing(known)[0] / np.exp(mixture.log_density(known))
        marks = (
            rng.permutation(n_samples) + rng.random()
            if quasi
            else rng.random(n_samples) * n_samples
        )
        chosen = shares.cumsum().searchsorted(marks / n_samples, "right")
        rows[chosen < len(shares)] = table.cells[chosen[chosen < len(shares)]]
    return rows


def _from_vines(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool,
) -> Array:
    found = (sampling_order(c.vine.structure, list(given)) for c in mixture.components)
    orders = [order for order in found if order is not None]
    if len(orders) < len(mixture.components):
        return _resample(mixture, n_samples, rng, given, quasi)
    samplers = [_Sampler(*pair, given) for pair in zip(mixture.components, orders, strict=True)]
    # With the given columns first, every draw has the same weight: their density.
    probe = np.zeros((len(mixture.order), 1))
    evidence = [sampler.draw(probe)[0, -1] for sampler in samplers] if given else 0.0
    shares = softmax(np.log(mixture.shares) + evidence)
    return _draw(samplers, shares, n_samples, rng, quasi)[:, :-1]


class _Sampler:
    """Draws the free columns in order, and weighs each row by the given columns' densities."""

    def __init__(
        self, component: Component, order: Sequence[int], given: Mapping[int, float]
    ) -> None:
        self.component, self.given = component, given
        self.route = Route(component.vine.structure, component.vine.pair_copulas, order)

    def draw(self, levels: Array) -> Array:
        """Rows for normal scores of shape (column, row), each followed by its log weight."""
        width = walk_width(self.component.vine)
        return in_chunks(lambda rows: self._piece(levels[:, rows]), levels.shape[1], width)

    def _piece(self, levels: Array) -> Array:
        n_columns, n_rows = levels.shape
        rows, walk = np.empty((n_rows, n_columns + 1)), Walk(self.route)
        terms = np.zeros((len(self.component.vine.pair_copulas) + 1, n_rows))
        for column in self.route.order:
            margin = self.component.margins[column]
            if column in self.given:
                rows[:, column] = self.given[column]
                terms[-1] += margin.log_density(rows[:, column])
            else:
                rows[:, column] = margin.quantile(walk.chain(column).backward(levels[column]))
            weighed = terms if column in self.given else None
            walk.observe(column, margin.encode(rows[:, column]), weighed)
        rows[:, -1] = terms.sum(axis=0)
        return rows


def _draw(
    samplers: list[_Sampler], shares: Array, n_samples: int, rng: np.random.Generator, quasi: bool
) -> Array:
    n_columns = len(samplers[0].route.order)
    levels = random_scores(n_samples, n_columns + 1, rng, quasi)
    chosen = np.searchsorted(shares.cumsum()[:-1], ndtr(levels[-1]))
    rows = np.empty((n_samples, n_columns + 1))
    for k in np.unique(chosen):
        rows[chosen == k] = samplers[k].draw(levels[:-1, chosen == k])
    return rows


def _resample(
    mixture: Mixture,
    n_samples: int,
    rng: np.random.Generator,
    given: Mapping[int, float],
    quasi: bool,
) -> Array:
    """Sampling importance resampling, for given columns that no order can put first."""
    samplers = [_Sampler(c, _early_order(c, list(given)), given) for c in mixture.components]
    most = max(_MAX_DRAWS // len(mixture.order), 2 * n_samples)
    batches: list[Array] = []
    effective = 0.0
    while effective < _SPARE * n_samples and len(batches) * _BATCH < most:
        batches.append(_draw(samplers, mixture.shares, _BATCH, rng, quasi))
        log_weights = np.concatenate([batch[:, -1] for batch in batches])
        effective = np.exp(2 * logsumexp(log_weights) - logsumexp(2 * log_weights))
    if effective < max(n_samples, 50):
        warnings.warn(
            f"The {n_samples} conditional samples rest on an effective sample of only "
            f"{effective:.0f} rows. Give less extreme values, or fit with a structure that allows "
            "exact sampling, such as VineStructure.c_vine with the given columns first.",
            stacklevel=4,
        )
    marks = (np.arange(n_samples) + rng.random()) / n_samples
    chosen = np.searchsorted(softmax(log_weights).cumsum()[:-1], marks)
    return np.concatenate(batches)[rng.permutation(chosen), :-1]


def _early_order(component: Component, given: list[int]) -> Sequence[int]:
    """An order that starts with few free columns beside the given ones, which evens the weights."""
    structure = component.vine.structure
    first = list(structure.order)
    for column in reversed(structure.order):
        fewer = [other for other in first if other != column]
        if column not in given and sampling_order(structure, fewer) is not None:
            first = fewer
    return sampling_order(structure, first) or structure.order
