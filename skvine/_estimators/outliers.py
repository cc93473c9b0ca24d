"""The outlier detector."""

from __future__ import annotations

from typing import Literal

import numpy as np
from sklearn.base import OutlierMixin

from .._columns import Data, read_table
from .._data.arguments import FitArguments
from .._model.functions import Lookup
from .._outliers import Neighbours, Newcomers, Scorer, fit_scorer, later_values
from .._rows import WeightType
from .._stored import stored
from .._utils.checks import check_number, check_option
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
from .docs import with_shared_docs
from .joint import JointEstimator
from .parameters import Count, FeatureBounds, FeatureTypes, Margins, Splits
from .summaries.density import density_quality


@stored("VineOutlierDetector")
@with_shared_docs
class VineOutlierDetector(OutlierMixin, JointEstimator):
    """Flag the rows that are unlikely under a joint distribution fitted to the ordinary ones.

    The most remote training rows, up to 15%% or the `contamination` if that is more, are set aside,
    so that outliers among them are not learnt as normal. Those that a pilot fit finds ordinary come
    back. A row is judged beside those with its labels, so a labelled minority is not odd for being
    one. In a panel, a known subject's row is judged by that subject, and a new one's by them all.

    Parameters
    ----------
    contamination : float in (0, 0.5] or "auto", default="auto"
        The share of the training rows to flag. "auto" flags scores that are 2.5 times as far under
        the median of held-out scores as their first decile is.
    %(structure)s
        "auto" is `Dissmann()`.
    n_components : int or "auto", default=1
        The most vines to mix, as in `VineDensity`.
    %(feature_bounds)s
    %(shared)s
    %(cv)s

    Attributes
    ----------
    offset_ : float
        The score under which a row is an outlier.
    horizons_ : ndarray of shape (n_features,)
        The last value of each time stamp or running number, and infinity for other columns. A
        later value is read as missing.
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
    horizons_: Array
    neighbours_: Neighbours | None
    # Where each column's later values end. Older models have no such end.
    _reaches_: Array | float = np.inf
    # Nor have they these parts of a `Scorer`.
    _newcomers_: Newcomers | None = None
    _allowances_: tuple[Lookup, ...] = ()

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
        cv: Splits = None,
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
        self.cv = cv

    def score_samples(self, X: TableLike) -> Array:
        """How ordinary each row is: the lower, the odder.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to score. An incomplete row gets the mean score of its completions.

        Returns
        -------
        ndarray of shape (n_rows,)
            The log density, freed of units, plus that which the distance to the nearest training
            rows gives. A broken formula or functional dependency lowers it. All are finite.
        """
        matrix = self._read(X)
        return self._scorer().scores(matrix)

    def decision_function(self, X: TableLike) -> Array:
        """`score_samples` less `offset_`, which is negative for outliers."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: TableLike) -> Array:
        """-1 for each row that is an outlier, and 1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def explain(self, X: TableLike, as_frame: bool = False) -> Data:
        """Each column's share of a row's surprise.

        A value's surprise is minus its log density, averaged between that on its own and that given
        the rest of the row, less what is usual for its column.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to explain. The shares of an ordinary row divide very little.
        as_frame : bool, default=False
            Give a data frame with the columns' names and the rows' index: of polars if `X` is one,
            and else of pandas.

        Returns
        -------
        ndarray or data frame of shape (n_rows, n_features)
            Shares that sum to 1 over a row's known values. A missing value has 0.
        """
        matrix = self._read(X)
        check_option("as_frame", as_frame, (True, False))
        shares = self._scorer().surprise_shares(matrix)
        return _frame_like(X, shares, self.encoder_.names) if as_frame else shares

    def _fit(self, given: FitArguments) -> None:
        check_number("contamination", self.contamination, 0, 0.5, also=["auto"])
        if self.contamination == 0:
            raise ValueError("contamination must be above 0, or 'auto'; got 0.")
        share = None if isinstance(self.contamination, str) else float(self.contamination)
        data = self._joint_training(given)
        fitter = self._fitter(data)
        columns = zip(fitter.profiles, data.schema.columns, strict=True)
        ranges = np.array([later_values(own, bool(column.clock)) for own, column in columns])
        self.horizons_, self._reaches_ = ranges.T.copy()
        scorer, self.offset_ = fit_scorer(fitter, data, self.horizons_, share)
        self.model_, self.rules_, self.neighbours_ = scorer.mixture, scorer.rules, scorer.neighbours
        self._newcomers_, self._allowances_ = scorer.newcomers, scorer.allowances
        self._quality_ = density_quality(self.model_, fitter.pooled, data.matrix, data.sample)

    def _scorer(self) -> Scorer:
        parts = self.model_, self.rules_, self.horizons_, self.neighbours_, self._reaches_
        return Scorer(*parts, self._newcomers_, self._allowances_)

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        mixture, neighbours, _ = self._newcomers_ or (self.model_, None, 0)
        for near in self.neighbours_, neighbours:
            if near and not set(near.columns) <= set(range(self.n_features_in_)):
                raise ValueError("its neighbours_ do not fit the model")
        if np.shape(self._reaches_) not in ((), (self.n_features_in_,)):
            raise ValueError("the ends of its horizons_ do not fit the model")
        if mixture.n_columns != self.n_features_in_:
            raise ValueError("its vine for new subjects does not fit the model")
        if any(table.n_outputs(self.n_features_in_) != 1 for table in self._allowances_):
            raise ValueError("its labels' allowances do not fit the model")
        return super()._shapes() | {"horizons_": (self.n_features_in_,)}


def _frame_like(X: TableLike, values: Array, names: list[str]) -> Data:
    table = read_table(X)
    if table.container == "polars":
        import polars as pl

        return pl.DataFrame(values, names, orient="row")
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("as_frame=True needs pandas. Install it, or take the array.") from None
    if table.container == "pandas":
        return pd.DataFrame(values, table.data.index, table.data.columns)
    return pd.DataFrame(values, columns=names)
