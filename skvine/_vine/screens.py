"""Cheap rankings of the predictors that forward selection might take next."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from .._core.intervals import Intervals
from .._core.measures import (
    correlation_matrix,
    legendre_basis,
    mean_scores,
    mid_ranks,
    rank_polynomials,
)
from .._utils.chunks import CHUNK
from .._utils.typing import Array
from .builder import VineBuilder
from .edge_weights import Weight, excess_moments, pair_weights
from .graph import Link, Node
from .pinball import PinballLoss


def screen_predictors(
    screen: Weight,
    builder: VineBuilder,
    response: Node,
    loss: PinballLoss,
    links: Sequence[Link],
    columns: list[int],
) -> Array:
    """How promising each of `columns` is, once the response has the given links."""
    node = links[-1].first_given_second if links else response
    if screen == "partial":
        return partial_strengths(builder, response, node.given, columns)
    if screen == "nonmonotone":
        return _nonmonotone(builder, node, columns)
    if screen == "residual":
        screen, node = "aic", _median_residuals(builder, response, loss, links)
    return pair_weights(screen, builder, [(node, builder.columns[column]) for column in columns])


def _median_residuals(
    builder: VineBuilder, response: Node, loss: PinballLoss, links: Sequence[Link]
) -> Node:
    """The ranks of the residuals from the conditional median, as in Şahin and Czado."""
    if not links:
        return response
    (errors,) = loss.residuals(response, links, np.array([0.5]))
    ranks = mid_ranks(errors, builder.weights) / builder.n_rows
    return Node.of_margin(response.column, Intervals.points(ndtri(ranks)))


def _nonmonotone(builder: VineBuilder, node: Node, columns: list[int]) -> Array:
    """Cross-moments with each column, or with what the chosen ones leave of it if that is more."""
    weights = builder.weights
    target = legendre_basis(node.intervals, weights).T
    cross = (builder.bases @ target.astype(np.float32))[columns].astype(float)
    strengths = excess_moments(cross, builder.n_rows)
    if not node.given:
        return strengths
    design, inverse = _linear_fit(builder, builder.scores[sorted(node.given)])
    places = np.flatnonzero([column not in builder.absent for column in columns])
    size = max(2 * CHUNK // len(weights), 1)
    for some in (places[first : first + size] for first in range(0, len(places), size)):
        left = builder.scores[np.take(columns, some)]
        left -= left @ inverse @ design
        left /= np.sqrt((left * left) @ weights / builder.n_rows + 1e-6)[:, None]
        cross = rank_polynomials(ndtr(left), weights) @ target
        strengths[some] = np.maximum(strengths[some], excess_moments(cross, builder.n_rows))
    return strengths


def partial_strengths(
    builder: VineBuilder, response: Node, given: Iterable[int], columns: Sequence[int]
) -> Array:
    """Absolute partial correlations of normal scores between the response and some columns."""
    scores = [
        mean_scores(node.intervals) for node in (response, *(builder.columns[c] for c in columns))
    ]
    target, *others = _linear_residuals(builder, given, np.array(scores))
    return np.array([abs(correlation_matrix([target, x], builder.weights)[0, 1]) for x in others])


def _linear_residuals(builder: VineBuilder, given: Iterable[int], values: Array) -> Array:
    """Residuals of `values`, (n_variables, n_rows), regressed on the `given` columns' scores."""
    known = [mean_scores(builder.columns[column].intervals) for column in sorted(given)]
    design, inverse = _linear_fit(builder, known)
    return values - values @ inverse @ design


def _linear_fit(builder: VineBuilder, known: Iterable[Array]) -> tuple[Array, Array]:
    """The design of a regression on some scores, and the map from values to its coefficients."""
    design = np.array([np.ones(len(builder.weights)), *known])
    weighted = design * builder.weights
    return design, weighted.T @ np.linalg.pinv(weighted @ design.T, 1e-10, hermitian=True)
