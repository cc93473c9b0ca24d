"""Complete a regression's training rows with draws given the rest of each row, target included.

A normal mixture draws first. It is right where relations are linear, and blurs the others. So a
draft is fitted to the complete rows, which no draw has touched, and the values are drawn again
under it: one step of stochastic EM from a start without bias.

References
----------
Nielsen (2000). The stochastic EM algorithm: estimation and asymptotic results. Bernoulli 6.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._core.measures import mean_scores
from .._margins import fit_submargin
from .._margins.missing import MOST_COLUMNS, MissingValues
from .._model.regression.distribution import log_ratio
from .._model.regression.pool import Regression
from .._utils.typing import Array
from .problem import Problem

# The draft needs this share of the rows, and this many. Filled rows make up for a lack of others.
_DRAFT_SHARE, _DRAFT_ROWS = 0.25, 200
# Under this share of the rows, the mixture's blur is not worth the time of a draft.
_NEGLIGIBLE = 0.02


def completed(problem: Problem, fit_draft: Callable[[Problem], Regression]) -> Problem:
    """The problem with a draw for each missing value of a column that has any value."""
    missing, sample = problem.missing, problem.sample
    incomplete = missing[:, ~missing.all(axis=0)].any(axis=1)
    if not incomplete.any():
        return problem
    rng, filled = np.random.default_rng(problem.seed), problem.matrix.copy(order="F")
    blocks = _blocks(problem, rng)
    for columns, values in blocks:
        filled[:, columns] = values.draw(rng)[:, :-1]
    problem = replace(problem, matrix=filled)
    if np.average(incomplete, weights=sample.weights) < _NEGLIGIBLE:
        return problem

    lacking = max(_DRAFT_SHARE * sample.size, _DRAFT_ROWS) - sample.weights @ ~incomplete
    drafted = ~incomplete | ((sample.weights * incomplete).cumsum() <= lacking)
    drafted[_outermost(problem)] = True
    part = replace(problem, missing=np.isnan(filled)).take(drafted)
    if not drafted.all():
        part = replace(part, target=fit_submargin(part.target, part.y, part.sample.weights, "auto"))
    draft, (columns, values) = fit_draft(part), blocks[0]
    as_new = problem.as_new_rows()

    def log_likelihood(rows: Array, drawn: Array) -> Array:
        matrix = as_new[rows]
        matrix[:, columns] = np.where(missing[rows][:, columns], drawn[:, :-1], matrix[:, columns])
        scale, chain = draft.conditional(matrix, missing[rows], mixed=True)
        return problem.log_density(scale, rows) + log_ratio(chain, problem.response(scale, rows))

    rows = np.flatnonzero(missing[:, np.intersect1d(columns, draft.needed).astype(int)].any(axis=1))
    if len(rows):
        drawn = values.draw_under(log_likelihood, rows, draft.width, rng)
        filled[rows[:, None], columns] = drawn[:, :-1]
    return problem


def _outermost(problem: Problem) -> list[int]:
    """The rows with the least and the greatest finite ends of a censored target.

    A draft estimates that target's margin again, which it cannot do from rows without an event.
    """
    if not problem.censoring:
        return []
    finite = np.where(np.isfinite(problem.ends), problem.ends, np.nan)
    return [*np.nanargmin(finite, axis=0), *np.nanargmax(finite, axis=0)]


def _blocks(problem: Problem, rng: np.random.Generator) -> list[tuple[Array, MissingValues]]:
    """Sets of features, each modelled with the target. Those that go most with it come first."""
    margins = problem.fit_margins(problem.matrix, problem.sample)
    response = mean_scores(problem.response(problem.target)) * problem.sample.weights
    columns = np.array(problem.order)
    strengths = [response @ mean_scores(margins[c].encode(problem.matrix[:, c])) for c in columns]
    columns = columns[np.argsort(-np.abs(strengths).round(6), kind="stable")]
    return [
        (
            own,
            MissingValues.fit(
                [*(margins[column] for column in own), problem.target],
                np.column_stack([problem.matrix[:, own], problem.y]),
                problem.sample,
                rng,
            ),
        )
        for own in np.split(columns, range(MOST_COLUMNS, len(columns), MOST_COLUMNS))
    ]
