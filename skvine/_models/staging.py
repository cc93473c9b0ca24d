"""Fit a regression: the location if any, then each member's stages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from .._cells import Cells
from .._margins import Margin, fit_margin
from .._parallel import run_all
from .._progress import progress
from .._typing import Array
from .._vine.data import VineData
from .._vine.graph import Node
from ..structure._base import Response
from .location import Location
from .options import Options
from .refinement import refinements
from .regression import Regression, Shift, feature_scores
from .stages import Stage
from .truncation import truncate

_MOST_STAGES = 40
# New rows' scores vary more than the training rows', by about this times degrees of freedom a row.
_OPTIMISM = 0.3
# Members after the first see this share of the rows, and of the features in their first stage.
_SHARE = 0.8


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
        shift, response, to_values = None, target.encode(y), target.quantile
        gains, shares = np.zeros(len(margins) + 1), np.zeros(len(margins))
        fitter = self
        if self.location is not None and y.min() < y.max():
            on_scores = isinstance(self.location, str)
            features = feature_scores(margins, matrix) if on_scores else matrix
            shift, held_out = self._fit_shift(features, on_scores, y, weights, target, seed)
            scale = shift.scale(target, held_out)
            response, to_values = scale.encode(y), scale.quantile
            predictors.append(shift.margin.encode(held_out))
            fitter = replace(self, names=[*self.names[:-1], "location", self.names[-1]])
            gains[-1] = max((scale.log_density(y) - target.log_density(y)) @ weights, 0)
            shares = shift.location.importances(features, np.random.default_rng(seed))
        members = [fitter._fit_member(predictors, response, weights, to_values, seed, 0)]
        tasks = [
            (predictors, response, weights, np.positive, seed, k)
            for k in range(1, self.n_estimators)
        ]
        serial = replace(fitter, options=replace(self.options, n_jobs=1, verbose=0))
        members += run_all(serial._fit_member, tasks, self.options.n_jobs)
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

    def _fit_member(
        self,
        predictors: list[Cells],
        response: Cells,
        weights: Array,
        to_values: Any,
        seed: int,
        member: int,
    ) -> tuple[Stage, ...]:
        rng = np.random.default_rng([seed, member])
        first = predictors
        if member:
            rows = np.sort(rng.permutation(len(weights))[: int(np.ceil(_SHARE * len(weights)))])
            predictors, response, weights = (
                [x[rows] for x in predictors],
                response[rows],
                weights[rows],
            )
            unknown = Cells.points(np.full(len(rows), np.nan))
            first = [x if rng.random() < _SHARE else unknown for x in predictors]
        data = self.options.data(first, weights, rng, regression=True)
        later = self.options.data(predictors, weights, rng, regression=True) if member else data
        most = _MOST_STAGES if isinstance(self.n_stages, str) else self.n_stages
        stages = islice(self._stages(data, later, response, to_values), most)
        return tuple(progress(stages, "stage", most, self.options.verbose))

    def _stages(
        self, data: VineData, later: VineData, cells: Cells, to_values: Any
    ) -> Iterator[Stage]:
        stage, cells = self._learn_stage(data, cells, to_values)
        yield stage
        if not isinstance(self.n_stages, str):
            while stage.path and (result := self._learn_stage(later, cells, np.positive))[0].path:
                stage, cells = result
                yield stage
        elif self.options.truncation != 0:
            splits = self.splits and self.options.truncation != 1
            spent = stage.n_params
            for links in refinements(later, cells, list(stage.path), splits):
                stage = Stage.from_links(links, [], self.names)
                # With more degrees of freedom than rows, a chain only recites them.
                if (spent := spent + stage.n_params) > later.n_rows:
                    return
                yield stage

    def _learn_stage(self, data: VineData, cells: Cells, to_values: Any) -> tuple[Stage, Cells]:
        """The learner's vine, and what it leaves of the response."""
        response = Response(Node.of_margin(data.n_columns, cells), self.quantiles, to_values)
        levels = ([link] for link in self.options.learner._fit_chain(data, response))
        kept = truncate(levels, self.options.truncation, data, response.node)
        links = [link for (link,) in kept]
        data._forget(data.n_columns)
        left = links[-1].first_given_second.cells if links else cells
        return Stage.from_links(links, response.compared, self.names), left
