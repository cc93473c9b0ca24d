"""Fit one chain of a regression: its members' stages, the effects they missed, its calibration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._margins import Margin
from .._model.regression.pool import Regression
from .._model.regression.scales import TargetScale
from .._model.regression.stage import Stage
from .._utils.parallel import run_counted
from .._utils.typing import Array
from .._vine.chain import Chain
from .._vine.learner import StructureLearner
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from .calibration import degrees_of_freedom, inflation, scatter
from .derived import missing_indicators
from .effects import effects
from .member import MemberFitter
from .problem import Problem
from .starts import Start

# Without the stages of `effects`, the corpus's CRPS is 3.4% higher.
_MOST_EFFECTS = 5
# By the rule of three, an event that n rows never showed has a chance of up to 3 / n.
_RARITY = 3.0
# Around a location that follows a trend, rows come far beyond the data. What the vines found in
# the outermost 2% is mostly chance, and would be multiplied there.
_RESIDUAL_CLIP = 2.0
# These give what the vines add to a location to about 1%.
_ROWS_TO_SCORE, _LEVELS = 1000, np.linspace(0.05, 0.95, 10)


class FittedChain(NamedTuple):
    """A model, and each training target's log-likelihood, less its part of what was spent."""

    model: Regression
    logliks: Array
    spent: float


class _Draft(NamedTuple):
    """A model in the making, with its training rows' predictors and response."""

    model: Regression
    predictors: list[Intervals]
    scale: TargetScale
    response: Intervals

    def chain(self, stages: Sequence[Stage]) -> Chain:
        predictors = dict(enumerate(self.predictors))
        return Chain(step for stage in stages for step in stage.steps(predictors))


@dataclass(frozen=True)
class ChainFitter:
    """The choices of a chain. `names` has the features, then the target.

    With the `default` learner, only small stages follow a location.
    """

    options: Options
    n_stages: int
    splits: bool
    quantiles: Array
    names: Sequence[str]
    default: StructureLearner
    n_estimators: int = 1

    @property
    def is_single(self) -> bool:
        """Whether the model is the papers': one vine, and nothing beside it."""
        return self.n_stages == 1

    @property
    def has_extras(self) -> bool:
        """Whether anything may stand beside the learner's vine."""
        return not self.is_single and self.options.truncation != 0

    def for_draft(self) -> ChainFitter:
        """One member, fitted in silence."""
        return replace(self, options=replace(self.options, verbose=0), n_estimators=1)

    def beside_location(self) -> ChainFitter:
        """For the chain on ranks. The user's learner may count on the location's column."""
        return replace(self, options=replace(self.options, learner=self.default))

    def fit(
        self, problem: Problem, margins: tuple[Margin, ...], start: Start | None
    ) -> FittedChain:
        """The chain from a location, or with no `start` from the target's ranks."""
        draft = self._without_stages(problem, margins, start)
        draft = self._with_members(draft, problem, start)
        if self.has_extras:
            draft = self._with_effects(draft, problem)
        model = draft.model if self.is_single else _calibrated(draft, problem)
        if start is not None and start.term.has_residual:
            members = (tuple(replace(s, clip=_RESIDUAL_CLIP) for s in m) for m in model.members)
            model = replace(model, members=tuple(members))
        chain = draft.chain(model.members[0])
        if start is not None and start.is_chosen and not problem.censoring:
            model = replace(model, vine_gain=_vine_gain(model, chain, start, problem))
        logliks = problem.log_density(draft.scale) + chain.log_density(draft.response)
        return FittedChain(model, logliks - _spent(model) / problem.sample.size, _spent(model))

    def bare(self, problem: Problem, margins: tuple[Margin, ...]) -> Regression:
        """The target's margin alone."""
        return _calibrated(self._without_stages(problem, margins, None), problem)

    def _without_stages(
        self, problem: Problem, margins: tuple[Margin, ...], start: Start | None
    ) -> _Draft:
        predictors = [margin.encode(x) for margin, x in zip(margins, problem.matrix.T, strict=True)]
        target = problem.target
        scale: TargetScale = target
        if start is not None:
            target = start.term.widened(target)
            scale = start.term.scale(target, start.held_out)
            predictors.append(start.term.margin.encode(start.held_out))
        response = problem.response(scale)
        derived = missing_indicators(problem.missing, response, problem.sample)
        predictors += [d.margin.encode(d.values(problem.matrix, problem.missing)) for d in derived]
        blank, term = ((Stage.from_links([], [], self.names),),), start.term if start else None
        model = Regression(margins, target, blank, term, np.zeros(len(margins)), (*derived,))
        return _Draft(model, predictors, scale, response)

    def _with_members(self, draft: _Draft, problem: Problem, start: Start | None) -> _Draft:
        model, options = draft.model, self.options
        fitter = MemberFitter(
            options, self.n_stages, self.splits, self._names(model), model.first_derived
        )
        if start is not None and not self.is_single:
            learns = start.is_chosen and options.learner is not self.default
            fitter = replace(fitter, location=model.n_columns, learns=learns)
        serial = replace(fitter, options=replace(options, n_jobs=1, verbose=0))
        offered = [
            x.unknown() if c in problem.by_chance else x for c, x in enumerate(draft.predictors)
        ]
        rows = offered, draft.response, problem.sample.weights
        loss = PinballLoss(self.quantiles, draft.scale.quantile)
        seed, efficiency = problem.seed, problem.sample.pair_efficiency
        tasks = [
            (*rows, loss.on_scores(), seed, k, efficiency) for k in range(1, self.n_estimators)
        ]
        first = fitter.fit(*rows, loss, seed, 0, efficiency)
        others = run_counted(serial.fit, tasks, options.n_jobs, "further member", options.verbose)
        return draft._replace(model=replace(model, members=(first, *others)))

    def _with_effects(self, draft: _Draft, problem: Problem) -> _Draft:
        """Add a stage for each effect that a member has missed."""
        model, predictors = draft.model, list(draft.predictors)
        sample, rng = problem.sample, np.random.default_rng(problem.seed)
        candidates = problem.candidates(model.margins, model.selected())
        curved = {c: predictors[c] for c in problem.order if c not in candidates.levels}
        # The effects must mend what new rows get, not what the other folds gave.
        as_new = list(predictors)
        for column in problem.averaged:
            as_new[column] = model.margins[column].encode(candidates.matrix[:, column])
        members = [list(member) for member in model.members]
        for stages in members:
            left = draft._replace(predictors=as_new).chain(stages).forward(draft.response)
            for _ in range(min(_MOST_EFFECTS, self.n_stages - len(stages))):
                for derived, own, shifts in effects(left, candidates, curved, problem):
                    builder = self.options.builder(
                        [*predictors, own], sample.weights, rng, True, sample.pair_efficiency
                    )
                    (link,) = builder.join([(builder.response_node(left), builder.columns[-1])])
                    # A mean from the other folds that falls as the target rises has found nothing.
                    if link.gain() > chance_gain(1) and (link.copula.tau > 0 or not shifts):
                        predictors.append(own)
                        model = replace(model, derived=(*model.derived, derived))
                        stages.append(Stage.from_links([link], [], self._names(model)))
                        left = link.first_given_second.intervals
                        break
                else:
                    break
        model = replace(model, members=tuple(map(tuple, members)))
        return draft._replace(model=model, predictors=predictors)

    def _names(self, model: Regression) -> list[str]:
        return [*model.names(self.names[:-1]), self.names[-1]]


def _calibrated(draft: _Draft, problem: Problem) -> Regression:
    model, response, discrete = draft.model, draft.response, draft.model.target.is_discrete
    n_rows = problem.rows_behind({c: draft.predictors[c] for c in model.predictors}, response)
    spreads = tuple(
        scatter(draft.chain(stages).forward(response), problem.sample.weights)
        * inflation(degrees_of_freedom(stages), n_rows, discrete)
        * (model.shift.error_ratio if model.shift else 1)
        for stages in model.members
    )
    size = max(problem.sample.size, 1)
    return replace(
        model, spreads=spreads, bare_spread=inflation(0, size, discrete), rarity=_RARITY * size
    )


def _spent(model: Regression) -> float:
    """The degrees of freedom of the target's scale, and of the first member's pairs."""
    scale = model.shift.n_params(model.target) if model.shift else model.target.n_params
    return degrees_of_freedom(model.members[0]) + scale


def _vine_gain(model: Regression, chain: Chain, start: Start, problem: Problem) -> float:
    """One less the chain's CRPS over that of the location with its errors' quantiles."""
    rows = problem.sample.evenly(_ROWS_TO_SCORE)
    errors = problem.y[rows] - start.held_out[rows]
    plain = np.subtract.outer(errors, np.quantile(errors, _LEVELS)).ravel()
    levels, rows = np.tile(_LEVELS, len(rows)), rows.repeat(len(_LEVELS))
    scale = start.term.scale(model.target, start.held_out[rows])
    full = problem.y[rows] - scale.quantile(chain.take(rows).backward(ndtri(levels)))
    without, with_vines = (e @ (levels - (e < 0)) for e in (plain, full))
    return float(1 - with_vines / without) if without else 0.0
