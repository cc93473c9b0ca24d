"""The training data as a structure learner sees it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from .._core.measures import mean_scores
from .._utils.typing import Array
from .builder import VineBuilder
from .graph import Node
from .structure import Edge

_Value = TypeVar("_Value")


class VineData:
    """What `StructureLearner.learn` is given. Estimators build it; users only read it.

    Attributes
    ----------
    n_columns : int
        Number of columns. In regression these are the predictors.
    n_rows : float
        The total weight of the rows.
    weights : ndarray
        The weight of each distinct row.
    truncation : int or None
        The number of trees wanted, where it is fixed in advance.
    conditioning : tuple of int
        The columns that the vine must start from: in each tree, the edges among them alone must
        form a vine of their own. Trees that do not are mended.
    rng : numpy.random.Generator
        The source of all randomness, seeded by the estimator.
    """

    def __init__(self, builder: VineBuilder) -> None:
        self.n_columns, self.n_rows = builder.n_columns, builder.n_rows
        self.weights: Array = builder.weights.copy()
        self.truncation = builder.truncation
        self.conditioning = builder.conditioning
        self.rng: np.random.Generator = builder.rng
        self._builder = builder

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix of the columns' normal scores."""
        return self._builder.correlation.copy()

    def scores(self, edge: Edge) -> tuple[Array, Array]:
        """Normal scores of an edge's two columns, each given its conditioning columns.

        Parameters
        ----------
        edge : Edge
            An edge allowed in the next tree, after those that the learner has yielded.

        Returns
        -------
        tuple of two ndarrays
            One score a row. A discrete value has the mean of its interval, a missing one 0.
        """
        first, second = self._builder.nodes_of(edge)
        return mean_scores(first.intervals).copy(), mean_scores(second.intervals).copy()


def column_nodes(data: VineData) -> list[Node]:
    """The nodes of the first tree."""
    return list(data._builder.columns)


def next_nodes(data: VineData) -> list[Node]:
    """The nodes that the next tree may join."""
    return list(data._builder.frontier.values())


def companions(data: VineData) -> list[VineData]:
    """Other rows that are given the same trees, such as a mixture's other clusters."""
    return [VineData(builder) for builder in data._builder.companions]


def once(data: VineData, key: object, compute: Callable[[], _Value]) -> _Value:
    """The result of `compute`, which is called only the first time for these rows and `key`."""
    memo = data._builder.memo
    if key not in memo:
        memo[key] = compute()
    return cast(_Value, memo[key])
