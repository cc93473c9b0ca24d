"""Fit the chains of a regression: their members' stages, the effects missed, and calibration."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._core.intervals import Intervals
from .._data.dataset import Dataset
from .._margins import Margin
from .._model.regression.chain import RegressionChain
from .._model.regression.report import Report
from .._model.regression.stage import clipped
from .._utils.parallel import run_counted
from .._utils.typing import Array, Rows
from .._vine.chain import Chain
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from .calibration import calibrated, degrees_of_freedom, vine_gain
from .effects import cell_candidates, effects
from .extrapolation import with_extrapolation
from .growing import GrowingChain, encoded
from .location_step import LocationStep
from .member import MemberFitter
from .stage import FittedStage

# Without the stages of `effects`, the corpus's CRPS is 3.4% higher.
_MOST_EFFECTS = 5
# Around a location that follows a trend, rows come far beyond the data. What the vines found in
# the outermost 2% is mostly chance, and would be multiplied there.
_RESIDUAL_CLIP = 2.0
# Beside the user's location the chain on ranks needs a clear lead, which so many rows can show.
_ROWS_FOR_RANKS = 5000
# A row gains at most this over the margin. Two exact chains differ only by rounding beyond it, and
# then the one with fewer parameters must win.
_MOST_LEAD = 10.0


class FittedChain(NamedTuple):
    """A chain with its report, and how well it fits the training `rows`, which have the `weights`.

    `logliks` has each target's log-likelihood, less its part of the degrees of freedom. `lead` is
    their sum over that of the target's margin. The chain does not `widen` beyond the data until it
    is `kept`, since that takes time to measure.
    """

    chain: RegressionChain
    report: Report
    logliks: Array
    lead: float
    weights: Array
    rows: Rows = slice(None)
    widen: Callable[[RegressionChain], RegressionChain] | None = None

    def kept(self) -> RegressionChain:
        """The chain as it will predict."""
        return self.widen(self.chain) if self.widen else self.chain

    @property
    def is_bare(self) -> bool:
        """Whether this is the target's margin alone."""
        return self.report.name == "margin"


@dataclass(frozen=True)
class ChainFitter:
    """The choices of a chain. `names` has the features, then the target."""

    options: Options
    n_stages: int
    splits: bool
    quantiles: Array
    names: Sequence[str]
    n_estimators: int = 1

    @property
    def is_single(self) -> bool:
        """Whether the model is the papers': one vine, and nothing beside it."""
        return self.n_stages == 1

    @property
    def has_extras(self) -> bool:
        """Whether anything may stand beside the learner's vine."""
        return not self.is_single and self.options.truncation != 0

    def for_pilot(self) -> ChainFitter:
        """One member, fitted in silence."""
        return replace(self, options=replace(self.options, verbose=0), n_estimators=1)

    def fit_all(
        self, data: Dataset, margins: Sequence[Margin], step: LocationStep | None
    ) -> list[FittedChain]:
        """The chains from the user's location, the ranks and least squares, and the bare margin."""
        features = encoded(data, margins)
        if step and data.signs:
            chains = [self.fit("location", data.without(data.signs), margins, step)]
        elif step is None or not step.is_chosen:
            chains = [self.fit("linear", data, margins, step, features)] if step else []
            chains.insert(0, self.fit("ranks", data, margins, None, features))
        else:
            chains = [self.fit("location", data, margins, step, features)]
            if step.scale and self.has_extras:
                rows, few = data.at_most(_ROWS_FOR_RANKS)
                own = [x[rows] for x in features]
                ranks = self.fit("ranks", few, margins, None, own, beside_location=True)
                chains.append(ranks._replace(rows=rows))
        if self.has_extras and any(c.chain.predictors or c.chain.location for c in chains):
            bare = GrowingChain.start(
                data, margins, None, self.names, with_flags=False, features=features
            )
            chains.append(self._finished("margin", bare, data, None))
        return chains

    def fit(
        self,
        name: str,
        data: Dataset,
        margins: Sequence[Margin],
        step: LocationStep | None,
        features: Sequence[Intervals] | None = None,
        beside_location: bool = False,
    ) -> FittedChain:
        """One chain. The learner sees a location's column wherever the user has given one."""
        is_blank = beside_location and step is None
        growing = GrowingChain.start(
            data, margins, step, self.names, blank_location=is_blank, features=features
        )
        n_offered = len(margins) + (beside_location or bool(step and step.is_chosen))
        growing = self._with_members(growing, data, n_offered, name == "location")
        if self.has_extras:
            growing = self._with_effects(growing, data, margins)
        fitted = self._finished(name, growing, data, step)
        if self.is_single:
            return fitted
        location = step.held_out if step else None
        widen = partial(with_extrapolation, margins=margins, data=data, location=location)
        return fitted._replace(widen=widen)

    def _with_members(
        self, growing: GrowingChain, data: Dataset, n_offered: int, is_chosen: bool
    ) -> GrowingChain:
        """Fit each member's stages. The learner's vine covers the first `n_offered` predictors."""
        chain, options = growing.chain, self.options
        fitter = MemberFitter(options, self.n_stages, self.splits, growing.names, n_offered)
        if chain.location is not None and not self.is_single:
            # The pair with the location supplies what a plain line, or one without a residual,
            # lacks: the shape of the link. Fitting the features before that costs 0.7% of CRPS.
            lacks_link = not is_chosen or chain.location_scale is None
            fitter = replace(fitter, location=chain.n_features, location_first=lacks_link)
            # A plain line mostly leaves noise, and searching that takes a fifth of a fit.
            fitter = replace(fitter, screens=not is_chosen)
        serial = replace(fitter, options=replace(options, n_jobs=1, verbose=0))
        # Means that differ only by chance would tell a copula nothing but the row's fold.
        offered = [
            x.unknown() if c in data.by_chance else x for c, x in enumerate(growing.predictors)
        ]
        rows = offered, growing.response, data.sample.weights
        loss = PinballLoss(self.quantiles, growing.scale.quantile)
        seed, efficiency = data.seed, data.sample.pair_efficiency
        tasks = [
            (*rows, loss.on_scores(), seed, k, efficiency) for k in range(1, self.n_estimators)
        ]
        first = fitter.fit(*rows, loss, seed, 0, efficiency)
        others = run_counted(serial.fit, tasks, options.n_jobs, "further member", options.verbose)
        return growing.with_members([first, *others])

    def _with_effects(
        self, growing: GrowingChain, data: Dataset, margins: Sequence[Margin]
    ) -> GrowingChain:
        """Add a stage for each effect that a member has missed."""
        sample, rng = data.sample, np.random.default_rng(data.seed)
        used = list(dict.fromkeys(column % len(margins) for column in growing.chain.columns))
        continuous = [
            c for c in data.order if not (c in data.level_means or margins[c].is_discrete)
        ]
        curved = {c: growing.predictors[c] for c in continuous}
        # A number that mostly recurs may be a label, as a firm's is.
        tied = [c for c in continuous if 2 * len(data.profiles[c].distinct) < sample.counts.sum()]
        candidates = cell_candidates(data, margins, used, tied)
        # The effects must mend what new rows get, not what the other folds gave.
        as_new = {
            c: margins[c].encode(candidates.matrix[:, c]) for c in data.level_means if c in used
        }
        members = [list(member) for member in growing.members]
        for stages in members:
            left = growing.steps(stages, as_new).forward(growing.response)
            for _ in range(min(_MOST_EFFECTS, self.n_stages - len(stages))):
                for effect, is_shift in effects(left, candidates, curved, data):
                    columns = [*growing.predictors, effect.intervals]
                    builder = self.options.builder(
                        columns, sample.weights, rng, True, sample.pair_efficiency
                    )
                    (link,) = builder.join([(builder.response_node(left), builder.columns[-1])])
                    # A mean from the other folds that falls as the target rises has found nothing.
                    if link.gain() > chance_gain(1) and (link.copula.tau > 0 or not is_shift):
                        growing = growing.with_derived([effect])
                        stages.append(FittedStage.from_links([link], [], growing.names))
                        left = link.first_given_second.intervals
                        break
                else:
                    break
        return growing.with_members(members)

    def _finished(
        self, name: str, growing: GrowingChain, data: Dataset, step: LocationStep | None
    ) -> FittedChain:
        """The calibrated chain, with its report and its scores."""
        chain, response, first = growing.chain, growing.response, growing.members[0]
        steps = growing.steps(first)
        if chain.location_scale is None:
            logs, left = steps.density_and_forward(response)
        else:
            left = steps.forward(response)
            steps = Chain(s._replace(known=clipped(s.known, _RESIDUAL_CLIP)) for s in steps.steps)
            logs = steps.log_density(response)
        if not self.is_single:
            others = [growing.steps(member).forward(response) for member in growing.members[1:]]
            chain = calibrated(growing, [left, *others], data, step.error_ratio if step else 1.0)
        if chain.location_scale is not None:
            members = (tuple(replace(s, clip=_RESIDUAL_CLIP) for s in m) for m in chain.members)
            chain = replace(chain, members=tuple(members))
        _, gains, candidates, compared, _ = zip(*first, strict=True)
        is_of_target = step and step.is_chosen and not chain.constrained
        gain = vine_gain(chain, steps, step.held_out, data) if step and is_of_target else None
        size, weights, margin = data.sample.size, data.sample.weights, data.target.margin
        of_margin = data.log_density(margin)
        logliks = np.minimum(data.log_density(growing.scale) + logs, of_margin + _MOST_LEAD)
        df = _scale_df(chain) + degrees_of_freedom(chain.members[0])
        # Among few rows an effect pays less of its penalty, since missing it would cost more.
        extra = df - margin.n_params
        penalty = min(extra, small_sample_factor(size) * extra)
        lead = float((logliks - of_margin) @ weights - penalty)
        report = Report(name, gains, candidates, compared, gain)
        return FittedChain(chain, report, logliks - df / size, lead, weights)


def _scale_df(chain: RegressionChain) -> float:
    """The degrees of freedom of the chain's map from the target to scores."""
    if chain.location_scale is None:
        return chain.target.n_params
    # Under a warp, the residual's centre and spread take the place of the margin's.
    repeated = 2 * (chain.location_scale.warp is not None)
    return chain.location_scale.n_params + chain.is_of_scores * chain.target.n_params - repeated
