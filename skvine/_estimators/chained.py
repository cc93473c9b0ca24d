"""The base of the estimators whose target is a leaf of the vine."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._data.arguments import FitArguments
from .._data.dataset import Dataset
from .._model.regression.distribution import PredictiveDistribution
from .._model.regression.pool import Regression
from .._regression.chain import ChainFitter
from .._regression.fitting import RegressionFitter
from .._regression.member import MOST_STAGES
from .._utils.checks import check_integer, check_lengths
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
from .feature_statistics import FeatureStatistics, feature_statistics
from .fit_quality import regression_quality
from .marginals import Marginal, feature_marginals
from .parameters import Count
from .stages import titled_vines
from .summaries.regression import regression_summary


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
        """The first vine of the first chain."""
        return self.vines_[0]

    @property
    def vines_(self) -> list[VineCopula]:
        """The vines of all stages of the first chain."""
        check_is_fitted(self)
        return [stage.vine for stage in self.model_.chains[0].members[0]]

    @property
    def chain_weights_(self) -> dict[str, float]:
        """Each chain's weight, by name."""
        check_is_fitted(self)
        names = (report.name for report in self.model_.reports)
        return dict(zip(names, self.model_.weights.tolist(), strict=True))

    @property
    def margins_(self) -> dict[str, str]:
        """Each feature's margin, as `summary` names it."""
        check_is_fitted(self)
        return self._described(self.model_.margins)

    @property
    def marginals_(self) -> dict[str, Marginal]:
        """Each feature's distribution, by name, but for nominal ones of many levels."""
        check_is_fitted(self)
        return feature_marginals(self.encoder_, self.model_.margins)

    @property
    def target_marginal_(self) -> Marginal:
        """The target's distribution, given no feature. Ordered classes count by their positions."""
        check_is_fitted(self)
        return Marginal([self.model_.target], np.ones(1))

    @property
    def feature_statistics_(self) -> list[FeatureStatistics]:
        """For each predictor of the first chain, the statistics of its pairs with the target.

        These are the degrees of freedom "edf", the gain in conditional log-likelihood "cll", the
        conditional criteria "caic" and "cbic", and the "p_value" of the likelihood ratio test. As
        in vinereg, that test does not allow for the selection, so it is too small.
        """
        check_is_fitted(self)
        chain, report = self.model_.chains[0], self.model_.reports[0]
        return feature_statistics(chain, report, self.encoder_.names, self.n_effective_)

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
        """The steps by which the first chain took its features."""
        check_is_fitted(self)
        chain, report = self.model_.chains[0], self.model_.reports[0]
        names = chain.names(self.encoder_.names)
        return [
            {
                "stage": number + 1,
                "feature": names[column],
                "gain": float(gain),
                "candidates": {
                    names[other]: float(score)
                    for other, score in zip(report.candidates[number], scores, strict=True)
                    if not np.isnan(score)
                },
            }
            for number, stage in enumerate(chain.members[0])
            for column, gain, scores in zip(
                stage.path, report.gains[number], report.compared[number], strict=True
            )
        ]

    def summary(self, full: bool = False) -> Summary:
        """Describe the fit, the features that matter, and what goes into a prediction.

        Parameters
        ----------
        full : bool, default=False
            List every column and every pair copula of every chain that has weight.

        Returns
        -------
        str
            Text within 100 columns, or tables in a notebook. Its attribute `records` has a dict
            for each dependent pair copula, which ``pandas.DataFrame`` takes. In a full summary, a
            chain that has weight but no such pair has one record with no feature.
        """
        check_is_fitted(self)
        return regression_summary(self._heading(), self.model_, self.encoder_, self._term(), full)

    def _term(self) -> Any:
        """The unfitted term that `fit` took as its location, if any."""
        return None

    def _chain_options(self) -> Options:
        check_integer("n_stages", self.n_stages, 1, also=["auto"])
        return self._options(_default_learner())

    def _fitter(
        self, options: Options, data: Dataset, given: FitArguments, quantiles: Array
    ) -> ChainFitter:
        options.check_size(len(data.schema.columns), regression=True)
        name = getattr(given.y, "name", None)
        names = [column.name for column in data.schema.columns]
        names.append(name if isinstance(name, str) and name else "y")
        n_stages = MOST_STAGES if isinstance(self.n_stages, str) else int(self.n_stages)
        return ChainFitter(options, n_stages, bool(self.nonconstant), quantiles, names)

    def _fit_chains(self, fitter: RegressionFitter, data: Dataset) -> None:
        """Fit to rows that have their target."""
        self.model_, filled = fitter.fit(self._for_regression(data))
        self._quality_ = regression_quality(self.model_, filled)
        self.structure_learner_ = fitter.chains.options.learner

    def _each_row(self, X: TableLike, function: Callable[[PredictiveDistribution], Array]) -> Array:
        """Apply `function` to the distributions of a few thousand rows at a time."""
        matrix, model = self._read(X), self.model_
        return in_chunks(
            lambda rows: function(model.distribution(matrix[rows])), len(matrix), model.width
        )

    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        check_is_fitted(self)
        return titled_vines(self.model_, None if X is None else self._read_with_target(X, y))

    def _read_with_target(self, X: TableLike, y: ArrayLike | None) -> tuple[Array, Array]:
        matrix, values = self._read(X), self._target_values(y)
        check_lengths(len(matrix), len(values))
        return matrix, values

    @abstractmethod
    def _target_values(self, y: ArrayLike | None) -> Array:
        """The numbers that stand for a target."""


def _default_learner() -> CVineGreedy:
    return CVineGreedy(n_candidates=3, screen="nonmonotone", score="gain")
