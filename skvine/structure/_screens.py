"""Cheap rankings of the predictors that forward selection might take next."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._core.cells import Cells
from .._core.measures import legendre_basis, mean_scores, mid_ranks
from .._utils.typing import Array
from .._vine.chain import Chain, Step
from .._vine.data import VineData
from .._vine.edge_weights import excess_moments, pair_weights
from .._vine.graph import Link, Node
from .._vine.learner import Response, partial_strengths, without


def screen_predictors(
    screen: Any, data: VineData, response: Response, links: Sequence[Link], columns: list[int]
) -> Array:
    """How promising each of `columns` is, once the response has the given links."""
    node = links[-1].first_given_second if links else response.node
    if screen == "partial":
        return partial_strengths(data, response.node, node.given, columns)
    if screen == "nonmonotone":
        return _nonmonotone(data, node, columns)
    if screen == "residual":
        screen, node = "aic", _median_residuals(data, response, links)
    return pair_weights(screen, data, [(node, data._margins[column]) for column in columns])


def residuals(response: Response, links: Sequence[Link], level: float) -> Array:
    """The target less its conditional quantile, on the training rows."""
    chain = Chain(Step(link.copula, 1, link.second.cells, link.context) for link in links)
    observed = response.node.cells.centre
    predicted = chain.backward(np.full(len(observed), ndtri(level)))
    return response.to_values(observed) - response.to_values(predicted)


def _median_residuals(data: VineData, response: Response, links: Sequence[Link]) -> Node:
    """Şahin and Czado's working response."""
    if not links:
        return response.node
    ranks = mid_ranks(residuals(response, links, 0.5), data.weights) / data.n_rows
    return Node.of_margin(response.node.column, Cells.points(ndtri(ranks)))


def _nonmonotone(data: VineData, node: Node, columns: list[int]) -> Array:
    """Cross-moments with each column, or with what the chosen ones leave of it if that is more."""
    target = legendre_basis(node.cells, data.weights)

    def strength(cells: Cells) -> float:
        return float(excess_moments(target @ legendre_basis(cells, data.weights).T, data.n_rows))

    margins = [data._margins[column].cells for column in columns]
    strengths = np.array([strength(cells) for cells in margins])
    if not node.given:
        return strengths
    left = without(data, node.given, np.array([mean_scores(cells) for cells in margins]))
    left /= np.sqrt(np.average(left * left, axis=1, weights=data.weights) + 1e-6)[:, None]
    return np.maximum(strengths, [strength(Cells.points(scores)) for scores in left])
