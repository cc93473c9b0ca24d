"""The density estimator."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import DensityMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._columns import Data
from .._core.unit_cube import unit_scores
from .._density.fitting import JointFitter
from .._density.mixture import Mixture
from .._density.simulation import simulate
from .._margins import Margin, fit_joint_margin
from .._rows import WeightType
from .._stored import stored
from .._utils.checks import as_generator, check_integer, check_option, check_weights
from .._utils.chunks import in_chunks
from .._utils.text import Summary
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
from .._vine.copula import TitledVine, VineCopula
from .._vine.options import Structure
from ..structure._dissmann import Dissmann
from .base import VineEstimator
from .docs import with_shared_docs
from .encoder import order_nominals
from .parameters import Count, FeatureTypes, Margins
from .training import FitArguments

_CDF_DRAWS = 2**15


@stored("VineDensity")
@with_shared_docs
class VineDensity(OneToOneFeatureMixin, TransformerMixin, DensityMixin, VineEstimator):
    """The joint distribution of a table: margins and a vine copula, or a mixture of such.

    Parameters
    ----------
    %(structure)s
        "auto" is `Dissmann()`.
    n_components : int or "auto", default=1
        The most vines to mix, one for each cluster of the rows. "auto" chooses by the
        likelihood of held-out rows. Clusters with too few rows are merged into others.
    %(shared)s

    Attributes
    ----------
    vine_ : VineCopula
        The copula; of the largest component, in a mixture.
    vines_ : list of VineCopula
        The copula of each component.
    weights_ : ndarray of shape (n_components,)
        The components' probabilities.
    n_components_ : int
        The number of components.
    structure_learner_ : StructureLearner
        The learner as it was used.
    %(inputs)s

    References
    ----------
    * Dissmann, Brechmann, Czado and Kurowicka (2013). Selecting and estimating regular vine copulae
      and application to financial returns. Computational Statistics & Data Analysis 59.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.1 for discrete
      columns. Mixtures, and the integration of gaps, are our own.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineDensity
    >>> model = VineDensity().fit(load_iris().data)
    >>> model.sample(3, random_state=0, given={2: 5.5})[:, 2].tolist()
    [5.5, 5.5, 5.5]
    """

    model_: Mixture
    never_negative_: Array
    _keeps_constants = _draws_columns = True

    def __init__(
        self,
        structure: Structure = "auto",
        *,
        n_components: Count = 1,
        families: Families = "auto",
        criterion: Criterion = "aic",
        truncation: Truncation = "auto",
        estimation: Estimation = "mle",
        independence_level: float | None = None,
        nonconstant: Nonconstant = "auto",
        margins: Margins = "auto",
        feature_types: FeatureTypes = None,
        weight_type: WeightType = "auto",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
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
        self.weight_type = weight_type
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self,
        X: TableLike,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the distribution. If that fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Columns of numbers, text or categories, with missing values allowed.
        y : None
            Ignored.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts; see `weight_type`.
        groups : array-like of shape (n_rows,), optional
            Labels, such as a subject's, of rows that are not independent. They share a fold in
            every cross-fit, and count for less in relations between groups.

        Returns
        -------
        self
            The fitted estimator.
        """
        return super().fit(X, y, sample_weight, groups)

    @property
    def vine_(self) -> VineCopula:
        """The copula; of the largest component, in a mixture."""
        return self.vines_[self.model_.shares.argmax()]

    @property
    def vines_(self) -> list[VineCopula]:
        """The copula of each component."""
        check_is_fitted(self)
        return [component.vine for component in self.model_.components]

    @property
    def weights_(self) -> Array:
        """The components' probabilities."""
        check_is_fitted(self)
        return self.model_.shares.copy()

    @property
    def n_components_(self) -> int:
        """The number of components."""
        return len(self.vines_)

    def score_samples(self, X: TableLike) -> Array:
        """The log density of each row: a log probability in its discrete columns.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to score. Missing values are integrated out.

        Returns
        -------
        ndarray of shape (n_rows,)
            The log densities, all finite.
        """
        matrix = self._read(X)
        return self.model_.log_density(matrix)

    def score(
        self, X: TableLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log density of the rows of `X`, under the weights if given."""
        scores = self.score_samples(X)
        return float(np.average(scores, weights=check_weights(sample_weight, len(scores))))

    def aic(self, X: TableLike) -> float:
        """Akaike's information criterion on `X`, counting the margins too; lower is better."""
        scores = self.score_samples(X)
        return float(2 * self.model_.n_params - 2 * scores.sum())

    def bic(self, X: TableLike) -> float:
        """The Bayesian information criterion on `X`, counting the margins too; lower is better."""
        scores = self.score_samples(X)
        return float(np.log(len(scores)) * self.model_.n_params - 2 * scores.sum())

    def cdf(self, X: TableLike) -> Array:
        """The probability that no column exceeds a row's value, by quasi-Monte Carlo.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The upper limits. A missing value sets none. A nominal column has no order, so there
            the event is that it equals the value.

        Returns
        -------
        ndarray of shape (n_rows,)
            The probabilities, to about 1e-3. The same row always gives the same value.
        """
        limits = np.nan_to_num(self._read(X), nan=np.inf)
        draws = simulate(self.model_, _CDF_DRAWS, np.random.default_rng(0), {}, quasi=True)
        columns = self.encoder_.schema.columns

        def piece(rows: slice) -> Array:
            inside = np.ones((len(limits[rows]), _CDF_DRAWS), dtype=bool)
            for column, limit, values in zip(
                columns, limits[rows].T[:, :, None], draws.T, strict=True
            ):
                exact = column.kind == "nominal"
                inside &= (values == limit) | np.isinf(limit) if exact else values <= limit
            return inside.mean(axis=1)

        return in_chunks(piece, len(limits), _CDF_DRAWS)

    def sample(
        self,
        n_samples: int = 1,
        random_state: Seed = None,
        given: Mapping[Hashable, object] | None = None,
        *,
        quasi: bool = False,
    ) -> Data:
        """Draw synthetic rows.

        Parameters
        ----------
        n_samples : int, default=1
            Number of rows.
        random_state : int, RandomState or Generator, optional
            The seed.
        given : dict, optional
            Values to hold fixed, by column name or position. Sampling is exact if the vine can
            start from these columns. Otherwise it is by importance resampling, with a warning
            if that leaves fewer effective rows than were asked for.
        quasi : bool, default=False
            Use a scrambled Sobol sequence, which covers the space more evenly than chance.

        Returns
        -------
        array or data frame of shape (n_samples, n_features)
            Rows with the columns, labels and dtypes that `fit` was given.
        """
        check_is_fitted(self)
        check_integer("n_samples", n_samples, 1)
        check_option("quasi", quasi, (True, False))
        fixed = self._encode_given({} if given is None else given)
        rows = simulate(self.model_, n_samples, as_generator(random_state), fixed, quasi)
        # Margins stored in format 1 have no bounds, and leak a trace of mass past zero.
        free = np.isin(np.arange(rows.shape[1]), list(fixed), invert=True)
        np.abs(rows, out=rows, where=free & self.never_negative_)
        return self.encoder_.decode(rows)

    def transform(self, X: TableLike) -> Array:
        """The Rosenblatt transform, under which the model's rows are independent and uniform.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows to transform.

        Returns
        -------
        ndarray of shape (n_rows, n_features)
            Each column's conditional distribution function. A discrete value gives the middle of
            its step, and a missing value NaN.
        """
        matrix = self._read(X)
        return np.where(np.isnan(matrix), np.nan, self.model_.rosenblatt(matrix).mean(axis=2))

    def inverse_transform(self, X: ArrayLike) -> Data:
        """The inverse of `transform`.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            Points on the unit cube.

        Returns
        -------
        array or data frame of shape (n_rows, n_features)
            Rows with the columns, labels and dtypes that `fit` was given.
        """
        check_is_fitted(self)
        levels = unit_scores(X, self.n_features_in_, allow_nan=True, name="X")
        return self.encoder_.decode(self.model_.inverse_rosenblatt(levels))

    def summary(self) -> str:
        """Describe the columns and the vine.

        Returns
        -------
        str
            Text that prints as it is at a prompt or in a notebook.
        """
        check_is_fitted(self)
        parts = [self._heading()]
        if (table := self.model_.frequencies) is not None:
            parts.append(
                f"The frequencies of {len(table.masses):,} distinct rows have the weight "
                f"{table.masses.sum():.3f}, and what follows has the rest."
            )
        for number, component in enumerate(self.model_.components):
            if self.n_components_ > 1:
                share = self.weights_[number]
                parts.append(f"Component {number + 1} of {self.n_components_}, weight {share:.3f}")
            parts.append(self._columns_table(margin=[m.describe() for m in component.margins]))
            parts.append(component.vine.summary())
        return Summary("\n\n".join(parts))

    def _fit(self, given: FitArguments) -> None:
        options = self._options(Dissmann())
        check_integer("n_components", self.n_components, 1, also=["auto"])
        data = self._training(given, None)
        self.encoder_ = order_nominals(data.schema, data.matrix, data.sample.weights, np.empty(0))
        margins = self._fit_margins(data, data.matrix, fit_joint_margin)
        methods, names = self._margin_methods(data.schema), self.encoder_.names
        fitter = JointFitter(options, margins, methods, names, self.n_components, self._seed())
        self.model_ = fitter.fit(data.matrix, data.sample, margins)
        self.never_negative_ = never_negative(margins)
        self.structure_learner_ = options.learner

    def _encode_given(self, given: object) -> dict[int, float]:
        if not isinstance(given, Mapping):
            raise TypeError(f"given must be a dict from column to value; got {given!r}.")
        fixed, schema = {}, self.encoder_.schema
        for key, value in given.items():
            index = schema.index(key, "given")
            if np.ndim(value) or index in fixed:
                raise ValueError(f"given must hold a single value for column {key!r}.")
            (number,) = self.encoder_.recode(index, np.array([schema.encode_value(index, value)]))
            if np.isnan(number):
                raise ValueError(f"given has no usable value for column {key!r}; leave it out.")
            fixed[index] = number
        return fixed

    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        check_is_fitted(self)
        return self.model_.vines(None if X is None else self._read(X))

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        return {"never_negative_": (self.model_.n_columns,)}


def never_negative(margins: Sequence[Margin]) -> Array:
    """Which margins end at 0 or above."""
    return np.array([margin.quantile(np.array([-np.inf]))[0] >= 0 for margin in margins])
