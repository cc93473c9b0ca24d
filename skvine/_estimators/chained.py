"""The base of the estimators whose target is a leaf of the vine."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._core.measures import mean_scores
from .._data.arguments import FitArguments
from .._data.encoder import Decoder, encode_by_target
from .._data.training import Training
from .._margins import Margin, fit_predictor_margin
from .._margins.turnbull import encode_ends
from .._model.regression.distribution import PredictiveDistribution
from .._model.regression.pool import Regression
from .._profile import ValueCounts
from .._regression.chain_fitting import ChainFitter
from .._regression.fitting import RegressionFitter
from .._regression.member import MOST_STAGES
from .._regression.problem import Censoring, Problem, Target
from .._rows import Sample
from .._rows.order import column_order
from .._utils.checks import check_integer, check_lengths, is_auto
from .._utils.chunks import in_chunks
from .._utils.text import Summary
from .._utils.typing import (
    Array,
    TableLike,
)
from .._vine.copula import TitledVine, VineCopula
from .._vine.options import Options
from ..structure._c_vine import CVineGreedy
from .base import VineEstimator
from .fit_quality import regression_quality
from .parameters import Count
from .summaries.regression import regression_summary

# The folds of a level's mean, and of a location model.
_N_FOLDS = 10


class SelectionStep(TypedDict):
    """One entry of `selection_path_`."""

    stage: int
    feature: str
    gain: float
    candidates: dict[str, float]


class ChainedEstimator(VineEstimator):
    """Fits and inspects a `Regression`."""

    n_stages: Count
    model_: Regression

    @property
    def vine_(self) -> VineCopula:
        """The first stage's vine."""
        return self.vines_[0]

    @property
    def vines_(self) -> list[VineCopula]:
        """The vines of all stages of the first model."""
        check_is_fitted(self)
        return [stage.vine for stage in self.model_.members[0]]

    @property
    def margins_(self) -> dict[str, str]:
        """Each feature's margin, as `summary` names it."""
        check_is_fitted(self)
        return self._described(self.model_.margins)

    @property
    def selected_features_(self) -> Array:
        """Positions of the features that the vines use, in the order in which they joined."""
        check_is_fitted(self)
        return np.array(self.model_.selected(), dtype=int)

    @property
    def feature_importances_(self) -> Array:
        """Each feature's share of the effect on the prediction."""
        check_is_fitted(self)
        return self.model_.importances.copy()

    @property
    def selection_path_(self) -> list[SelectionStep]:
        """The steps by which the first model took its features."""
        check_is_fitted(self)
        names = self.model_.names(self.encoder_.names)
        return [
            {
                "stage": number,
                "feature": names[column],
                "gain": float(gain),
                "candidates": {
                    names[other]: float(score)
                    for other, score in zip(stage.candidates, scores, strict=True)
                    if not np.isnan(score)
                },
            }
            for number, stage in enumerate(self.model_.members[0], start=1)
            for column, gain, scores in zip(stage.path, stage.gains, stage.compared, strict=True)
        ]

    def summary(self, full: bool = False) -> Summary:
        """Describe the fit, the features that matter, and what goes into a prediction.

        Parameters
        ----------
        full : bool, default=False
            List every column and every pair copula.

        Returns
        -------
        str
            Text within 100 columns, or tables in a notebook. Its attribute `records` has a dict
            for each dependent pair copula, which ``pandas.DataFrame`` takes.
        """
        check_is_fitted(self)
        return regression_summary(self._heading(), self.model_, self.encoder_, full)

    def _chain_options(self) -> Options:
        check_integer("n_stages", self.n_stages, 1, also=["auto"])
        return self._options(_default_learner())

    def _fitter(
        self, options: Options, data: Training, given: FitArguments, quantiles: Array
    ) -> ChainFitter:
        options.check_size(len(data.schema.columns), regression=True)
        name = getattr(given.y, "name", None)
        names = [column.name for column in data.schema.columns]
        names.append(name if isinstance(name, str) and name else "y")
        n_stages = MOST_STAGES if isinstance(self.n_stages, str) else int(self.n_stages)
        default = options.learner if is_auto(self.structure) else _default_learner()
        return ChainFitter(options, n_stages, bool(self.nonconstant), quantiles, names, default)

    def _fit_chains(
        self,
        fitter: RegressionFitter,
        data: Training,
        target: Target,
        censoring: Censoring | None = None,
    ) -> None:
        seed = self._seed()
        rows, folds, sample = data.sample.deal(_N_FOLDS, seed)
        data = replace(data, y=target.y).take(rows, sample)
        censoring = censoring and censoring._replace(ends=censoring.ends[rows])
        margin = target.margin
        scores = mean_scores(
            encode_ends(margin, censoring.ends) if censoring else margin.encode(data.y)
        )
        self.encoder_, averaged, by_chance = encode_by_target(
            data.schema, data.matrix, sample.weights, scores, folds
        )
        profiles = self._profiles(data, continuous=averaged)
        self._warn_of_far_values(data, profiles)

        def margins(matrix: Array, sample: Sample) -> tuple[Margin, ...]:
            all_distinct = (ValueCounts.of(*sample.of_column(x)) for x in matrix.T)
            return self._fit_margins(data.schema, profiles, fit_predictor_margin, all_distinct)

        nominal = {c for c, column in enumerate(data.schema.columns) if column.kind == "nominal"}
        problem = Problem(
            matrix=data.matrix,
            missing=np.isnan(data.matrix),
            order=column_order(data.matrix),
            y=data.y,
            sample=sample,
            folds=folds,
            averaged=averaged,
            by_chance=by_chance,
            nominal=nominal - set(averaged),
            fit_margins=margins,
            target=margin,
            profile=target.profile,
            profiles=profiles,
            decoder=Decoder(self.encoder_),
            constants=data.constants,
            seed=seed,
            censoring=censoring,
        )
        self.model_ = fitter.fit(problem)
        rows_as_new = replace(data, matrix=problem.as_new_rows())
        if censoring:
            self._quality_ = f"{problem.censored_share:.1%} of the targets are censored."
        else:
            self._quality_ = regression_quality(self.model_, rows_as_new)
        self.structure_learner_ = fitter.chains.options.learner

    def _each_row(self, X: TableLike, function: Callable[[PredictiveDistribution], Array]) -> Array:
        """Apply `function` to the distributions of a few thousand rows at a time."""
        matrix, model = self._read(X), self.model_
        return in_chunks(
            lambda rows: function(model.distribution(matrix[rows])), len(matrix), model.width
        )

    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        check_is_fitted(self)
        return self.model_.vines(*((None, None) if X is None else self._read_with_target(X, y)))

    def _read_with_target(self, X: TableLike, y: ArrayLike | None) -> tuple[Array, Array]:
        matrix, values = self._read(X), self._target_values(y)
        check_lengths(len(matrix), len(values))
        return matrix, values

    @abstractmethod
    def _target_values(self, y: ArrayLike | None) -> Array:
        """The numbers that stand for a target."""


def _default_learner() -> CVineGreedy:
    return CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")
