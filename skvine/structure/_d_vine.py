"""The greedy D-vine."""

from collections.abc import Iterator

import numpy as np

from .._stored import stored
from .._utils.typing import Array
from .._vine.data import VineData, column_nodes
from .._vine.edge_weights import weight_matrix
from .._vine.spanning import favouring
from .._vine.structure import Edge, path_tree
from ._forward import PARAMETERS, ForwardSelection

# The path is tried from at most this many first columns.
_MAX_STARTS = 200


@stored("d_vine_greedy")
class DVineGreedy(ForwardSelection):
    __doc__ = f"""A vine whose trees are paths.

    With a response, this is Kraus and Czado's forward selection. For a joint density, the first
    tree is the strongest path that the nearest-neighbour rule finds from any start.

    {PARAMETERS}

    Notes
    -----
    The "nonmonotone" screen and the "gain" score are our own.

    References
    ----------
    * Kraus and Czado (2017). D-vine copula based quantile regression. Computational Statistics &
      Data Analysis 110.
    * Tepegjozova and others (2022). Nonparametric C- and D-vine-based quantile regression.
      Dependence Modeling 10.
    * Şahin and Czado (2024). High-dimensional sparse vine copula regression with application to
      genomic prediction. Biometrics 80.
    * Vogelaere (2020). Using truncated vine copulas in supervised probabilistic classification.

    Examples
    --------
    >>> from skvine import VineQuantileRegressor
    >>> from skvine.structure import DVineGreedy
    >>> model = VineQuantileRegressor(DVineGreedy(lookahead=2, n_candidates=3))
    """

    _shape = "d"

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        """Order the columns along a path. See `StructureLearner.learn`."""
        weights = weight_matrix(self.weight, data, column_nodes(data))
        starts = np.argsort(weights.max(axis=1), kind="stable")[:_MAX_STARTS]
        if data.conditioning:
            # A path that reaches one of these columns then passes through them all.
            early = np.isin(np.arange(data.n_columns), data.conditioning)
            weights = favouring(weights, np.outer(early, early))
        paths = [_nearest_neighbours(weights, start) for start in starts]
        order = max(paths, key=lambda path: weights[path[:-1], path[1:]].sum().round(9))
        # One at a time, since a truncation rule wants few of a wide table's trees.
        return (path_tree(order, level) for level in range(data.n_columns - 1))


def _nearest_neighbours(weights: Array, start: int) -> list[int]:
    path, barred = [int(start)], np.zeros(len(weights))
    for _ in range(len(weights) - 1):
        barred[path[-1]] = -np.inf
        path.append(int((weights[path[-1]] + barred).argmax()))
    return path
