"""Fit one member of a regression: the learner's vine, then the later stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, tee

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._core.intervals import Intervals
from .._utils.progress import progress
from .._utils.typing import Array
from .._vine.builder import Efficiency, VineBuilder
from .._vine.learner import learn_chain, selects_predictors
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from .._vine.truncation import truncate
from .later_stages import promising, refinements
from .stage import FittedStage

# What n_stages="auto" allows, as a bound on the time of a fit.
MOST_STAGES = 45
# Members after the first see this share of the rows, and of the features in their first stage, as
# in stochastic boosting (Friedman, 2002, finds 0.5 to 0.8 best).
_SHARE = 0.8


@dataclass(frozen=True)
class MemberFitter:
    """How stages are fitted. `names` has the predictors, then the target.

    A learner that selects its predictors is offered them all. Any other gets the first `n_offered`,
    since it may count on the user's columns being all there are. If the fitter `screens`, the
    predictors that show no more than chance are blank for the learner.

    The predictor at `location` never shares a vine with a feature: given the features, it would
    tell only which fold a row was in. Its pair follows the learner's vine, or with
    `location_first` precedes it.
    """

    options: Options
    n_stages: int
    splits: bool
    names: Sequence[str]
    n_offered: int
    location: int | None = None
    location_first: bool = False
    screens: bool = False

    def fit(
        self,
        predictors: list[Intervals],
        response: Intervals,
        weights: Array,
        loss: PinballLoss,
        seed: int,
        member: int,
        efficiency: Efficiency | None = None,
    ) -> tuple[FittedStage, ...]:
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
        build = partial(self.options.builder, regression=True, efficiency=efficiency)
        if self.screens:
            useful = promising(build(predictors, weights, rng), response)
            first = [x if useful[c] else x.unknown() for c, x in enumerate(first)]
        if not selects_predictors(self.options.learner):
            first = first[: self.n_offered]
        builder = build(first, weights, rng)
        later = build(predictors, weights, rng) if first is not predictors else builder
        stages = islice(self._each_stage(builder, later, response, loss), self.n_stages)
        found = tuple(progress(stages, "stage", self.n_stages, self.options.verbose))
        if member:
            found = tuple(fitted._replace(steps=None) for fitted in found)
        return found or (FittedStage.from_links([], [], self.names),)

    def _each_stage(
        self, builder: VineBuilder, later: VineBuilder, intervals: Intervals, loss: PinballLoss
    ) -> Iterator[FittedStage]:
        """The learner's vine and the location's pair, and then the small stages."""
        first = [partial(self._learn_stage, builder), partial(self._location_stage, later)]
        stages = []
        for fit in first[::-1] if self.location_first else first:
            fitted, intervals = fit(intervals, loss)
            if fitted.stage.path:
                stages.append(fitted.stage)
                loss = loss.on_scores()
                yield fitted
        path = [column for stage in stages for column in stage.path]
        if self.options.truncation != 0:
            splits = self.splits and self.options.truncation != 1
            df = sum(stage.n_params for stage in stages)
            for links in refinements(later, intervals, path, splits, self.location):
                fitted = FittedStage.from_links(links, [], self.names)
                # Stop when the degrees of freedom exceed the rows, since the chain would overfit.
                if (df := df + fitted.stage.n_params) > later.n_rows:
                    return
                yield fitted

    def _location_stage(
        self, builder: VineBuilder, intervals: Intervals, loss: PinballLoss
    ) -> tuple[FittedStage, Intervals]:
        """The response's pair with the location if it beats chance, and what that leaves."""
        if self.location is not None and self.options.truncation != 0:
            pair = builder.response_node(intervals), builder.columns[self.location]
            (link,) = builder.join([pair])
            if link.gain() > chance_gain(1) * small_sample_factor(builder.n_rows):
                left = link.first_given_second.intervals
                return FittedStage.from_links([link], [], self.names), left
        return FittedStage.from_links([], [], self.names), intervals

    def _learn_stage(
        self, builder: VineBuilder, intervals: Intervals, loss: PinballLoss
    ) -> tuple[FittedStage, Intervals]:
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
        return FittedStage.from_links(links, [choice.compared for choice in kept], names), left


def _on_rows(efficiency: Efficiency, rows: Array, n_rows: int) -> Efficiency:
    """The efficiency for intervals of only some rows. It sees the other rows as missing."""

    def padded(intervals: Intervals) -> Intervals:
        lower, upper = np.full(n_rows, -np.inf), np.full(n_rows, np.inf)
        lower[rows], upper[rows] = intervals.lower, intervals.upper
        return Intervals(lower, upper)

    return lambda x, y: efficiency(padded(x), padded(y))
