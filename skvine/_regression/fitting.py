"""Fit a regression: complete the rows, fit the location, the margins and the stages, calibrate."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.chance import small_sample_factor
from .._margins import Margin
from .._model.regression.pool import Regression
from .cell_shares import CellShares
from .chain_fitting import ChainFitter, FittedChain
from .completion import completed
from .importances import importances
from .location import LocationChoice
from .predictor_model import PredictorModel
from .problem import Problem
from .starts import Start, linear_weight, margin_weight, ranks_weight, with_censored_drawn

# The stages learn from at most so many rows, which bounds their memory. The target's margin, the
# levels' means, a location and its residual have all.
_MOST_ROWS = 200_000
# Beside a chosen location the chain on ranks needs a clear lead, which so many rows can show.
_ROWS_FOR_RANKS = 5000


@dataclass(frozen=True)
class RegressionFitter:
    """The choices of a regression: how a chain is fitted, and the `location` under it.

    Without a `free_margin` the user has named the target's, which least squares would not keep to.
    A target that `is_whole` gets whole numbers.
    """

    chains: ChainFitter
    location: LocationChoice = None
    free_margin: bool = True
    is_whole: bool = False

    def fit(self, problem: Problem) -> Regression:
        """The model, with all that it needs for new rows and for a summary."""
        drafter = replace(self, chains=self.chains.for_draft())
        problem = with_censored_drawn(completed(problem, drafter._fit_complete))
        model = self._fit_complete(problem)
        if self.chains.has_extras:
            model = replace(model, shares=_cell_shares(model, problem))
        intervals = model.predictor_intervals(problem)
        joint = PredictorModel.fit(intervals, model.needed, problem.sample, problem.seed)
        shares = importances(model, problem, self.chains.quantiles)
        is_whole = self.is_whole and not model.target.is_discrete
        return replace(model, joint=joint, importances=shares, is_whole=is_whole)

    def _fit_complete(self, problem: Problem) -> Regression:
        """The chains, shrunk towards the target's margin as far as they may be chance."""
        start = self._start(problem)
        rows, few = problem.at_most(_MOST_ROWS)
        margins = problem.fit_margins(few.matrix, few.sample)
        model, lead = self._fit_chains(few, margins, start and start.take(rows))
        if not (self.chains.has_extras and model.needed):
            return model
        weight = margin_weight(lead, len(few.order), few.sample.size)
        return (
            replace(model, margin_weight=weight) if weight < 1 else self.chains.bare(few, margins)
        )

    def _fit_chains(
        self, problem: Problem, margins: tuple[Margin, ...], start: Start | None
    ) -> tuple[Regression, float]:
        """One chain from the target's ranks and one from a location, and the better one's lead."""
        first = self.chains.fit(problem, margins, start)
        lead = _lead(first, problem)
        if start is None:
            return first.model, lead
        if not start.is_chosen:
            ranks = self.chains.fit(problem, margins, None)
            weight = linear_weight(first.logliks - ranks.logliks, problem.sample.weights)
            model = ranks.model.weighed_with(first.model, weight)
        elif start.term.has_residual and self.chains.has_extras:
            rows, problem = problem.at_most(_ROWS_FOR_RANKS)
            ranks = self.chains.beside_location().fit(problem, margins, None)
            weight = ranks_weight(ranks.logliks - first.logliks[rows], problem.sample.weights)
            model = first.model.weighed_with(ranks.model, weight)
        else:
            return first.model, lead
        return model, max(lead, _lead(ranks, problem))

    def _start(self, problem: Problem) -> Start | None:
        """The user's location, or else the Gaussian vine on normal margins: least squares."""
        options = self.chains.options
        if not np.ptp(problem.y):
            return None
        if self.location is not None:
            return Start.fit(self.location, problem, options.n_jobs, options.verbose)
        allowed = self.free_margin and "gaussian" in options.selector.families
        return Start.gaussian(problem) if allowed and self.chains.has_extras else None


def _lead(chain: FittedChain, problem: Problem) -> float:
    """The chain's penalised log-likelihood over the margin's. Few rows pay less of the penalty."""
    gain = (chain.logliks - problem.log_density(problem.target)) @ problem.sample.weights
    extra = max(chain.spent - problem.target.n_params, 0)
    return float(
        gain + problem.target.n_params + (1 - small_sample_factor(problem.sample.size)) * extra
    )


def _cell_shares(model: Regression, problem: Problem) -> CellShares | None:
    """The cells' own shares, if the target and all that the model reads are discrete."""
    if not model.target.is_discrete or problem.censoring:
        return None
    used = model.needed if model.shift else model.selected(with_indicators=False)
    candidates = problem.candidates(model.margins, used)
    if not used or set(used) - set(candidates.levels):
        return None
    own = model.conditional(candidates.matrix, candidates.missing)
    expected = own.chain.forward(own.scale.encode(problem.y)).mass
    factor, sample = candidates.factor(tuple(used), on_missing=False), problem.sample
    # Rows of one group repeat its cell, so they count as in the feature that groups fix most.
    efficiency = min(sample.efficiency(candidates.matrix[:, c], problem.y) for c in used)
    return CellShares.fit(factor, problem.y, efficiency * sample.weights, expected)
