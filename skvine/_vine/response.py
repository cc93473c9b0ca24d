"""A regression's vine as a forward-selecting learner sees it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.measures import mean_scores
from .._utils.checks import check_option, is_integer
from .._utils.typing import Array
from .builder import VineBuilder
from .edge_weights import Weight, check_weight
from .graph import Link, Node
from .pinball import PinballLoss
from .screens import screen_predictors


@dataclass(frozen=True, eq=False, repr=False)
class ResponseVine:
    """A fitted vine on a response and the predictors chosen so far.

    Estimators give an empty one to `StructureLearner.select_predictors`. It never changes:
    `extended` returns new vines, and the arrays that it returns are copies.

    The response is on the copula scale: a continuous or censored target, or an ordered class.
    Predictors are numbered from 0. They are the encoded features, then any columns that the
    estimator derives from them.
    """

    _builder: VineBuilder
    _response: Node
    _loss: PinballLoss
    # The response's link in each tree.
    _links: tuple[Link, ...] = ()
    # The links that join each chosen predictor to those before it.
    _supports: tuple[tuple[Link, ...], ...] = ()

    def __repr__(self) -> str:
        return f"ResponseVine(order={self.order}, loglik={self.loglik:.4g})"

    @property
    def order(self) -> tuple[int, ...]:
        """The chosen predictors, in the order in which they joined."""
        return tuple(link.second.column for link in self._links)

    @property
    def unused(self) -> tuple[int, ...]:
        """The other predictors, in increasing order."""
        chosen = set(self.order)
        return tuple(column for column in range(self._builder.n_columns) if column not in chosen)

    @property
    def n_rows(self) -> float:
        """The total weight of the rows."""
        return self._builder.n_rows

    @property
    def weights(self) -> Array:
        """The weight of each distinct row."""
        return self._builder.weights.copy()

    @property
    def rng(self) -> np.random.Generator:
        """The source of all randomness, seeded by the estimator."""
        return self._builder.rng

    @property
    def truncation(self) -> int | None:
        """The most predictors that the estimator takes, where that is fixed in advance."""
        return self._builder.truncation

    @property
    def is_continuous(self) -> bool:
        """Whether every response is a point, with none discrete or censored."""
        return self._response.intervals.all_points

    @property
    def loglik(self) -> float:
        """The conditional log-likelihood of the response, less that of its margin alone."""
        return float(sum(link.loglik for link in self._links))

    @property
    def n_params(self) -> float:
        """The degrees of freedom of all the pair copulas."""
        among_predictors = (link for support in self._supports for link in support)
        return self.n_response_params + sum(link.copula.n_params for link in among_predictors)

    @property
    def n_response_params(self) -> float:
        """The degrees of freedom of the pair copulas that hold the response."""
        return float(sum(link.copula.n_params for link in self._links))

    def extended(
        self, columns: Iterable[int], shape: Literal["c", "d"] = "d"
    ) -> list[ResponseVine]:
        """Fit the vine with one more predictor, for each of several candidates.

        The candidates' pairs in a tree are fitted together, so one call is faster than many. No
        pair is fitted twice.

        Parameters
        ----------
        columns : iterable of int
            The candidates: distinct members of `unused`.
        shape : {"c", "d"}, default="d"
            How a candidate joins the chosen predictors: from the first on, as in a C-vine, or
            from the last, as in a D-vine. Steps of both shapes together make a regular vine.

        Returns
        -------
        list of ResponseVine
            One vine for each of `columns`, with that predictor last in its `order`.
        """
        check_option("shape", shape, ("c", "d"))
        return self._extended(self._candidates(columns), shape, rivals=False)

    def _extended(self, columns: Iterable[int], shape: str, rivals: bool) -> list[ResponseVine]:
        nodes = [self._builder.columns[column] for column in columns]
        trees = []
        for partner in self._partners(shape):
            trees.append(self._builder.join([(partner, node) for node in nodes]))
            nodes = [link.second_given_first for link in trees[-1]]
        links = self._builder.join([(self._residual, node) for node in nodes], rivals)
        return [
            replace(
                self,
                _links=(*self._links, link),
                _supports=(*self._supports, tuple(tree[place] for tree in trees)),
            )
            for place, link in enumerate(links)
        ]

    def screen(self, columns: Iterable[int], measure: Weight = "partial") -> Array:
        """Rate candidates without extending the vine, to make a shortlist.

        Parameters
        ----------
        columns : iterable of int
            The candidates: distinct members of `unused`.
        measure : str or callable, default="partial"
            Any `screen` of `DVineGreedy`.

        Returns
        -------
        ndarray of shape (n_candidates,)
            How strongly each depends on what the vine leaves of the response. More is stronger.
        """
        check_weight("measure", measure, ["residual"])
        if not (candidates := self._candidates(columns)):
            return np.empty(0)
        return screen_predictors(
            measure, self._builder, self._response, self._loss, self._links, candidates
        )

    def pinball_loss(self, quantiles: ArrayLike | None = None) -> float:
        """The pinball loss of the conditional quantiles on the training rows.

        Parameters
        ----------
        quantiles : float or array-like of shape (n_quantiles,), optional
            Probabilities strictly between 0 and 1. By default, those of the estimator.

        Returns
        -------
        float
            The weighted sum over the rows, averaged over the quantiles. It is in the response's
            units, or in normal scores where a `location` has been taken out first.
        """
        loss = self._loss
        if quantiles is not None:
            levels = np.ravel(quantiles)
            if not (levels.dtype.kind == "f" and levels.size and np.all(abs(levels - 0.5) < 0.5)):
                raise ValueError(
                    f"quantiles must be numbers strictly between 0 and 1; got {quantiles!r}."
                )
            loss = replace(loss, levels=levels)
        return loss.total(self._response, self._links, self._builder.weights)

    def residual_scores(self) -> Array:
        """Normal scores of the response given the chosen predictors.

        Returns
        -------
        ndarray of the shape of `weights`
            A discrete or censored value has the mean of its interval.
        """
        return mean_scores(self._residual.intervals).copy()

    def predictor_scores(self, column: int) -> Array:
        """Normal scores of a predictor, given nothing.

        Parameters
        ----------
        column : int
            A member of `order` or of `unused`.

        Returns
        -------
        ndarray of the shape of `weights`
            A discrete value has the mean of its interval, a missing one 0.
        """
        if not (is_integer(column) and 0 <= column < self._builder.n_columns):
            raise ValueError(
                f"column must be an integer from 0 to {self._builder.n_columns - 1}; "
                f"got {column!r}."
            )
        return mean_scores(self._builder.columns[column].intervals).copy()

    @property
    def _residual(self) -> Node:
        """The response given the chosen predictors."""
        return self._links[-1].first_given_second if self._links else self._response

    def _partners(self, shape: str) -> list[Node]:
        """The node that a new predictor joins in each tree, before it joins the response."""
        if shape == "c" or not self._links:
            return [link.second for link in self._links]
        last = self._builder.columns[self.order[-1]]
        return [last, *(link.first_given_second for link in self._supports[-1])]

    def _candidates(self, columns: Iterable[int]) -> list[int]:
        """`columns` as a list, once they are checked to be distinct unused predictors."""
        listed = list(columns) if np.iterable(columns) else None
        if (
            listed is None
            or not all(map(is_integer, listed))
            or len(set(listed) & set(self.unused)) != len(listed)
        ):
            raise ValueError(
                "columns must be a sequence of distinct integers from `unused`; got "
                f"{columns if listed is None else listed!r}, with {self.order} already chosen "
                f"among {self._builder.n_columns} predictors."
            )
        return [int(column) for column in listed]


def rivals(vine: ResponseVine, columns: Iterable[int], shape: str) -> list[ResponseVine]:
    """`extended`, for a caller that wants only the vine whose response gains the most."""
    return vine._extended(columns, shape, rivals=True)


def added_link(before: ResponseVine, after: ResponseVine) -> Link | None:
    """The response's new link if `after` is `before` with one more predictor, and else None."""
    if after._response is before._response and after._links and after._links[:-1] == before._links:
        return after._links[-1]
    return None
