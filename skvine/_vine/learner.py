"""The base class of structure learners."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from sklearn.base import BaseEstimator

from .._core.measures import correlation_matrix, mean_scores
from .._utils.typing import Array
from .data import VineData
from .graph import Link, Node
from .structure import Edge, VineStructure, as_edge


@dataclass
class Response:
    """The response of a regression, and what a learner records while attaching it."""

    node: Node
    # For the pinball loss: the probability levels, and the map from scores to target values.
    quantiles: Array
    to_values: Callable[[Array], Array]
    # For each step, the score of every column that was compared.
    compared: list[dict[int, float]] = field(default_factory=list)


class StructureLearner(BaseEstimator, ABC):
    """Base class of the objects that choose a vine's edges.

    A subclass stores its parameters in `__init__`, as a scikit-learn estimator does, and
    implements `learn`. It then works in every estimator: for regression, its trees are learnt on
    the predictors and the response is attached to each as a leaf.

    Examples
    --------
    >>> import numpy as np
    >>> from skvine import VineStructure
    >>> from skvine.structure import StructureLearner
    >>> class HubsFirst(StructureLearner):
    ...     def learn(self, data):
    ...         strength = np.abs(data.correlation).sum(axis=0)
    ...         return VineStructure.c_vine(np.argsort(-strength))
    """

    @abstractmethod
    def learn(self, data: VineData) -> VineStructure | Iterable[Sequence[Edge]]:
        """Choose the trees of a vine on the columns of `data`.

        Parameters
        ----------
        data : VineData
            The training data on the copula scale.

        Returns
        -------
        VineStructure or iterable of sequences of Edge
            A structure, or its trees in order. A generator is resumed only after its last tree
            has been fitted, so it may call `data.scores` on edges of the next one, and it is
            dropped as soon as the truncation rule wants no more.
        """

    def _check(self) -> None:
        """Refuse bad parameters before any work is done."""

    def _fit_trees(self, data: VineData) -> Iterator[list[Link]]:
        """Learn and fit one tree after another."""
        data._restart()
        if data.n_columns < 2:
            return
        trees = self.learn(data)
        if isinstance(trees, VineStructure):
            trees = trees.trees
        for level, tree in enumerate(trees, start=1):
            edges = [as_edge(edge) for edge in tree]
            if len(edges) != data.n_columns - level:
                raise ValueError(
                    f"structure: tree {level} of a vine on {data.n_columns} columns must have "
                    f"{data.n_columns - level} edges; {type(self).__name__} gave {len(edges)}."
                )
            yield data._add_tree(edges)

    def _fit_chain(self, data: VineData, response: Response) -> Iterator[Link]:
        """Chang's method: in each tree, join the response to the best node that it may touch."""
        node, trees = response.node, self._fit_trees(data)
        data._restart()
        while options := [n for n in data._frontier.values() if n.given == node.given]:
            columns = [option.column for option in options]
            strengths = partial_strengths(data, response.node, node.given, columns)
            response.compared.append(dict(zip(columns, strengths, strict=True)))
            (link,) = data._join([(node, options[int(np.argmax(strengths))])])
            yield link
            node = link.first_given_second
            if next(trees, None) is None:
                break


def partial_strengths(
    data: VineData, response: Node, given: Iterable[int], columns: Sequence[int]
) -> Array:
    """Absolute partial correlations of normal scores between the response and some columns."""
    scores = [mean_scores(node.cells) for node in (response, *(data._margins[c] for c in columns))]
    target, *others = without(data, given, np.array(scores))
    return np.array([abs(correlation_matrix([target, x], data.weights)[0, 1]) for x in others])


def without(data: VineData, given: Iterable[int], values: Array) -> Array:
    """What is left of each row of `values` after linear regression on some columns' scores."""
    known = [mean_scores(data._margins[column].cells) for column in sorted(given)]
    design = np.array([np.ones(values.shape[1]), *known])
    weighted = design * data.weights
    return values - (values @ weighted.T) @ np.linalg.pinv(weighted @ design.T, 1e-10) @ design
