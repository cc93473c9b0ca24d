"""Fit one member of a regression: the learner's vine, then the later stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, tee

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._core.intervals import Intervals
from .._model.regression.stage import Stage
from .._utils.progress import progress
from .._utils.typing import Array
from .._vine.builder import Efficiency, VineBuilder
from .._vine.learner import learn_chain
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from .._vine.truncation import truncate
from ..structure._forward import ForwardSelection
from .later_stages import refinements

# What n_stages="auto" allows, as a bound on the time of a fit.
MOST_STAGES = 45
# Members after the first see this share of the rows, and of the features in their first stage, as
# in stochastic boosting (Friedman, 2002, finds 0.5 to 0.8 best).
_SHARE = 0.8


@dataclass(frozen=True)
class MemberFitter:
    """How stages are fitted. `names` has the predictors, then the target.

    Only a learner that selects forwards is offered the predictors from `first_derived` on: any
    other may count on the user's columns being all there are.
    The predictor at `location` never shares a vine with a feature: given the features, it would
    tell only which fold a row was in. Unless the fitter `learns`, the learner's vine is left out.
    """

    options: Options
    n_stages: int
    splits: bool
    names: Sequence[str]
    first_derived: int
    location: int | None = None
    learns: bool = True

    def fit(
        self,
        predictors: list[Intervals],
        response: Intervals,
        weights: Array,
        loss: PinballLoss,
        seed: int,
        member: int,
        efficiency: Efficiency | None = None,
    ) -> tuple[Stage, ...]:
        """The stages of one member. `efficiency` is always given intervals of all these rows."""
        rng = np.random.default_rng([seed, member])
        first = predictors
        if member:
            rows = np.sort(rng.permutation(len(weights))[: int(np.ceil(_SHARE * len(weights)))])
            if efficiency is not None:
                efficiency = _on_rows(efficiency, rows, len(weights))
            predictors, response, weights = (
                [x[rows] for x in predictors],
                response[rows],
                weights[rows],
            )
            first = [x if rng.random() < _SHARE else x.unknown() for x in predictors]
        if self.location is not None:
            first = [x.unknown() if c == self.location else x for c, x in enumerate(first)]
        if not isinstance(self.options.learner, ForwardSelection):
            first = first[: self.first_derived]
        build = partial(self.options.builder, regression=True, efficiency=efficiency)
        builder = build(first, weights, rng)
        later = build(predictors, weights, rng) if first is not predictors else builder
        stages = islice(self._each_stage(builder, later, response, loss), self.n_stages)
        found = tuple(progress(stages, "stage", self.n_stages, self.options.verbose))
        return found or (Stage.from_links([], [], self.names),)

    def _each_stage(
        self, builder: VineBuilder, later: VineBuilder, intervals: Intervals, loss: PinballLoss
    ) -> Iterator[Stage]:
        stages = []
        if self.location is not None and self.options.truncation != 0:
            (link,) = later.join([(later.response_node(intervals), later.columns[self.location])])
            if link.gain() > chance_gain(1) * small_sample_factor(later.n_rows):
                stages.append(Stage.from_links([link], [], self.names))
                intervals, loss = link.first_given_second.intervals, loss.on_scores()
        if self.learns:
            stage, intervals = self._learn_stage(builder, intervals, loss)
            stages += [stage] if stage.path else []
        yield from stages
        path = [column for stage in stages for column in stage.path]
        if self.options.truncation != 0:
            splits = self.splits and self.options.truncation != 1
            spent = sum(stage.n_params for stage in stages)
            for links in refinements(later, intervals, path, splits, self.location):
                stage = Stage.from_links(links, [], self.names)
                # With more degrees of freedom than rows, a chain only recites them.
                if (spent := spent + stage.n_params) > later.n_rows:
                    return
                yield stage

    def _learn_stage(
        self, builder: VineBuilder, intervals: Intervals, loss: PinballLoss
    ) -> tuple[Stage, Intervals]:
        """The learner's vine, and what it leaves of the response."""
        response = builder.response_node(intervals)
        choices = learn_chain(self.options.learner, builder, response, loss)
        offered, made = tee(choices)
        levels = ([choice.link] for choice in offered)
        rule = self.options.truncation if builder.truncation is None else builder.truncation
        kept = list(islice(made, len(truncate(levels, rule, builder, response))))
        builder.forget_response()
        links = [choice.link for choice in kept]
        left = links[-1].first_given_second.intervals if links else intervals
        names = [*self.names[: builder.n_columns], self.names[-1]]
        return Stage.from_links(links, [choice.compared for choice in kept], names), left


def _on_rows(efficiency: Efficiency, rows: Array, n_rows: int) -> Efficiency:
    """The efficiency for intervals of only some rows. It sees the other rows as missing."""

    def padded(intervals: Intervals) -> Intervals:
        lower, upper = np.full(n_rows, -np.inf), np.full(n_rows, np.inf)
        lower[rows], upper[rows] = intervals.lower, intervals.upper
        return Intervals(lower, upper)

    return lambda x, y: efficiency(padded(x), padded(y))
