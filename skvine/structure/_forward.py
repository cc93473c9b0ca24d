"""Forward selection of predictors, shared by the greedy C- and D-vines."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._pair.criteria import parameter_cost
from .._utils.checks import check_integer, check_option
from .._vine.builder import VineBuilder
from .._vine.edge_weights import Weight, check_weight
from .._vine.graph import Link, Node
from .._vine.learner import Choice, StructureLearner
from .._vine.pinball import PinballLoss
from ._screens import screen_predictors

Score: TypeAlias = Literal["loglik", "aic", "bic", "gain", "pinball"]

# The first predictor is judged at these levels, whichever the user wants predicted.
_FIRST_LEVELS = np.array([0.1, 0.5, 0.9])

PARAMETERS = """Parameters
    ----------
    lookahead : {1, 2}, default=1
        With 2, a predictor is scored by the best that it and one more can reach.
    n_candidates : int, optional
        Fit only this many predictors at each step, the best by `screen`. By default, all.
    screen : str or callable, default="partial"
        What makes that shortlist: "partial" (partial correlation), "tau" (tau-b), "rho",
        "polyserial" (or polychoric), "nonmonotone", "aic", a callable as for `Dissmann`, or
        "residual", the AIC of a pair copula with the residuals from the conditional median.
    score : {"loglik", "aic", "bic", "gain", "pinball"}, default="loglik"
        What chooses among the shortlisted; selection stops when it no longer improves. "loglik"
        is the conditional log-likelihood. "aic" and "bic" charge it for every pair copula in
        the vine, and "gain" charges as AIC does for those of the response alone. Under "gain",
        a continuous response's first predictor is the one of least pinball loss.
    weight : str or callable, default="tau"
        The measure of dependence for a joint density, as for `Dissmann`.
"""


class _Path(NamedTuple):
    """A vine on the predictors chosen so far, with the response attached."""

    links: tuple[Link, ...]
    # A further predictor is conditioned on these nodes, one after another.
    partners: tuple[Node, ...]
    score: float


class ForwardSelection(StructureLearner):
    """Append one predictor at a time, for as long as the response gains from it."""

    def __init__(
        self,
        lookahead: int = 1,
        n_candidates: int | None = None,
        screen: Weight = "partial",
        score: Score = "loglik",
        weight: Weight = "tau",
    ) -> None:
        self.lookahead = lookahead
        self.n_candidates = n_candidates
        self.screen = screen
        self.score = score
        self.weight = weight

    @abstractmethod
    def _next_partners(self, newcomer: Node, links: list[Link]) -> tuple[Node, ...]:
        """The partners, once the column `newcomer` has been joined to the old ones by `links`."""

    def _check(self) -> None:
        check_integer("lookahead", self.lookahead, 1)
        if self.lookahead > 2:
            raise ValueError(f"lookahead must be 1 or 2; got {self.lookahead}.")
        check_integer("n_candidates", self.n_candidates, 1, also=[None])
        check_weight("screen", self.screen, ["residual"])
        check_option("score", self.score, get_args(Score))
        check_weight("weight", self.weight)

    def _check_size(self, n_columns: int, rule: int | str | None, regression: bool) -> None:
        if not regression:  # where selection stops by itself
            super()._check_size(n_columns, rule, regression)

    def _fit_chain(
        self, builder: VineBuilder, response: Node, loss: PinballLoss
    ) -> Iterator[Choice]:
        return _ForwardSearch(self, builder, response, loss).choices()


@dataclass(frozen=True)
class _ForwardSearch:
    """One run of forward selection, for one response."""

    learner: ForwardSelection
    builder: VineBuilder
    response: Node
    loss: PinballLoss

    def choices(self) -> Iterator[Choice]:
        path = _Path((), (), self._score(0.0, (), []))
        unused = list(range(self.builder.n_columns))
        while unused:
            shortlist = self._shortlist(path, unused)
            options = self._extend(path, shortlist)
            attainable = [option.score for option in options]
            if self.learner.lookahead == 2 and len(path.links) + 1 != self.builder.truncation:
                for place, column in enumerate(shortlist):
                    others = [other for other in unused if other != column]
                    ahead = self._extend(options[place], others)
                    attainable[place] = max(
                        [attainable[place], *(option.score for option in ahead)]
                    )
            # Where two first steps reach the same, the better one alone comes first.
            best = max(
                range(len(options)), key=lambda i: (round(attainable[i], 6), options[i].score)
            )
            if attainable[best] <= path.score:
                break
            if not path.links and self._starts_by_loss:
                best = self._least_loss(options)
            compared = dict(zip(shortlist, np.array(attainable) - path.score, strict=True))
            path = options[best]
            unused.remove(shortlist[best])
            yield Choice(path.links[-1], compared)

    @property
    def _starts_by_loss(self) -> bool:
        """All later pairs are conditioned on the first predictor, so it should move y the most.

        The likelihood would rather take one that sharpens a narrow mode, which on `insurance` costs
        13% in CRPS. The rule is our own.
        """
        learner = self.learner
        return (
            learner.score == "gain"
            and learner.lookahead == 1
            and self.response.intervals.all_points
        )

    def _least_loss(self, options: list[_Path]) -> int:
        useful = [place for place, option in enumerate(options) if option.score > 0]
        loss, weights = replace(self.loss, levels=_FIRST_LEVELS), self.builder.weights
        return min(useful, key=lambda i: loss.total(self.response, options[i].links, weights))

    def _shortlist(self, path: _Path, unused: list[int]) -> list[int]:
        if self.learner.n_candidates is None or self.learner.n_candidates >= len(unused):
            return list(unused)
        promise = screen_predictors(
            self.learner.screen, self.builder, self.response, self.loss, path.links, unused
        )
        return [unused[i] for i in np.argsort(-promise, kind="stable")[: self.learner.n_candidates]]

    def _extend(self, path: _Path, columns: list[int]) -> list[_Path]:
        """The path with each of `columns` appended. Each tree's pairs are fitted together."""
        nodes = [self.builder.columns[column] for column in columns]
        levels = []
        for partner in path.partners:
            levels.append(self.builder.join([(partner, node) for node in nodes]))
            nodes = [link.second_given_first for link in levels[-1]]
        target = path.links[-1].first_given_second if path.links else self.response
        paths = []
        for place, link in enumerate(self.builder.join([(target, node) for node in nodes])):
            links, support = (*path.links, link), [level[place] for level in levels]
            partners = self.learner._next_partners(self.builder.columns[columns[place]], support)
            score = self._score(path.score, links, support)
            paths.append(_Path(links, partners, score))
        return paths

    def _score(self, before: float, links: tuple[Link, ...], support: list[Link]) -> float:
        """The score with the last of `links` added, along with the pairs that `support` it."""
        if self.learner.score == "pinball":
            return -self.loss.total(self.response, links, self.builder.weights)
        if not links:
            return 0.0
        if self.learner.score == "gain":
            return before + links[-1].gain()
        cost = parameter_cost(self.learner.score, self.builder.n_rows)
        return before + links[-1].gain(cost) - cost * sum(link.copula.n_params for link in support)
