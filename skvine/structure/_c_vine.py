"""The greedy C-vine."""

from collections.abc import Iterator

import numpy as np

from .._stored import stored
from .._vine.data import VineData, next_nodes
from .._vine.edge_weights import weight_matrix
from .._vine.structure import Edge
from ._forward import PARAMETERS, ForwardSelection


@stored("c_vine_greedy")
class CVineGreedy(ForwardSelection):
    __doc__ = f"""A vine whose trees are stars.

    With a response, each root is the predictor that adds most to it, as in Tepegjozova and
    others. For a joint density, each root is the column with the largest sum of weights.

    {PARAMETERS}

    Notes
    -----
    The "nonmonotone" screen and the "gain" score are our own.

    References
    ----------
    * Tepegjozova and others (2022). Nonparametric C- and D-vine-based quantile regression.
      Dependence Modeling 10.
    * Şahin and Czado (2024). High-dimensional sparse vine copula regression with application to
      genomic prediction. Biometrics 80.
    * Vogelaere (2020). Using truncated vine copulas in supervised probabilistic classification.

    Examples
    --------
    >>> from skvine import VineCopulaRegressor
    >>> from skvine.structure import CVineGreedy
    >>> model = VineCopulaRegressor(CVineGreedy(n_candidates=3, screen="nonmonotone"))
    """

    _shape = "c"

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        """Choose a root for each tree in turn. See `StructureLearner.learn`."""
        columns = list(range(data.n_columns))
        roots: tuple[int, ...] = ()
        while len(columns) > 1:
            open_nodes = {n.column: n for n in next_nodes(data) if n.given == set(roots)}
            nodes = [open_nodes[column] for column in columns]
            strengths = weight_matrix(self.weight, data, nodes).sum(axis=1)
            # The last conditioning column is joined to the others whichever root comes next.
            if (early := np.isin(columns, data.conditioning)).sum() > 1:
                strengths[~early] = -np.inf
            root = columns.pop(int(strengths.argmax()))
            yield [Edge((root, column), roots) for column in columns]
            roots = (*roots, root)
