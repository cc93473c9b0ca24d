"""Fit a regression: fill the gaps, fit the location if any, then each member's stages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from .._core.cells import Cells
from .._core.measures import correlation_matrix, mean_scores
from .._rows import Sample
from .._rows.cell_effects import Candidates
from .._rows.sample import caution
from .._utils.parallel import run_all
from .._utils.typing import Array
from .._vine.chain import Chain
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from ..structure._forward import ForwardSelection
from .cell_shares import CellShares
from .completion import completed
from .derived import cell_effect, gap_indicators
from .gaps import PredictorModel
from .importances import importances
from .location import LocationChoice, LocationTerm
from .member import MemberFitter
from .model import Regression
from .problem import Problem
from .stage import Stage

# New rows' scores vary more than the training rows', by about this times degrees of freedom a row.
# It was set on the coverage of the accuracy benchmark.
_OPTIMISM = 0.3
# With it, this gives the factor 1 + 4 / n by which Student's 90% interval exceeds a normal fit's.
_MARGIN_DF = 13.0
# Few rows of two classes are often separated by chance, which adds up to this many times as much.
# The benchmark's sweep set it.
_SEPARATION = 4
_MOST_CELL_EFFECTS = 4
# The rank correlation at which a feature is the location's twin.
_TWIN = 0.98
# Around a location that follows a trend, rows come far beyond the data. What the vines found in
# the outermost 1% is mostly chance, and would be multiplied there.
_RESIDUAL_REACH = 2.33
# These give what the vines add to a location to about 1%.
_ROWS_TO_SCORE, _LEVELS = 1000, np.linspace(0.05, 0.95, 10)


@dataclass(frozen=True)
class RegressionFitter:
    """The choices of a regression. `names` has the features, then the target."""

    options: Options
    n_stages: int | str
    splits: bool
    quantiles: Array
    names: Sequence[str]
    n_estimators: int = 1
    location: LocationChoice = None
    most_trees: int | None = None

    def fit(self, problem: Problem) -> Regression:
        """Complete the rows, and fit the model to whole rows, as it will be applied."""
        drafter = replace(self, options=replace(self.options, verbose=0), n_estimators=1)
        filled = completed(problem, lambda own: drafter._fit_filled(own, own.matrix))
        model, gaps = self._fit_filled(problem, filled), np.isnan(problem.matrix)
        model = replace(model, joint=_predictor_model(model, filled, problem))
        # One fold's model says as much as all, in a fifth of the time.
        probe = replace(model, members=model.members[:1], shift=model.shift and model.shift.first())
        shares = importances(
            probe, problem.as_new_rows(filled), gaps, problem.sample, self.quantiles
        )
        return replace(model, importances=shares, sketched=True)

    def _fit_filled(self, problem: Problem, matrix: Array) -> Regression:
        """Fit to the completed `matrix`. That a value was missing is a predictor too."""
        y, sample, target = problem.y, problem.sample, problem.target
        gaps, margins = np.isnan(problem.matrix), problem.fit_margins(matrix, sample)
        predictors = [margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True)]
        shift, response, loss = None, target.encode(y), PinballLoss(self.quantiles, target.quantile)
        if self.location is not None and y.min() < y.max():
            shift, held_out, predictor = LocationTerm.fit(
                self.location, matrix, problem, self.options
            )
            target = shift.placement.support.margin if shift.placement else target
            scale = shift.scale(target, held_out)
            response, loss = scale.encode(y), PinballLoss(self.quantiles, scale.quantile)
            predictors.append(predictor)
        # Any other learner may count on the user's columns being all there are.
        selects = isinstance(self.options.learner, ForwardSelection)
        derived = gap_indicators(gaps, response, sample) if selects else []
        predictors += [own.margin.encode(own.values(matrix, gaps)) for own in derived]

        blank = Stage.from_links([], [], self.names)
        model = Regression(
            margins, target, ((blank,),), shift, np.zeros(len(margins)), 0, (*derived,)
        )
        offered = predictors if shift is None else _without_twins(predictors, len(margins), sample)
        model = replace(model, members=self._fit_members(model, offered, response, loss, problem))
        if isinstance(self.n_stages, str) and self.options.truncation != 0:
            model = self._with_cell_effects(model, predictors, response, problem, matrix)
        if shift is not None and shift.placement is not None:
            members = (tuple(replace(s, reach=_RESIDUAL_REACH) for s in m) for m in model.members)
            model = replace(model, members=tuple(members))
        if isinstance(self.n_stages, str):
            model = replace(
                model,
                optimism=_optimism(model, predictors, response, problem),
                margin_df=0.0 if target.is_discrete else _MARGIN_DF,
            )
            if self.options.truncation != 0 and target.is_discrete:
                model = replace(model, shares=_cell_shares(model, problem, matrix))
        if shift is not None:
            gain = _vine_gain(model, predictors, held_out, problem)
            model = replace(model, shift=shift.for_new_rows(), vine_gain=gain)
        return model

    def _fit_members(
        self,
        model: Regression,
        predictors: list[Cells],
        response: Cells,
        loss: PinballLoss,
        problem: Problem,
    ) -> tuple[tuple[Stage, ...], ...]:
        names = self._names(model)
        fitter = MemberFitter(self.options, self.n_stages, self.splits, names, self.most_trees)
        serial = replace(fitter, options=replace(self.options, n_jobs=1, verbose=0))
        rows = predictors, response, problem.sample.weights
        seed, discount = problem.seed, problem.sample.pair_discount
        tasks = [(*rows, loss.on_scores(), seed, k, discount) for k in range(1, self.n_estimators)]
        first = fitter.fit(*rows, loss, seed, 0, discount)
        return first, *run_all(serial.fit, tasks, self.options.n_jobs)

    def _with_cell_effects(
        self,
        model: Regression,
        predictors: list[Cells],
        response: Cells,
        problem: Problem,
        matrix: Array,
    ) -> Regression:
        """Add a stage for each table of cell means that a member has missed.

        The new predictors' cells are appended to `predictors`.
        """
        sample, rng = problem.sample, np.random.default_rng(problem.seed)
        candidates = _candidates(model, problem, matrix)
        # The cells' effects must mend what new rows get, not what the other folds gave.
        cells = dict(enumerate(predictors))
        for column in problem.averaged:
            cells[column] = model.margins[column].encode(candidates.matrix[:, column])
        members = [list(member) for member in model.members]
        for stages in members if candidates.keys else ():
            left = Chain(step for stage in stages for step in stage.steps(cells)).forward(response)
            for _ in range(_MOST_CELL_EFFECTS):
                if not (found := cell_effect(candidates, left, problem.folds)):
                    break
                columns = [*predictors, found[1]]
                builder = self.options.builder(
                    columns, sample.weights, rng, regression=True, discount=sample.pair_discount
                )
                (link,) = builder.join([(builder.response_node(left), builder.columns[-1])])
                if link.gain() <= 0 or link.copula.tau <= 0:
                    break
                predictors.append(found[1])
                model = replace(model, derived=(*model.derived, found[0]))
                stages.append(Stage.from_links([link], [], self._names(model)))
                left = link.first_given_second.cells
        return replace(model, members=tuple(map(tuple, members)))

    def _names(self, model: Regression) -> list[str]:
        return [*model.names(self.names[:-1]), self.names[-1]]


def _without_twins(predictors: list[Cells], location: int, sample: Sample) -> list[Cells]:
    """The predictors, with those features unknown that rank the rows as the location does.

    Given one of such a pair, the other holds only the noise of the folds, or of rounding.
    """
    rows = sample.evenly(_ROWS_TO_SCORE)
    ranks = np.array([cells[rows].midpoint for cells in predictors[: location + 1]])
    ranks -= ranks.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(ranks, axis=1)
    twins = np.abs(ranks[:-1] @ ranks[-1]) > _TWIN * lengths[:-1] * lengths[-1] + 1e-9
    unknown = Cells.points(np.full(len(sample.weights), np.nan))
    return [unknown if c < location and twins[c] else x for c, x in enumerate(predictors)]


def _candidates(model: Regression, problem: Problem, matrix: Array) -> Candidates:
    discrete = [
        column
        for column in dict.fromkeys([*model.selected(), *range(model.n_columns)])
        if column in problem.averaged or model.margins[column].is_discrete
    ]
    return Candidates(
        problem.as_new_rows(matrix), np.isnan(problem.matrix), discrete, problem.sample
    )


def _cell_shares(model: Regression, problem: Problem, matrix: Array) -> CellShares | None:
    """The cells' own shares, if the prediction reads only discrete features."""
    candidates, sample = _candidates(model, problem, matrix), problem.sample
    if not model.needed or set(model.needed) - set(candidates.levels) or sample.groups is not None:
        return None
    own = model.conditional(candidates.matrix, candidates.gaps)
    expected = own.chain.forward(own.scale.encode(problem.y)).mass
    factor = candidates.factor(tuple(model.needed), on_gaps=False)
    return CellShares.fit(factor, problem.y, sample.weights, expected)


def _optimism(
    model: Regression, predictors: list[Cells], response: Cells, problem: Problem
) -> float:
    """The constant over the number of rows that the used predictors really have."""
    sample, used = problem.sample, model.predictors
    known = 1 - np.average(np.isnan(problem.matrix), axis=0, weights=sample.weights)
    shares = np.array([known[column] if column < len(known) else 1.0 for column in used])
    if (discount := sample.pair_discount) is not None:
        shares *= [discount(predictors[column], response) for column in used]
    optimism = _OPTIMISM / sample.size * (np.mean(1 / shares.clip(1e-3)) if used else 1)
    if len(model.target.atoms) == 2 and model.target.is_discrete:
        optimism *= 1 + _SEPARATION * (1 - caution(sample.size))
    # One fold's errors already overstate those of the folds' mean, but hardly those of a line.
    overstated = model.shift is not None and not model.shift.location.is_linear
    return float(optimism / 2 if overstated else optimism)


def _vine_gain(
    model: Regression, predictors: list[Cells], held_out: Array, problem: Problem
) -> float:
    """One less the first member's CRPS over that of the location with its errors' quantiles."""
    assert model.shift is not None
    rows = problem.sample.evenly(_ROWS_TO_SCORE)
    errors = problem.y[rows] - held_out[rows]
    plain = np.subtract.outer(errors, np.quantile(errors, _LEVELS)).ravel()
    levels, rows = np.tile(_LEVELS, len(rows)), rows.repeat(len(_LEVELS))
    cells = dict(enumerate(predictors))
    chain = Chain(step for stage in model.members[0] for step in stage.steps(cells)).take(rows)
    scale = model.shift.scale(model.target, held_out[rows])
    full = problem.y[rows] - scale.quantile(chain.backward(ndtri(levels)))
    without, with_vines = (e @ (levels - (e < 0)) for e in (plain, full))
    return float(1 - with_vines / without) if without else 0.0


def _predictor_model(model: Regression, matrix: Array, problem: Problem) -> PredictorModel | None:
    """The joint model of the features that vary, and of the indicators that say something."""
    sample, gaps = problem.sample, np.isnan(problem.matrix)
    margins = enumerate(zip(model.margins, matrix.T, strict=True))
    cells = {c: margin.encode(x) for c, (margin, x) in margins if margin.n_params}
    for place, derived in enumerate(model.derived):
        if derived.table.on_gaps and (column := derived.table.columns[0]) in cells:
            flags = mean_scores(derived.margin.encode(derived.values(matrix, gaps)))
            # The draws differ from the known values if being missing tells of the target.
            shift = correlation_matrix([flags, mean_scores(cells[column])], sample.weights)[0, 1]
            if shift**2 * sample.size > np.log(sample.size):
                cells[model.n_columns + place] = Cells.points(flags)
    return PredictorModel.fit(cells, model.needed, sample, problem.seed) if cells else None
