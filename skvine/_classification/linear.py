"""The linear term: a penalised logistic regression on numbers, levels and missing values."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.special import softmax

from .._core.moments import moments
from .._rows.cell_effects import Candidates, CellTable, Factor
from .._stored import stored
from .._utils.typing import Array
from .features import Completed
from .folds import HeldOut
from .logistic import fit_logistic

# Each costs one more fit.
_MOST_INTERACTIONS = 12


@stored("linear_term")
@dataclass(frozen=True, eq=False)
class LinearTerm:
    """Class scores that are linear in some standardised `numbers`, plus the `effects` of cells.

    `numbers` picks among the features' values, then their normal scores, then their indicators of
    a missing value.
    """

    numbers: Array
    centres: Array
    spreads: Array
    intercepts: Array
    slopes: Array  # (number, class)
    effects: tuple[CellTable, ...]

    def __post_init__(self) -> None:
        parts = self.centres, self.intercepts, self.slopes
        if not (
            self.numbers.shape == self.centres.shape == self.spreads.shape == (self.numbers.size,)
            and self.numbers.dtype.kind == "i"
            and np.all(self.spreads > 0)
            and self.slopes.shape == self.numbers.shape + self.intercepts.shape
            and all(table.values.shape[1:] == self.intercepts.shape for table in self.effects)
            and all(np.isfinite(part).all() for part in parts)
        ):
            raise ValueError("The linear term's coefficients do not fit its inputs.")

    def takes(self, n_features: int, n_classes: int) -> bool:
        """Whether the term is of so many features and classes."""
        read = [*self.numbers // 3, *(k for table in self.effects for k in table.columns)]
        return all(0 <= k < n_features for k in read) and self.intercepts.shape == (n_classes,)

    def missing_effects(self, n_features: int) -> Array:
        """The features whose being missing has a coefficient."""
        return self.numbers[self.numbers >= 2 * n_features] - 2 * n_features

    def scores(self, x: Completed) -> Array:
        """Log odds over those of the training shares, but for a constant in each row."""
        numbers = (np.hstack(x)[:, self.numbers] - self.centres) / self.spreads
        effects = sum(table.look_up(x.values, x.missing) for table in self.effects)
        return self.intercepts + numbers @ self.slopes + effects


def fit_linear(
    x: Completed, held: HeldOut, nominal: Collection[int], discrete: Sequence[int]
) -> list[LinearTerm]:
    """The term of all rows, and then one without each fold.

    Every nominal feature has an effect for each level. The cells of other `discrete` features, or
    of several, get effects while they explain more of the residuals than chance would.
    """
    weights, truth, every = held.sample.weights, held.truth, np.arange(len(held.labels))
    promising = sorted(discrete, key=lambda k: -_association(x.values[:, k], truth, weights))
    candidates = Candidates(x.values, np.zeros_like(x.missing), promising, held.sample)
    levels = {k: candidates.factor((k,), False) for k in discrete if k in nominal}
    factors = {k: factor for k, factor in levels.items() if len(factor.cells) > 2}
    design = _Design(x, held, factors)
    whole = design.fit(every)
    for _ in range(_MOST_INTERACTIONS):
        proba = softmax(whole.scores(x) + np.log(held.shares), axis=1)
        found = candidates.best(truth - proba, proba * (1 - proba))
        if not found or any(found[0].columns == own.columns for own in design.factors):
            break
        design.factors.append(found[0])
        whole = design.fit(every)
    return [whole, *(design.fit(every[~out]) for out in held.masks)]


class _Design:
    """The standardised numbers and the `factors` of the training rows."""

    def __init__(self, x: Completed, held: HeldOut, factors: dict[int, Factor]) -> None:
        self.held, self.factors, table = held, list(factors.values()), np.hstack(x)
        ordered = ~np.isin(np.arange(x.values.shape[1]), list(factors))
        # A value draws exact flat boundaries, and a score follows a skewed or heavy-tailed feature.
        # With two values they are the same.
        between = (x.values.min(axis=0) < x.values) & (x.values < x.values.max(axis=0))
        wanted = np.concatenate([ordered & between.any(axis=0), ordered, np.ones_like(ordered)])
        self.numbers = np.flatnonzero(wanted & (table.min(axis=0) < table.max(axis=0)))
        shares = held.sample.weights / held.sample.size
        scales = [moments(table[:, number], shares) for number in self.numbers]
        self.centres, self.spreads = np.reshape(scales, (-1, 2)).T
        standardised = (table[:, self.numbers] - self.centres) / self.spreads
        self.dense = csr_array(np.column_stack([np.ones(len(table)), standardised]))

    def fit(self, rows: Array) -> LinearTerm:
        """Each number has a penalty of its own, and the cells of a factor share one."""
        factors, width = (
            sorted(self.factors, key=lambda own: len(own.cells)),
            self.dense.shape[1],
        )
        sizes = [1] * width + [len(factor.cells) for factor in factors]
        coefficients = fit_logistic(
            hstack([self.dense, *map(_indicators, factors)], format="csr")[rows],
            np.arange(len(sizes)).repeat(sizes),
            self.held.truth[rows],
            self.held.sample.weights[rows],
        )
        *parts, _ = np.split(coefficients, np.cumsum(sizes)[width - 1 :])
        intercepts, slopes = parts[0][0] - np.log(self.held.shares), parts[0][1:]
        effects = tuple(map(Factor.table, factors, parts[1:]))
        return LinearTerm(self.numbers, self.centres, self.spreads, intercepts, slopes, effects)


def _indicators(factor: Factor) -> csr_array:
    size = len(factor.codes)
    entries = np.ones(size), factor.codes, np.arange(size + 1)
    return csr_array(entries, shape=(size, len(factor.cells) + 1))[:, :-1]


def _association(x: Array, truth: Array, weights: Array) -> float:
    """Pearson's χ² of a feature's levels and the classes, for each degree of freedom."""
    codes = np.unique(x, return_inverse=True)[1]
    counts = np.array([np.bincount(codes, weights * own) for own in truth.T])
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    # Rounded, so that equals stay in the features' order.
    return round(float(((counts - expected) ** 2 / expected).sum() / max(codes.max(), 1)), 6)
