"""The outlier detector."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from sklearn.base import OutlierMixin

from .._outliers import central_rows, formula_results, ordinariness, surprise_shares, threshold
from .._rows import WeightType
from .._stored import stored
from .._utils.checks import check_number
from .._utils.typing import (
    Array,
    Criterion,
    Estimation,
    Families,
    Nonconstant,
    Seed,
    TableLike,
    Truncation,
)
from .._vine.options import Structure
from .arguments import FitArguments
from .docs import with_shared_docs
from .joint import JointEstimator
from .parameters import Count, FeatureBounds, FeatureTypes, Margins


@stored("VineOutlierDetector")
@with_shared_docs
class VineOutlierDetector(OutlierMixin, JointEstimator):
    """Flag the rows that are unlikely under a joint distribution fitted to the ordinary ones.

    The most remote training rows, up to 15%% or the `contamination` if that is more, are left
    out of the fit, so that outliers among them are not learnt as normal.

    Parameters
    ----------
    contamination : float in (0, 0.5] or "auto", default="auto"
        The share of the training rows to flag. "auto" flags scores more than three interquartile
        ranges under the training rows' lower quartile.
    %(structure)s
        "auto" is `Dissmann()`.
    n_components : int or "auto", default=1
        The most vines to mix, as in `VineDensity`.
    %(feature_bounds)s
    %(shared)s

    Attributes
    ----------
    offset_ : float
        The score under which a row is an outlier.
    %(joint)s
    %(inputs)s

    References
    ----------
    * Rousseeuw and Van Driessen (1999). A fast algorithm for the minimum covariance determinant
      estimator. Technometrics 41. Its use to trim a vine's rows, and `explain`, are our own.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineOutlierDetector
    >>> detector = VineOutlierDetector().fit(load_iris().data)
    >>> rows = [[5.0, 3.4, 1.5, 0.2], [5.0, 3.4, 5.5, 0.2]]
    >>> detector.predict(rows).tolist(), int(detector.explain(rows)[1].argmax())
    ([1, -1], 2)
    """

    offset_: float

    def __init__(
        self,
        contamination: float | Literal["auto"] = "auto",
        *,
        structure: Structure = "auto",
        n_components: Count = 1,
        families: Families = "auto",
        criterion: Criterion = "aic",
        truncation: Truncation = "auto",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        nonconstant: Nonconstant = "auto",
        margins: Margins = "auto",
        feature_types: FeatureTypes = None,
        feature_bounds: FeatureBounds = None,
        weight_type: WeightType = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.contamination = contamination
        self.structure = structure
        self.n_components = n_components
        self.families = families
        self.criterion = criterion
        self.truncation = truncation
        self.estimation = estimation
        self.independence_level = independence_level
        self.nonconstant = nonconstant
        self.margins = margins
        self.feature_types = feature_types
        self.feature_bounds = feature_bounds
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def score_samples(self, X: TableLike) -> Array:
        """How ordinary each row is: the lower, the odder.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to score. An incomplete row gets the mean score of its completions.

        Returns
        -------
        ndarray of shape (n_rows,)
            Log densities, shifted so that the columns' units play no part, and lowered where
            a row breaks a formula or a functional dependency of the training rows. All are finite.
        """
        matrix = self._read(X)
        return ordinariness(self.model_, self.rules_, matrix)

    def decision_function(self, X: TableLike) -> Array:
        """`score_samples` less `offset_`, which is negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: TableLike) -> Array:
        """-1 for each row that is an outlier, and 1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def explain(self, X: TableLike) -> Array:
        """Each column's share of a row's surprise.

        A value's surprise is minus its log density, averaged between that on its own and that given
        the rest of the row, less what is usual for its column.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to explain. The shares of an ordinary row divide very little.

        Returns
        -------
        ndarray of shape (n_rows, n_features)
            Shares that sum to 1 over a row's known values. A missing value has 0.
        """
        matrix = self._read(X)
        return surprise_shares(self.model_, self.rules_, matrix)

    def _fit(self, given: FitArguments) -> None:
        check_number("contamination", self.contamination, 0, 0.5, also=["auto"])
        if self.contamination == 0:
            raise ValueError("contamination must be above 0, or 'auto'; got 0.")
        share = None if isinstance(self.contamination, str) else float(self.contamination)
        data = self._joint_training(given)
        fitter = self._fitter(data)
        kept = central_rows(data.matrix, data.sample, fitter.profiles, share or 0)
        central = data.take(kept, data.sample.take(kept))
        results = formula_results(central.matrix, central.sample, fitter.profiles)
        fitter = replace(fitter.narrowed(central.matrix, central.sample), uncoupled=results)
        self._fit_model(central, fitter)
        scores = ordinariness(self.model_, self.rules_, data.matrix)
        self.offset_ = threshold(scores, data.sample.weights, share)
