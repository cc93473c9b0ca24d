"""The base class of structure learners."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from typing import NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._core.measures import correlation_matrix, mean_scores
from .._utils.limits import check_pairs
from .._utils.typing import Array
from .builder import VineBuilder
from .data import VineData, once
from .graph import Link, Node
from .pinball import PinballLoss
from .structure import Edge, VineStructure, as_edge, n_trees_of


class Choice(NamedTuple):
    """One step of a regression: the response's new link, and the score of each column compared."""

    link: Link
    compared: dict[int, float]


class StructureLearner(BaseEstimator, ABC):
    """Base class of the objects that choose a vine's edges.

    A subclass stores its parameters in `__init__`, as a scikit-learn estimator does, and
    implements `learn`. It then works in every estimator: for regression, its trees are learnt on
    the predictors and the response is attached to each as a leaf.

    References
    ----------
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 5.2.1, for how the
      response is attached.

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

    def _check_size(self, n_columns: int, rule: int | str | None, regression: bool) -> None:
        """Refuse a vine that is known to be past a limit. A named `rule` stops by itself."""
        if not isinstance(rule, str):
            size = n_columns + regression
            check_pairs(size, n_trees_of(size, rule), "Lower truncation, or set it to 'auto'.")

    def _fit_trees(self, builder: VineBuilder) -> Iterator[list[Link]]:
        """Learn and fit one tree after another."""
        builder.restart()
        if builder.n_columns < 2:
            return
        data = VineData(builder)
        # Fits that drew from one generator would depend on their order, and so on n_jobs.
        own = once(data, (clone, self), lambda: clone(self)) if _holds_generator(self) else self
        trees = own.learn(data)
        if isinstance(trees, VineStructure):
            trees = trees.trees
        for level, tree in enumerate(trees, start=1):
            edges = [as_edge(edge) for edge in tree]
            if len(edges) != builder.n_columns - level:
                raise ValueError(
                    f"structure: tree {level} of a vine on {builder.n_columns} columns must have "
                    f"{builder.n_columns - level} edges; {type(self).__name__} gave {len(edges)}."
                )
            if own is not self:
                self.__dict__.update({k: v for k, v in vars(own).items() if k.endswith("_")})
            yield builder.add_tree(edges)

    def _fit_chain(
        self, builder: VineBuilder, response: Node, loss: PinballLoss
    ) -> Iterator[Choice]:
        """Chang's method: in each tree, join the response to the best node that it may touch."""
        node, trees = response, self._fit_trees(builder)
        builder.restart()
        while options := [n for n in builder.frontier.values() if n.given == node.given]:
            columns = [option.column for option in options]
            strengths = partial_strengths(builder, response, node.given, columns)
            (link,) = builder.join([(node, options[int(np.argmax(strengths))])])
            yield Choice(link, dict(zip(columns, strengths, strict=True)))
            node = link.first_given_second
            if next(trees, None) is None:
                break


def check_learner(learner: StructureLearner) -> None:
    """Refuse bad parameters before any work is done."""
    learner._check()


def check_size(
    learner: StructureLearner, n_columns: int, rule: int | str | None, regression: bool
) -> None:
    """Refuse a vine that is known to be past a limit."""
    learner._check_size(n_columns, rule, regression)


def learn_trees(learner: StructureLearner, builder: VineBuilder) -> Iterator[list[Link]]:
    """The fitted trees of a vine on all the columns, each made when it is asked for."""
    return learner._fit_trees(builder)


def learn_chain(
    learner: StructureLearner, builder: VineBuilder, response: Node, loss: PinballLoss
) -> Iterator[Choice]:
    """The response's link in each tree, made when it is asked for."""
    check_size(learner, builder.n_columns, builder.rule, regression=True)
    return learner._fit_chain(builder, response, loss)


def _holds_generator(value: object) -> bool:
    """Whether a parameter, at any depth, has a state that drawing from it changes."""
    if isinstance(value, BaseEstimator):
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        return any(map(_holds_generator, value.values() if isinstance(value, dict) else value))
    return isinstance(
        value, np.random.RandomState | np.random.Generator | np.random.BitGenerator | Random
    )


def partial_strengths(
    builder: VineBuilder, response: Node, given: Iterable[int], columns: Sequence[int]
) -> Array:
    """Absolute partial correlations of normal scores between the response and some columns."""
    scores = [
        mean_scores(node.intervals) for node in (response, *(builder.columns[c] for c in columns))
    ]
    target, *others = without(builder, given, np.array(scores))
    return np.array([abs(correlation_matrix([target, x], builder.weights)[0, 1]) for x in others])


def without(builder: VineBuilder, given: Iterable[int], values: Array) -> Array:
    """What is left of each row of `values` after linear regression on some columns' scores."""
    known = [mean_scores(builder.columns[column].intervals) for column in sorted(given)]
    design = np.array([np.ones(values.shape[1]), *known])
    weighted = design * builder.weights
    return values - (values @ weighted.T) @ np.linalg.pinv(weighted @ design.T, 1e-10) @ design
