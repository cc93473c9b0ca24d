"""A chain while it is fitted, with its predictors and its response on the training rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.intervals import Intervals
from .._core.measures import mean_scores
from .._data.dataset import Dataset
from .._margins import Margin, fit_frequencies
from .._margins.base import Absent
from .._model.functions import Curve, Linear, Lookup
from .._model.regression.chain import RegressionChain
from .._model.regression.scales import TargetScale
from .._profile import ValueCounts
from .._vine.chain import Chain, Step
from .location_step import LocationStep
from .stage import FittedStage

# Being missing is a predictor if it has this many rows on each side; of many, this many.
_LEAST_MISSING, _MOST_FLAGS = 3, 20


class Derived(NamedTuple):
    """A predictor that is a `function` of the features, its margin, and its training intervals."""

    function: Lookup | Curve | Linear
    margin: Margin
    intervals: Intervals


class GrowingChain(NamedTuple):
    """The `chain` so far, and its `members` with their records.

    `columns` has the names of the features, and then the target's.
    """

    chain: RegressionChain
    members: Sequence[Sequence[FittedStage]]
    predictors: list[Intervals]
    scale: TargetScale
    response: Intervals
    columns: Sequence[str]

    @classmethod
    def start(
        cls,
        data: Dataset,
        margins: Sequence[Margin],
        step: LocationStep | None,
        columns: Sequence[str],
        blank_location: bool = False,
        with_flags: bool = True,
        features: Sequence[Intervals] | None = None,
    ) -> GrowingChain:
        """The chain with no pair copula, from a location or else from the target's ranks.

        With a `blank_location`, a predictor with no value takes the location's place. The
        `features` are `encoded` unless they are given.
        """
        predictors = list(features or encoded(data, margins))
        blank, unit = FittedStage.from_links([], [], columns), Linear.constant(1.0)
        target = data.target.margin
        chain = RegressionChain(
            len(margins), target, None, None, False, (), (), ((blank.stage,),), (unit,), np.inf
        )
        scale: TargetScale = target
        if step is not None:
            chain = replace(
                chain,
                # A count's margin gets room for the values that a trend may reach.
                target=step.scale.margin if step.scale and not step.is_of_scores else target,
                location=step.function,
                location_scale=step.scale,
                is_of_scores=step.is_of_scores,
                margins=(step.margin,),
                constrained=tuple(data.signs),
            )
            scale = chain.scale(step.held_out)
            predictors.append(step.margin.encode(step.held_out))
        growing = cls(chain, [[blank]], predictors, scale, data.response(scale), columns)
        derived = [Derived(Linear.constant(0.0), Absent(), growing.response.unknown())]
        flags = _missing_flags(data, growing.response) if with_flags else []
        return growing.with_derived(derived * blank_location + flags)

    @property
    def names(self) -> list[str]:
        """The predictors' names, and then the target's."""
        return [*self.chain.names(self.columns[:-1]), self.columns[-1]]

    def steps(
        self, stages: Sequence[FittedStage], changed: Mapping[int, Intervals] | None = None
    ) -> Chain:
        """The pair copulas of some stages on the training rows, with some predictors `changed`."""
        changed, steps = changed or {}, list[Step]()
        for fitted in stages:
            if fitted.steps is not None and changed.keys().isdisjoint(fitted.stage.path):
                steps += fitted.steps
            else:
                steps += fitted.stage.steps({**dict(enumerate(self.predictors)), **changed})
        return Chain(steps)

    def with_derived(self, derived: Sequence[Derived]) -> GrowingChain:
        """With some more predictors."""
        chain = replace(
            self.chain,
            derived=(*self.chain.derived, *(new.function for new in derived)),
            margins=(*self.chain.margins, *(new.margin for new in derived)),
        )
        predictors = [*self.predictors, *(new.intervals for new in derived)]
        return self._replace(chain=chain, predictors=predictors)

    def with_members(self, members: Sequence[Sequence[FittedStage]]) -> GrowingChain:
        """With other members, which are not yet calibrated."""
        stages = tuple(tuple(fitted.stage for fitted in member) for member in members)
        chain = replace(self.chain, members=stages, variances=(Linear.constant(1.0),) * len(stages))
        return self._replace(chain=chain, members=members)


def encoded(data: Dataset, margins: Sequence[Margin]) -> list[Intervals]:
    """The features on the copula scale."""
    return [margin.encode(x) for margin, x in zip(margins, data.matrix.T, strict=True)]


def _missing_flags(data: Dataset, response: Intervals) -> list[Derived]:
    """A predictor for each distinct pattern of missing values among the columns."""
    missing, sample, scores = data.missing, data.sample, mean_scores(response)
    counts = sample.counts @ missing
    usable = np.flatnonzero(np.minimum(counts, sample.counts.sum() - counts) >= _LEAST_MISSING)
    columns = list({missing[:, c].tobytes(): c for c in usable[::-1].tolist()}.values())[::-1]
    if np.ptp(scores):
        columns.sort(key=lambda c: -abs(np.corrcoef(missing[:, c], scores)[0, 1]))
    derived, both = [], np.c_[[0.0, 1.0]]
    for column in sorted(columns[:_MOST_FLAGS]):
        flags = missing[:, column].astype(float)
        margin = fit_frequencies(ValueCounts.of(flags, sample.weights))
        function = Lookup((missing.shape[1] + column,), both, both)
        derived.append(Derived(function, margin, margin.encode(flags)))
    return derived
