"""Fit a regression: complete the rows, fit the location, the margins and the stages, calibrate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core.chance import chance_gain
from .._core.intervals import Intervals
from .._margins import Margin
from .._utils.parallel import run_counted
from .._utils.typing import Array
from .._vine.chain import Chain
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from ..structure._forward import ForwardSelection
from .calibration import degrees_of_freedom, inflation, scatter
from .cell_shares import CellShares
from .censoring import CensoredFit
from .completion import completed
from .derived import missing_indicators
from .effects import effects
from .importances import importances
from .location import LocationChoice, LocationTerm, held_out_location
from .member import MemberFitter
from .model import Regression
from .predictor_model import PredictorModel
from .problem import Problem
from .stage import Stage
from .starts import linear_weight, ranks_weight
from .target_scale import TargetScale

# The stages learn from at most so many rows, which bounds their memory. The target's margin, the
# levels' means, a location and its residual have all.
_MOST_ROWS = 200_000
# Without the stages of `effects`, the corpus's CRPS is 3.4% higher.
_MOST_EFFECTS = 5
# A row may be this many times as rare as one training row.
_RARITY = 3.0
# Around a location that follows a trend, rows come far beyond the data. What the vines found in
# the outermost 2% is mostly chance, and would be multiplied there.
_RESIDUAL_CLIP = 2.0
# These give what the vines add to a location to about 1%.
_ROWS_TO_SCORE, _LEVELS = 1000, np.linspace(0.05, 0.95, 10)


class _Fit(NamedTuple):
    """A model, and each training target's log-likelihood, less its part of what was spent."""

    model: Regression
    logliks: Array


@dataclass(frozen=True)
class RegressionFitter:
    """The choices of a regression. `names` has the features, then the target.

    With `linear_start` and no `location`, the chain on ranks is weighed against one that starts
    from the Gaussian vine on normal margins. Without `learns_after_location`, a chain that starts
    from a location has only small stages.
    """

    options: Options
    n_stages: int | str
    splits: bool
    quantiles: Array
    names: Sequence[str]
    linear_start: bool
    learns_after_location: bool
    n_estimators: int = 1
    location: LocationChoice = None

    def fit(self, problem: Problem) -> Regression:
        """The model, with all that it needs for new rows and for a summary."""
        drafter = replace(self, options=replace(self.options, verbose=0), n_estimators=1)
        matrix = completed(problem, lambda own: drafter._fit_complete(own, own.matrix))
        if problem.censoring:
            working = CensoredFit.flat(problem).working()
            problem = problem.redrawn(held_out_location("linear", matrix, working))
        model = self._fit_complete(problem, matrix)
        if isinstance(self.n_stages, str) and model.target.is_discrete and not problem.censoring:
            model = replace(model, shares=_cell_shares(model, problem, matrix))
        intervals = model.predictor_intervals(matrix, problem)
        joint = PredictorModel.fit(intervals, model.needed, problem.sample, problem.seed)
        shares = importances(model, problem, matrix, self.quantiles)
        return replace(model, joint=joint, importances=shares)

    def _fit_complete(self, problem: Problem, matrix: Array) -> Regression:
        """Fit one chain from each start to the completed `matrix`, and weigh them."""
        rows, few = problem.at_most(_MOST_ROWS)
        margins, weights = problem.fit_margins(matrix[rows], few.sample), few.sample.weights

        def chain(shift: LocationTerm | None = None, held_out: Array | None = None) -> _Fit:
            held_out = None if held_out is None else held_out[rows]
            return self._fit_chain(few, matrix[rows], margins, shift, held_out)

        if not np.ptp(problem.y) or (self.location is None and not self.linear_start):
            return chain().model
        location = "linear" if self.location is None else self.location
        shift, held_out, evidence = LocationTerm.fit(
            location, matrix, problem, self.options.n_jobs, self.options.verbose
        )
        if self.location is None:
            first = chain()
            if not evidence:
                return first.model
            second = chain(shift.levelled_off(matrix, problem), held_out)
            weight = evidence * linear_weight(second.logliks - first.logliks, weights)
            return first.model.weighed_with(second.model, weight)
        first = chain(shift, held_out)
        if shift.location_scale is None or self.options.truncation == 0:
            return first.model
        second = chain()
        weight = ranks_weight(second.logliks - first.logliks, weights)
        return first.model.weighed_with(second.model, weight)

    def _fit_chain(
        self,
        problem: Problem,
        matrix: Array,
        margins: tuple[Margin, ...],
        shift: LocationTerm | None,
        held_out: Array | None,
    ) -> _Fit:
        """The stages of each member, calibrated."""
        predictors = [margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True)]
        target = problem.target
        scale: TargetScale = target
        if shift is not None and held_out is not None:
            target = shift.widened(target)
            scale = shift.scale(target, held_out)
            predictors.append(shift.margin.encode(held_out))
        response, missing = problem.response(scale), np.isnan(problem.matrix)
        # Any other learner may count on the user's columns being all there are.
        selects = isinstance(self.options.learner, ForwardSelection)
        derived = missing_indicators(missing, response, problem.sample) if selects else []
        predictors += [own.margin.encode(own.values(matrix, missing)) for own in derived]
        blank = ((Stage.from_links([], [], self.names),),)
        model = Regression(margins, target, blank, shift, np.zeros(len(margins)), (*derived,))

        loss = PinballLoss(self.quantiles, scale.quantile)
        model = replace(
            model, members=self._fit_members(model, predictors, response, loss, problem)
        )
        if isinstance(self.n_stages, str):
            if self.options.truncation != 0:
                model = self._with_effects(model, predictors, response, problem, matrix)
            model = _calibrated(model, predictors, response, problem)
        if shift is not None and shift.location_scale is not None:
            members = (tuple(replace(s, clip=_RESIDUAL_CLIP) for s in m) for m in model.members)
            model = replace(model, members=tuple(members))
        if self.location is not None and held_out is not None and not problem.censoring:
            model = replace(model, vine_gain=_vine_gain(model, predictors, held_out, problem))
        return _Fit(model, _logliks(model, predictors, response, scale, problem))

    def _fit_members(
        self,
        model: Regression,
        predictors: list[Intervals],
        response: Intervals,
        loss: PinballLoss,
        problem: Problem,
    ) -> tuple[tuple[Stage, ...], ...]:
        fitter = MemberFitter(self.options, self.n_stages, self.splits, self._names(model))
        if model.shift is not None and isinstance(self.n_stages, str):
            learns = self.learns_after_location and self.location is not None
            fitter = replace(fitter, location=model.n_columns, learns=learns)
        serial = replace(fitter, options=replace(self.options, n_jobs=1, verbose=0))
        offered = [x.unknown() if c in problem.by_chance else x for c, x in enumerate(predictors)]
        rows = offered, response, problem.sample.weights
        seed, efficiency = problem.seed, problem.sample.pair_efficiency
        tasks = [
            (*rows, loss.on_scores(), seed, k, efficiency) for k in range(1, self.n_estimators)
        ]
        first = fitter.fit(*rows, loss, seed, 0, efficiency)
        return first, *run_counted(
            serial.fit, tasks, self.options.n_jobs, "further member", self.options.verbose
        )

    def _with_effects(
        self,
        model: Regression,
        predictors: list[Intervals],
        response: Intervals,
        problem: Problem,
        matrix: Array,
    ) -> Regression:
        """Add a stage for each effect that a member missed, and its intervals to `predictors`."""
        sample, rng = problem.sample, np.random.default_rng(problem.seed)
        candidates = problem.candidates(model.margins, model.selected(), matrix)
        curved = {c: predictors[c] for c in problem.order if c not in candidates.levels}
        # The effects must mend what new rows get, not what the other folds gave.
        intervals = dict(enumerate(predictors))
        for column in problem.averaged:
            intervals[column] = model.margins[column].encode(candidates.matrix[:, column])
        members = [list(member) for member in model.members]
        for stages in members:
            left = _chain(stages, intervals).forward(response)
            for _ in range(_MOST_EFFECTS):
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
        return replace(model, members=tuple(map(tuple, members)))

    def _names(self, model: Regression) -> list[str]:
        return [*model.names(self.names[:-1]), self.names[-1]]


def _chain(stages: Sequence[Stage], intervals: dict[int, Intervals]) -> Chain:
    return Chain(step for stage in stages for step in stage.steps(intervals))


def _calibrated(
    model: Regression, predictors: list[Intervals], response: Intervals, problem: Problem
) -> Regression:
    n_rows = problem.rows_behind({c: predictors[c] for c in model.predictors}, response)
    weights, discrete, intervals = (
        problem.sample.weights,
        model.target.is_discrete,
        dict(enumerate(predictors)),
    )
    spreads = tuple(
        scatter(_chain(stages, intervals).forward(response), weights)
        * inflation(degrees_of_freedom(stages), n_rows, discrete)
        * (model.shift.error_ratio if model.shift else 1)
        for stages in model.members
    )
    size = max(problem.sample.size, 1)
    return replace(
        model, spreads=spreads, bare_spread=inflation(0, size, discrete), rarity=_RARITY * size
    )


def _logliks(
    model: Regression,
    predictors: list[Intervals],
    response: Intervals,
    scale: TargetScale,
    problem: Problem,
) -> Array:
    """Under the first member, less what its margin and pairs have spent."""
    stages, margin = model.members[0], model.target
    spent = degrees_of_freedom(stages) + (
        model.shift.n_params(margin) if model.shift else margin.n_params
    )
    gains = _chain(stages, dict(enumerate(predictors))).log_density(response)
    return problem.log_density(scale) + gains - spent / problem.sample.size


def _cell_shares(model: Regression, problem: Problem, matrix: Array) -> CellShares | None:
    """The cells' own shares, if the chain and its location read only discrete features."""
    used = model.needed if model.shift else model.selected(with_indicators=False)
    sample = problem.sample
    candidates = problem.candidates(model.margins, used, matrix)
    if not used or set(used) - set(candidates.levels) or sample.groups is not None:
        return None
    own = model.conditional(candidates.matrix, candidates.missing)
    expected = own.chain.forward(own.scale.encode(problem.y)).mass
    factor = candidates.factor(tuple(used), on_missing=False)
    return CellShares.fit(factor, problem.y, sample.weights, expected)


def _vine_gain(
    model: Regression, predictors: list[Intervals], held_out: Array, problem: Problem
) -> float:
    """One less the first member's CRPS over that of the location with its errors' quantiles."""
    assert model.shift is not None
    rows = problem.sample.evenly(_ROWS_TO_SCORE)
    errors = problem.y[rows] - held_out[rows]
    plain = np.subtract.outer(errors, np.quantile(errors, _LEVELS)).ravel()
    levels, rows = np.tile(_LEVELS, len(rows)), rows.repeat(len(_LEVELS))
    chain = _chain(model.members[0], dict(enumerate(predictors))).take(rows)
    scale = model.shift.scale(model.target, held_out[rows])
    full = problem.y[rows] - scale.quantile(chain.backward(ndtri(levels)))
    without, with_vines = (e @ (levels - (e < 0)) for e in (plain, full))
    return float(1 - with_vines / without) if without else 0.0
