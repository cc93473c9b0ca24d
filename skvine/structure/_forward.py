"""Forward selection of predictors, shared by the greedy C- and D-vines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar, Literal, TypeAlias, get_args

import numpy as np

from .._pair.criteria import parameter_cost
from .._utils.checks import check_integer, check_option
from .._vine.edge_weights import Weight, check_weight
from .._vine.learner import StructureLearner
from .._vine.response import ResponseVine, rivals

Score: TypeAlias = Literal["loglik", "aic", "bic", "gain", "pinball"]

# The first predictor is judged at these levels, whichever the user wants predicted.
_FIRST_LEVELS = (0.1, 0.5, 0.9)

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


class ForwardSelection(StructureLearner):
    """Append one predictor at a time, for as long as the response gains from it."""

    _shape: ClassVar[Literal["c", "d"]]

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

    def _check(self) -> None:
        check_integer("lookahead", self.lookahead, 1)
        if self.lookahead > 2:
            raise ValueError(f"lookahead must be 1 or 2; got {self.lookahead}.")
        check_integer("n_candidates", self.n_candidates, 1, also=[None])
        check_weight("screen", self.screen, ["residual"])
        check_option("score", self.score, get_args(Score))
        check_weight("weight", self.weight)

    def select_predictors(
        self, vine: ResponseVine
    ) -> Iterator[tuple[ResponseVine, dict[int, float]]]:
        """Add the best predictor while one helps. See `StructureLearner.select_predictors`."""
        current = self._score(vine)
        while vine.unused:
            shortlist = self._shortlist(vine)
            if self.score == "gain" and self.lookahead == 1 and not self._chooses_by_loss(vine):
                options = rivals(vine, shortlist, self._shape)
            else:
                options = vine.extended(shortlist, self._shape)
            scores = attainable = [self._score(option) for option in options]
            if self.lookahead == 2 and len(vine.order) + 1 != vine.truncation:
                attainable = [
                    max([score, *map(self._score, option.extended(option.unused, self._shape))])
                    for option, score in zip(options, scores, strict=True)
                ]
            # Where two first steps reach the same, the better one alone comes first.
            best = max(range(len(options)), key=lambda i: (round(attainable[i], 6), scores[i]))
            if attainable[best] <= current:
                return
            if self._chooses_by_loss(vine):
                useful = [place for place, score in enumerate(scores) if score > 0]
                if len(useful) > 1:
                    best = min(useful, key=lambda i: options[i].pinball_loss(_FIRST_LEVELS))
            gains = dict(zip(shortlist, np.array(attainable) - current, strict=True))
            vine, current = options[best], scores[best]
            yield vine, gains

    def _chooses_by_loss(self, vine: ResponseVine) -> bool:
        """Whether the next predictor is the one of least pinball loss, whatever its score.

        All later pairs are conditioned on the first predictor, so it should move y the most. The
        likelihood would rather take one that sharpens a narrow mode, which on `insurance` costs
        13% in CRPS. The rule is ours.
        """
        is_first = not vine.order
        return is_first and self.score == "gain" and self.lookahead == 1 and vine.is_continuous

    def _shortlist(self, vine: ResponseVine) -> list[int]:
        """The `n_candidates` unused predictors that `screen` rates highest, or all of them."""
        unused = vine.unused
        if self.n_candidates is None or self.n_candidates >= len(unused):
            return list(unused)
        ranking = np.argsort(-vine.screen(unused, self.screen), kind="stable")
        return [unused[place] for place in ranking[: self.n_candidates]]

    def _score(self, vine: ResponseVine) -> float:
        """The penalised log-likelihood or negated pinball loss that `score` names."""
        if self.score == "pinball":
            return -vine.pinball_loss()
        if self.score == "gain":
            return vine.loglik - vine.n_response_params
        return vine.loglik - parameter_cost(self.score, vine.n_rows) * vine.n_params
