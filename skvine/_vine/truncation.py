"""How many trees to keep.

A level is the list of links that one more tree adds to the likelihood: all of its edges for a
joint density, and the response's one edge in regression. Levels are fitted on demand.
"""

from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from typing import get_args

import numpy as np

from .._core.chance import chance_gain
from .._core.measures import correlation_matrix, mean_scores
from .._pair.base import is_independence
from .._pair.criteria import dependence_cost, parameter_cost
from .._utils.typing import TruncationRule
from .builder import VineBuilder
from .graph import Link, Node

RULES = get_args(TruncationRule)
Level = list[Link]
# The comparative fit index at which Chang takes a truncated vine to fit.
GOOD_FIT = 0.99

# The two-sided 5% point of the normal distribution.
_VUONG_CRITICAL = 1.96
# Even AIC gains a little from an independent pair: 0.13 on average with the Gaussian, and more with
# other families. Without this charge, a wide table would never run out of trees, and densities on
# the corpus lose 0.001 a column.
_PAIR_COST = 0.5
# Useless levels in a row that end the search. On the corpus the third gains a density 0.006 a
# column, and changes no regression.
_PATIENCE, _REGRESSION_PATIENCE = 3, 2


def truncate(
    levels: Iterable[Level],
    rule: int | str | None,
    builder: VineBuilder,
    response: Node | None = None,
) -> list[Level]:
    """The levels that `rule` keeps."""
    if not isinstance(rule, str):
        return list(islice(levels, rule))
    if rule == "auto":
        return _best_prefix(levels, builder, response is not None)
    if rule == "cfi":
        return list(_until_good_fit(iter(levels), builder, response))
    if rule == "vuong":
        return list(takewhile(lambda level: _passes_vuong(level, builder), levels))
    return list(takewhile(lambda level: _improvement(level, rule, builder.n_rows) > 0, levels))


def _improvement(level: Level, criterion: str, n_rows: float) -> float:
    cost = parameter_cost(criterion, n_rows)
    return sum(
        link.gain(cost) - dependence_cost(criterion, len(link.first.given) + 1)
        for link in level
        if not is_independence(link.copula)
    )


def _passes_vuong(level: Level, builder: VineBuilder) -> bool:
    """Whether Vuong's test, with the AIC correction, prefers the vine with this level."""
    gains = sum(link.log_density() for link in level)
    spread = np.sqrt(np.cov(gains, aweights=builder.weights, ddof=0) * builder.n_rows)
    return bool(_improvement(level, "aic", builder.n_rows) > _VUONG_CRITICAL * spread)


def _best_prefix(levels: Iterable[Level], builder: VineBuilder, regression: bool) -> list[Level]:
    """Keep the levels up to the best total gain beyond chance, and look a little past it."""
    cost, best, patience, absent = _PAIR_COST, 0.0, _PATIENCE, builder.absent
    if regression:
        # The first predictor must beat chance among all, in two halves. Once one matters, others
        # are likely to, and each pays one half.
        cost = best = chance_gain(builder.n_columns - len(absent)) / 2
        absent, patience = set(), _REGRESSION_PATIENCE
    seen, total, kept, idle = [], 0.0, 0, 0.0
    for level in levels:
        seen.append(level)
        total += sum(link.gain() - cost for link in level if absent.isdisjoint(link.edge.columns))
        # Where the structure left no choice, a useless level says little about the next.
        idle += 1 / 8 if regression and is_independence(level[0].copula) else 1
        if total > best:
            best, kept, idle = total, len(seen), 0
        if idle >= patience:
            break
    return seen[:kept]


def _until_good_fit(
    levels: Iterator[Level], builder: VineBuilder, response: Node | None
) -> Iterator[Level]:
    """Chang's rule: stop once the partial correlations give a comparative fit index of 0.99."""
    # Chang (2019), equations 2.4 to 2.7.
    corr = builder.correlation
    left, free = _information(corr, range(len(corr))), len(corr) * (len(corr) - 1) / 2
    if response is not None:
        scores = [mean_scores(node.intervals) for node in (*builder.columns, response)]
        corr = correlation_matrix(scores, builder.weights)
        left, free = _information(corr, range(len(corr))) - left, builder.n_columns
    goal = (1 - GOOD_FIT) * max(builder.n_rows * left - free, 0)
    while builder.n_rows * left - free > goal and (level := next(levels, None)):
        yield level
        for link in level:
            a, b, given = link.first.column, link.second.column, link.first.given
            left -= _information(corr, {a, b, *given}) + _information(corr, given)
            left += _information(corr, {a, *given}) + _information(corr, {b, *given})
        free -= len(level)


def _information(corr: np.ndarray, columns: Iterable[int]) -> float:
    """-log det of a block of the correlation matrix, kept finite if that is singular."""
    block = np.fromiter(columns, np.intp)
    regular = (1 - 1e-6) * corr[np.ix_(block, block)] + 1e-6 * np.eye(len(block))
    return -np.linalg.slogdet(regular)[1]
