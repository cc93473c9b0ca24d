"""The linear term of a classifier: a penalised logistic regression on numbers and levels."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.special import softmax

from .._core.moments import moments
from .._model.compositions import Sum
from .._model.functions import Function, Linear
from .._utils.typing import Array
from ._cells import Candidates, Factor
from ._class_ranges import with_ranges
from ._classes import ClassDesign, ClassScores
from ._logistic import Solution, fit_logistic

# Each costs one more fit.
_MOST_INTERACTIONS = 12
# Values that come up less often than this, on average, are no cells.
_LEAST_REPEATS = 1.5


def fit_logistic_term(design: ClassDesign, alpha: float | None) -> ClassScores:
    """The term of all rows, and the held-out scores of one without each fold.

    Every nominal feature has an effect for each level. The cells of other features whose values
    repeat, or of several, get effects while they explain more of the residuals than chance would.
    """
    held, table, margins = design.held, design.filled_table, design.features.margins
    values, weights, truth = table[:, : len(margins)], held.sample.weights, held.truth
    discrete = [k for k, margin in enumerate(margins) if margin.is_discrete and margin.n_params]
    promising = sorted(discrete, key=lambda k: -_association(values[:, k], truth, weights))
    # A number such as a subject's has too many values to be discrete, and may yet tell the class.
    most = held.sample.counts.sum() / _LEAST_REPEATS
    promising += [k for k, x in enumerate(values.T) if k not in discrete and len(set(x)) < most]
    candidates = Candidates(values, np.zeros(values.shape, dtype=bool), promising, held.sample)
    levels = {k: candidates.factor((k,)) for k in discrete if k in design.nominal}
    factors = {k: factor for k, factor in levels.items() if len(factor.cells) > 2}
    regression, every = _Regression(design, factors, alpha), np.arange(len(truth))
    whole, solution = regression.fit(every)
    for _ in range(_MOST_INTERACTIONS):
        proba = softmax(whole.evaluate(table) + np.log(held.shares), axis=1)
        found = candidates.best(truth - proba, proba * (1 - proba))
        if not found or any(found[0].columns == factor.columns for factor in regression.factors):
            break
        whole, solution = regression.fit(every, regression.add(found[0], solution))
    if len(regression.factors) > len(factors):
        whole = regression.fit(every)[0]
    held_out = design.held_out_scores([regression.fit(every[~out])[0] for out in held.masks])
    return with_ranges(ClassScores(whole, held_out, is_log_odds=True), design)


class _Regression:
    """The standardised numbers and the `factors` of the training rows.

    The numbers are the features' values, their normal scores and their missing flags.
    """

    def __init__(
        self, design: ClassDesign, factors: dict[int, Factor], alpha: float | None
    ) -> None:
        self.held, self.alpha = design.held, alpha
        self.factors = sorted(factors.values(), key=lambda factor: len(factor.cells))
        size = len(design.features.columns)
        values, table = design.filled_table[:, :size], design.filled_table[:, : 3 * size]
        ordered = ~np.isin(np.arange(size), list(factors))
        # A value draws exact flat boundaries, and a score follows a skewed or heavy-tailed feature.
        # With two values they are the same.
        between = (values.min(axis=0) < values) & (values < values.max(axis=0))
        wanted = np.concatenate([ordered & between.any(axis=0), ordered, np.ones_like(ordered)])
        self.numbers = np.flatnonzero(wanted & (table.min(axis=0) < table.max(axis=0)))
        shares = self.held.sample.weights / self.held.sample.size
        scales = [moments(table[:, number], shares) for number in self.numbers]
        self.centres, self.spreads = np.reshape(scales, (-1, 2)).T
        standardised = (table[:, self.numbers] - self.centres) / self.spreads
        self.dense = np.column_stack([np.ones(len(table)), standardised])

    def add(self, factor: Factor, solution: Solution) -> Solution:
        """Take one more factor. The result is the `solution` with no effects for it."""
        place = sum(len(other.cells) <= len(factor.cells) for other in self.factors)
        first = self.dense.shape[1] + sum(len(other.cells) for other in self.factors[:place])
        self.factors.insert(place, factor)
        return Solution(
            np.insert(solution.coefficients, [first] * len(factor.cells), 0, axis=0),
            np.insert(solution.variances, self.dense.shape[1] + place, 1),
        )

    def fit(self, rows: Array, start: Solution | None = None) -> tuple[Sum, Solution]:
        """Log odds over those of the training shares, from a fit to some of the rows.

        Each number has a separate penalty, and the cells of a factor share one.
        """
        factors, width = self.factors, self.dense.shape[1]
        sizes = [1] * width + [len(factor.cells) for factor in factors]
        solution = fit_logistic(
            self.dense[rows],
            _indicators(factors, rows),
            np.arange(len(sizes)).repeat(sizes),
            self.held.truth[rows],
            self.held.sample.weights[rows],
            self.alpha,
            start,
        )
        dense, *effects, _ = np.split(solution.coefficients, np.cumsum(sizes)[width - 1 :])
        line = replace(
            Linear.constant(0.0),
            columns=self.numbers,
            centres=self.centres,
            slopes=dense[1:] / self.spreads[:, None],
            intercepts=dense[0],
        )
        parts: tuple[Function, ...] = line, *map(Factor.table, factors, effects)
        weights = np.ones((len(parts), dense.shape[1]))
        return Sum(parts, weights, -np.log(self.held.shares)), solution


def _indicators(factors: list[Factor], rows: Array) -> csr_array:
    """A column for each of the factors' cells, as (row, cell)."""
    sizes = np.array([len(factor.cells) for factor in factors], np.intp)
    codes = np.array([factor.codes[rows] for factor in factors], np.intp).reshape(-1, len(rows)).T
    known = codes < sizes
    cells, ends = (codes + sizes.cumsum() - sizes)[known], np.append(0, known.sum(axis=1).cumsum())
    return csr_array((np.ones(len(cells)), cells, ends), shape=(len(rows), sizes.sum()))


def _association(x: Array, truth: Array, weights: Array) -> float:
    """Pearson's χ² of a feature's levels and the classes, for each degree of freedom."""
    codes = np.unique(x, return_inverse=True)[1]
    counts = np.array([np.bincount(codes, weights * flags) for flags in truth.T])
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    # Rounded, so that equals stay in the features' order.
    return round(float(((counts - expected) ** 2 / expected).sum() / max(codes.max(), 1)), 6)
