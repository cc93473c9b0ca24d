"""Fit a regression: the location if any, then each member's stages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._margins import Margin, fit_margin
from .._utils.parallel import run_all
from .._utils.typing import Array
from .._vine.options import Options
from .._vine.pinball import PinballLoss
from .location import Location
from .member import MemberFitter
from .model import Regression, Shift, feature_scores

# New rows' scores vary more than the training rows', by about this times degrees of freedom a row.
_OPTIMISM = 0.3


@dataclass(frozen=True)
class RegressionFitter:
    """The choices of a regression. `names` has the features, then the target."""

    options: Options
    n_stages: int | str
    splits: bool
    n_estimators: int
    location: Any
    quantiles: Array
    names: Sequence[str]

    def fit(
        self,
        matrix: Array,
        y: Array,
        weights: Array,
        margins: tuple[Margin, ...],
        target: Margin,
        seed: int,
    ) -> Regression:
        """Fit to distinct rows whose columns have the given margins."""
        predictors = [margin.encode(x) for margin, x in zip(margins, matrix.T, strict=True)]
        shift, response, loss = None, target.encode(y), PinballLoss(self.quantiles, target.quantile)
        gains, shares = np.zeros(len(margins) + 1), np.zeros(len(margins))
        fitter = MemberFitter(self.options, self.n_stages, self.splits, self.names)
        if self.location is not None and y.min() < y.max():
            on_scores = isinstance(self.location, str)
            features = feature_scores(margins, matrix) if on_scores else matrix
            shift, held_out = self._fit_shift(features, on_scores, y, weights, target, seed)
            scale = shift.scale(target, held_out)
            response, loss = scale.encode(y), PinballLoss(self.quantiles, scale.quantile)
            predictors.append(shift.margin.encode(held_out))
            fitter = replace(fitter, names=[*self.names[:-1], "location", self.names[-1]])
            gains[-1] = max((scale.log_density(y) - target.log_density(y)) @ weights, 0)
            shares = shift.location.importances(features, np.random.default_rng(seed))
        members = [fitter.fit(predictors, response, weights, loss, seed, 0)]
        tasks = [
            (predictors, response, weights, loss.on_scores(), seed, k)
            for k in range(1, self.n_estimators)
        ]
        serial = replace(fitter, options=replace(self.options, n_jobs=1, verbose=0))
        members += run_all(serial.fit, tasks, self.options.n_jobs)
        for stage in (stage for member in members for stage in member):
            gains[list(stage.path)] += np.maximum(stage.gains, 0) / len(members)
        importances = gains[:-1] + gains[-1] * shares
        optimism = _OPTIMISM / weights.sum() if isinstance(self.n_stages, str) else 0.0
        if shift is not None:
            optimism /= 2  # one fold's errors already overstate those of the folds' mean
        importances /= importances.sum() or 1
        return Regression(margins, target, tuple(members), shift, importances, float(optimism))

    def _fit_shift(
        self, features: Array, on_scores: bool, y: Array, weights: Array, target: Margin, seed: int
    ) -> tuple[Shift, Array]:
        n_jobs = self.options.n_jobs
        location, held_out = Location.cross_fit(self.location, features, y, weights, seed, n_jobs)
        margin, residual = (
            fit_margin(values, weights, discrete=False, point_masses=False)
            for values in (held_out, y - held_out)
        )
        floor = 0.0 if y.min() >= 0 else -np.inf
        beside = Shift(location, on_scores, margin, None, floor)
        # Adding a location would smear the values that have a probability of their own.
        if len(target.atoms) or len(residual.atoms):
            return beside, held_out
        predictor = margin.encode(held_out)

        def loglik(shift: Shift) -> float:
            scale = shift.scale(target, held_out)
            fit = self.options.selector.choose(scale.encode(y), predictor, weights)
            return scale.log_density(y) @ weights + fit.loglik - fit.n_params

        return max(replace(beside, residual=residual), beside, key=loglik), held_out
