"""Cheap rankings of the predictors that forward selection might take next."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from .._core.intervals import Intervals
from .._core.measures import legendre_basis, mean_scores, mid_ranks
from .._utils.typing import Array
from .._vine.builder import VineBuilder
from .._vine.edge_weights import Weight, excess_moments, pair_weights
from .._vine.graph import Link, Node
from .._vine.learner import partial_strengths, without
from .._vine.pinball import PinballLoss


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
    """Şahin and Czado's working response."""
    if not links:
        return response
    ranks = mid_ranks(loss.residuals(response, links, 0.5), builder.weights) / builder.n_rows
    return Node.of_margin(response.column, Intervals.points(ndtri(ranks)))


def _nonmonotone(builder: VineBuilder, node: Node, columns: list[int]) -> Array:
    """Cross-moments with each column, or with what the chosen ones leave of it if that is more."""
    target = legendre_basis(node.intervals, builder.weights)

    def strength(intervals: Intervals) -> float:
        return float(
            excess_moments(target @ legendre_basis(intervals, builder.weights).T, builder.n_rows)
        )

    margins = [builder.columns[column].intervals for column in columns]
    strengths = np.array([strength(intervals) for intervals in margins])
    if not node.given:
        return strengths
    left = without(builder, node.given, np.array([mean_scores(intervals) for intervals in margins]))
    left /= np.sqrt(np.average(left * left, axis=1, weights=builder.weights) + 1e-6)[:, None]
    return np.maximum(strengths, [strength(Intervals.points(scores)) for scores in left])
