"""The base class of structure learners."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from random import Random
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._utils.checks import is_integer
from .._utils.limits import check_pairs
from .builder import VineBuilder
from .data import VineData, once
from .graph import Link, Node
from .pinball import PinballLoss
from .response import ResponseVine, added_link
from .screens import partial_strengths
from .spanning import spanning_trees, starting_trees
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

    To see the response in a regression, implement `select_predictors`. A learner that has only
    that method is refused by the estimators that fit a joint density.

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

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # Either method makes a learner concrete, which `abstractmethod` alone cannot express.
        if cls.learn is StructureLearner.learn and _has_hook(cls):
            cls.learn = _refuse_joint_density  # type: ignore[method-assign]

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

    def select_predictors(
        self, vine: ResponseVine
    ) -> Iterable[ResponseVine | tuple[ResponseVine, Mapping[int, float]]]:
        """Choose a regression's predictors one at a time, with the response in view.

        This method is optional. Where a subclass defines it, regressions call it in place of
        `learn`. The generator is dropped as soon as the truncation rule wants no more, and the
        rule may discard its last steps.

        Parameters
        ----------
        vine : ResponseVine
            The vine of the response alone.

        Yields
        ------
        ResponseVine, or tuple of ResponseVine and dict
            A vine that `extended` made from the one before. The dict maps each predictor that
            was compared at this step to its score, for the estimator's `selection_path_`.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define select_predictors.")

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
        working = _working_copy(self, data)
        learnt = working.learn(data)
        trees = self._checked_trees(learnt, builder.n_columns)
        if builder.conditioning:
            trees = starting_trees(data, trees, isinstance(learnt, VineStructure | Sequence))
        for edges in trees:
            _copy_fitted_attributes(working, self)
            yield builder.add_tree(edges)

    def _checked_trees(
        self, trees: VineStructure | Iterable[Sequence[Edge]], n_columns: int
    ) -> Iterator[list[Edge]]:
        """What `learn` gave, tree by tree."""
        for level, tree in enumerate(trees.trees if isinstance(trees, VineStructure) else trees, 1):
            edges = [as_edge(edge) for edge in tree]
            if len(edges) != n_columns - level:
                raise ValueError(
                    f"structure: tree {level} of a vine on {n_columns} columns must have "
                    f"{n_columns - level} edges; {type(self).__name__} gave {len(edges)}."
                )
            yield edges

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


class TauSpanningTrees(StructureLearner):
    """What `Dissmann()` learns, for the layers under the public learners."""

    def learn(self, data: VineData) -> Iterator[list[Edge]]:
        return spanning_trees(data, "tau")


def check_learner(learner: StructureLearner) -> None:
    """Refuse bad parameters before any work is done."""
    learner._check()


def selects_predictors(learner: StructureLearner) -> bool:
    """Whether the learner defines `select_predictors`."""
    return _has_hook(type(learner))


def check_size(
    learner: StructureLearner, n_columns: int, rule: int | str | None, regression: bool
) -> None:
    """Refuse a vine that is known to be past a limit. Forward selection stops by itself."""
    if not (regression and selects_predictors(learner)):
        learner._check_size(n_columns, rule, regression)


def learn_trees(learner: StructureLearner, builder: VineBuilder) -> Iterator[list[Link]]:
    """The fitted trees of a vine on all the columns, each made when it is asked for."""
    return learner._fit_trees(builder)


def learn_chain(
    learner: StructureLearner, builder: VineBuilder, response: Node, loss: PinballLoss
) -> Iterator[Choice]:
    """The response's link in each tree, made when it is asked for."""
    check_size(learner, builder.n_columns, builder.rule, regression=True)
    if selects_predictors(learner):
        return _selected_chain(learner, builder, ResponseVine(builder, response, loss))
    return learner._fit_chain(builder, response, loss)


def _has_hook(cls: type[StructureLearner]) -> bool:
    """Whether the class overrides `select_predictors`."""
    return cls.select_predictors is not StructureLearner.select_predictors


def _refuse_joint_density(self: StructureLearner, data: VineData) -> VineStructure:
    """Raise a ValueError, since this learner only selects a regression's predictors."""
    raise ValueError(
        f"structure: {type(self).__name__} defines only select_predictors, which needs a response, "
        "but this estimator fits a joint density. Give it a learn method, or use another learner."
    )


def _selected_chain(
    learner: StructureLearner, builder: VineBuilder, vine: ResponseVine
) -> Iterator[Choice]:
    """The steps that `select_predictors` takes from the empty `vine`, each one checked."""
    subject = f"structure: {type(learner).__name__}.select_predictors"
    working = _working_copy(learner, VineData(builder))
    steps = working.select_predictors(vine)
    if not isinstance(steps, Iterable):
        raise TypeError(f"{subject} must yield its vines; it returned {steps!r}.")
    for step in steps:
        extended, scores = step if isinstance(step, tuple) and len(step) == 2 else (step, {})
        if not isinstance(extended, ResponseVine):
            raise TypeError(
                f"{subject} must yield a ResponseVine, or one with a dict of scores; got {step!r}."
            )
        if (link := added_link(vine, extended)) is None:
            raise ValueError(
                f"{subject} must yield a vine that `extended` made from the last one, whose order "
                f"is {vine.order}; got another, with the order {extended.order}."
            )
        unused = set(vine.unused)
        if not isinstance(scores, Mapping) or not all(
            is_integer(column) and column in unused and isinstance(score, Real)
            for column, score in scores.items()
        ):
            raise ValueError(
                f"{subject} must give its scores as a dict from unused predictors to numbers; "
                f"got {scores!r}."
            )
        _copy_fitted_attributes(working, learner)
        yield Choice(link, {int(column): float(score) for column, score in scores.items()})
        vine = extended
    _copy_fitted_attributes(working, learner)


def _working_copy(learner: StructureLearner, data: VineData) -> StructureLearner:
    """The learner, or a clone of it for these rows if a parameter holds a random generator.

    Fits that drew from one generator would depend on their order, and so on n_jobs.
    """
    if not _holds_generator(learner):
        return learner
    return once(data, (clone, learner), lambda: clone(learner))


def _copy_fitted_attributes(source: StructureLearner, target: StructureLearner) -> None:
    """Give `target` the attributes of `source` whose names end in an underscore."""
    if source is not target:
        target.__dict__.update({k: v for k, v in vars(source).items() if k.endswith("_")})


def _holds_generator(value: object) -> bool:
    """Whether a parameter, at any depth, has a state that drawing from it changes."""
    if isinstance(value, BaseEstimator):
        value = value.get_params(deep=False)
    if isinstance(value, dict | list | tuple):
        return any(map(_holds_generator, value.values() if isinstance(value, dict) else value))
    return isinstance(
        value, np.random.RandomState | np.random.Generator | np.random.BitGenerator | Random
    )
