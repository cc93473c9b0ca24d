"""The density estimator."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import DensityMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._columns import Data, Given, read_mask
from .._core.unit_cube import unit_scores
from .._data.arguments import FitArguments
from .._model.density.simulation import joint_cdf
from .._rows import WeightType
from .._stored import stored
from .._synthetic import Synthesizer, draws_for_each, draws_where
from .._utils.checks import as_generator, check_integer, check_option, check_weights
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
from .._vine.structure import VineStructure
from .docs import with_shared_docs
from .joint import JointEstimator
from .parameters import Count, FeatureBounds, FeatureTypes, Margins
from .summaries.density import density_quality

Where: TypeAlias = Callable[[Data], ArrayLike]


@stored("VineDensity")
@with_shared_docs
class VineDensity(OneToOneFeatureMixin, TransformerMixin, DensityMixin, JointEstimator):
    """The joint distribution of a table: margins and a vine copula, or a mixture of such.

    Parameters
    ----------
    %(structure)s
        "auto" is `Dissmann()`.
    n_components : int or "auto", default=1
        The most vines to mix, one for each cluster of the rows. "auto" chooses by the
        likelihood of held-out rows. Clusters with too few rows are merged into others.
        "auto" also pools them with a plain normal distribution; see the Notes.
    n_estimators : int, default=1
        More than 1 pools the learner's vine, or its mixture, with ``n_estimators - 1`` vines of
        all the rows on random structures. These follow `families`, `truncation` and
        `random_state`, and each takes about as long to fit as the first.
    %(feature_bounds)s
    %(shared)s

    Attributes
    ----------
    %(joint)s
    part_weights_ : dict
        The weight of every part of the model, by name: "vine" or each "component 1" and so on,
        each "random vine 1" and so on, "normal", "level effects" and "frequencies". They add up
        to 1. `vines_` and `weights_` cover only the components and then the random vines.
    never_negative_ : ndarray of shape (n_features,)
        Whether each column's draws are all at least 0.
    %(inputs)s

    Notes
    -----
    Two more parts may be mixed in: a vine in which the levels of a column, such as a subject or a
    product, shift and scale the others; and, where all columns are discrete, the rows' observed
    frequencies. ``truncation=0`` leaves both out, and no other truncation or structure does.

    The normal distribution keeps each column's point masses and bounds. It is left out if
    `families` lacks "gaussian", `margins` is set, `structure` is a `VineStructure`, or an integer
    `truncation` drops a tree; and with over 60 columns, or under three rows for each.

    References
    ----------
    * Dissmann, Brechmann, Czado and Kurowicka (2013). Selecting and estimating regular vine copulae
      and application to financial returns. Computational Statistics & Data Analysis 59.
    * Chang (2019). Vine copulas: dependence structure learning, diagnostics, and applications to
      regression analysis. PhD thesis, University of British Columbia, section 2.1.1 for discrete
      columns. Mixtures, and the integration of missing values, are our own.
    * Vatter and Nagler (2026), arXiv 2510.20035, for pools of vines on random structures.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineDensity
    >>> model = VineDensity().fit(load_iris().data)
    >>> model.sample(3, random_state=0, given={2: 5.5})[:, 2].tolist()
    [5.5, 5.5, 5.5]
    """

    def __init__(
        self,
        structure: Structure = "auto",
        *,
        n_components: Count = 1,
        n_estimators: int = 1,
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
        self.structure = structure
        self.n_components = n_components
        self.n_estimators = n_estimators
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

    @property
    def never_negative_(self) -> Array:
        """Whether each column's draws are all at least 0."""
        check_is_fitted(self)
        margins = self.model_.components[0].margins
        least = np.array([margin.quantile(np.array([-np.inf]))[0] for margin in margins])
        # The margins of format 1 have no bounds, so there the rules keep the sign.
        for column, resolution in enumerate(self.rules_.resolutions):
            if resolution is not None:
                least[column] = np.fmax(least[column], resolution.limits[0])
        return least >= 0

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
        scores = np.empty(len(matrix))
        for model, rows in self._models_for(X, matrix):
            scores[rows] = model.log_density(matrix[rows])
        return scores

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
        limits = self._read(X)
        nominal = [column.kind == "nominal" for column in self.encoder_.schema.columns]
        return joint_cdf(self.model_, limits, nominal)

    def sample(
        self,
        n_samples: int = 1,
        random_state: Seed = None,
        given: Mapping[Hashable, object] | TableLike | None = None,
        *,
        where: Where | None = None,
        keep_missing: bool = False,
        quasi: bool = False,
    ) -> Data:
        """Draw synthetic rows.

        They keep each column's step, heaping and hard ends, the levels that follow from other
        levels, and the sums and products that the training rows nearly keep to.

        Parameters
        ----------
        n_samples : int, default=1
            Number of rows. Leave it out if `given` is a table.
        random_state : int, RandomState or Generator, optional
            The seed.
        given : dict, data frame or array, optional
            A dict holds values to fix in all rows, by column name or position. Sampling is exact
            if the vine can start from these columns. Otherwise it is by importance resampling,
            with a warning if that leaves fewer effective rows than were asked for.

            A table gets one draw for each of its rows, with that row's known values fixed. A data
            frame may have any of the columns, and keeps its index. An array must have them all.
        where : callable, optional
            Takes a table of draws, and returns True for each row to keep. The others are drawn
            again. A rule that too few draws meet raises a ValueError.
        keep_missing : bool, default=False
            Leave values missing as the training table did, given the rest of the row.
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
        check_option("keep_missing", keep_missing, (True, False))
        if where is not None and not callable(where):
            raise TypeError(
                "where must be a function from a table to a mask, such as "
                f"lambda rows: rows['age'] >= 18; got {where!r}."
            )
        missingness = self.rules_.missingness if keep_missing else None
        if keep_missing and missingness is None:
            raise ValueError(
                "keep_missing needs a record of the missing values, which an older model or a "
                "class's density lacks. Fit a VineDensity to the rows."
            )
        source = Synthesizer(self.model_, self.rules_, as_generator(random_state), missingness)
        if given is None or isinstance(given, Mapping):
            return self._sample_alike(source, n_samples, given or {}, where, quasi)
        if quasi:
            raise ValueError("quasi needs the same values fixed in all rows: give a dict.")
        return self._sample_each(source, n_samples, Given.read(self.encoder_.schema, given), where)

    def transform(self, X: TableLike) -> Array:
        """The Rosenblatt transform, under which the model's rows are independent and uniform.

        It is that of the whole density, which `sample` draws from before it rounds and repairs.
        Level effects put their columns first. A vine that cannot follow that order is approximated
        by a normal mixture of its scores, and the transform is then approximate in that vine's
        share. A model stored by an earlier release keeps its transform without level effects.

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

    def _fit(self, given: FitArguments) -> None:
        check_integer("n_estimators", self.n_estimators, 1)
        data = self._joint_training(given)
        fitter = replace(
            self._fitter(data),
            n_estimators=int(self.n_estimators),
            tries_normal=self.n_components == "auto"
            and not isinstance(self.structure, VineStructure),
        )
        self._warn_of_far_values(data, fitter.profiles)
        filled = self._fit_model(data, fitter, self._incomplete_columns(data, given.X).tolist())
        self._quality_ = density_quality(self.model_, fitter.pooled, filled, data.sample)

    def _sample_alike(
        self,
        source: Synthesizer,
        n_samples: int,
        given: Mapping[Hashable, object],
        where: Where | None,
        quasi: bool,
    ) -> Data:
        """Rows that all have the same values fixed, or none."""
        known, decode = self._encode_given(given), self.encoder_.decode
        if where is None:
            return decode(source.alike(known, n_samples, quasi))

        def attempt(size: int) -> tuple[Array, Array]:
            rows = source.alike(known, size, quasi)
            return rows, read_mask(where(decode(rows)), size)

        return decode(draws_where(attempt, n_samples))

    def _sample_each(
        self, source: Synthesizer, n_samples: int, given: Given, where: Where | None
    ) -> Data:
        """One draw for each given row."""
        encoder, every = self.encoder_, np.arange(given.table.n_rows)
        if n_samples not in (1, len(every)):
            raise ValueError(
                f"n_samples is {n_samples}, but one row is drawn for each of the {len(every)} rows "
                "of given. Leave n_samples out and, for more draws, repeat the rows."
            )
        known = np.column_stack([encoder.recode(k, x) for k, x in enumerate(given.encode().T)])
        if where is None:
            return given.decode(encoder.codes(source.each(known)), every)

        def attempt(rows: Array) -> tuple[Array, Array]:
            drawn = encoder.codes(source.each(known[rows]))
            return drawn, read_mask(where(given.decode(drawn, rows)), len(rows))

        return given.decode(draws_for_each(attempt, len(every)), every)

    def _encode_given(self, given: Mapping[Hashable, object]) -> Array:
        """A row with the given values, and NaN elsewhere."""
        row, schema = np.full(self.n_features_in_, np.nan), self.encoder_.schema
        for key, value in given.items():
            index = schema.index(key, "given")
            if np.asarray(value, dtype=object).ndim or not np.isnan(row[index]):
                raise ValueError(f"given must hold a single value for column {key!r}.")
            row[[index]] = self.encoder_.recode(
                index, np.array([schema.encode_value(index, value)])
            )
            if np.isnan(row[index]):
                raise ValueError(f"given has no usable value for column {key!r}; leave it out.")
        return row
