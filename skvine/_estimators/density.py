"""The density estimator."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import DensityMixin, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._columns import Data, Given, read_mask
from .._core.unit_cube import unit_scores
from .._data.arguments import FitArguments
from .._model.density.scenarios import chances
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
from .._vine.given import Ends, read_columns
from .._vine.options import Structure
from .._vine.scenarios import MOST_DRAWS, warn_if_rough
from .._vine.structure import VineStructure
from .conditions import read_conditions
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
    conditioning : list of str or int, optional
        Columns that every vine starts from, by name or position, so that `sample` is exact given
        their values.
    rotations : bool, default=True
        Whether the families of pair copulas may be rotated.
    %(feature_bounds)s
    %(shared)s

    Attributes
    ----------
    %(joint)s
    marginals_ : dict of Marginal
        Each column's distribution under the vines, by name, with its parameters.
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
        conditioning: Sequence[Hashable] | None = None,
        rotations: bool = True,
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
        self.conditioning = conditioning
        self.rotations = rotations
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
        """The probability that no column exceeds a row's value.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The upper limits. A missing value sets none. A nominal column has no order, so there
            the event is that it equals the value.

        Returns
        -------
        ndarray of shape (n_rows,)
            The probabilities, as precise as those of `probability`. The same row always gives the
            same value.
        """
        limits = Ends.of_values(self._read(X))
        nominal = [column.kind == "nominal" for column in self.encoder_.schema.columns]
        return chances(self.model_, Ends(np.where(nominal, limits.low, -np.inf), limits.high))[0]

    def probability(
        self,
        event: Mapping[Hashable, object],
        *,
        n_samples: int = MOST_DRAWS,
        random_state: Seed = 0,
    ) -> float | Array:
        """The chance that some columns all lie in their ranges, however rare that is.

        Its standard error is about 1% of the chance, or of 1 minus the chance if that is small;
        above 5% there is a warning. For one column it is exact, and for two that a vine joins
        directly, unless there are level effects.

        Parameters
        ----------
        event : dict
            A range ``(low, high)`` by column name or position. Both ends are included, and None
            or an infinity leaves one open. A discrete column may have one value instead. Arrays in
            place of numbers hold several events.
        n_samples : int, default=16384
            The most draws for an event. More than the default also lower the error aimed at.
        random_state : int, RandomState or Generator, default=0
            The seed.

        Returns
        -------
        float or ndarray of shape (n_events,)
            The probability, or one for each event if `event` holds arrays.
        """
        check_is_fitted(self)
        check_integer("n_samples", n_samples, 1)
        ends = read_conditions("event", event, self.encoder_)
        margins = self.model_.components[0].margins
        for name, margin, x in zip(self.encoder_.names, margins, ends.values.T, strict=True):
            if not len(margin.atoms) and not np.isnan(x).all():
                raise ValueError(
                    f"event has a single value for the continuous column {name!r}, which has no "
                    "probability. Give a range as a tuple (low, high)."
                )
        seed = int(as_generator(random_state).integers(2**62))
        found, errors = chances(self.model_, ends, seed, n_samples)
        warn_if_rough(found, errors)
        cells = (c for v in event.values() for c in (v if isinstance(v, tuple) else [v]))
        return found if any(np.asarray(cell).ndim for cell in cells) else float(found[0])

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
            A dict holds conditions by column name or position: a value, or a range as a tuple
            ``(low, high)`` with None for an open end. Arrays in their place hold one scenario for
            each row. Draws are exact given one column, and given the values of columns that the
            vines can start from; see `conditioning`. Otherwise they are resampled by importance,
            with a warning if fewer are effective than were asked for.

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
        table = None
        if given is None or isinstance(given, Mapping):
            ends = read_conditions("given", given or {}, self.encoder_)
            if len(ends.low) == 1:
                return self._sample_alike(source, n_samples, ends, where, quasi)
            ends.n_rows(n_samples)
        else:
            table = Given.read(self.encoder_.schema, given)
            ends = self._table_conditions(table, n_samples)
        if quasi:
            raise ValueError("quasi needs the same conditions in all rows: give a dict of those.")
        return self._sample_each(source, ends, table, where)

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
        check_option("rotations", self.rotations, (True, False))
        fitter = fitter.with_options(
            conditioning=read_columns(self.conditioning, data.schema.index),
            selector=replace(fitter.options.selector, rotations=bool(self.rotations)),
        )
        self._warn_of_far_values(data, fitter.profiles)
        filled = self._fit_model(data, fitter, self._incomplete_columns(data, given.X).tolist())
        self._quality_ = density_quality(self.model_, fitter.pooled, filled, data.sample)

    def _sample_alike(
        self, source: Synthesizer, n_samples: int, ends: Ends, where: Where | None, quasi: bool
    ) -> Data:
        """Rows that all have the same conditions, or none."""
        decode = self.encoder_.decode
        if where is None:
            return decode(source.draw(ends, n_samples, quasi))

        def attempt(size: int) -> tuple[Array, Array]:
            rows = source.draw(ends, size, quasi)
            return rows, read_mask(where(decode(rows)), size)

        return decode(draws_where(attempt, n_samples))

    def _sample_each(
        self, source: Synthesizer, ends: Ends, table: Given | None, where: Where | None
    ) -> Data:
        """One draw for each scenario. Those of a `table` keep its index."""
        every = np.arange(len(ends.low))

        def decode(drawn: Array, rows: Array) -> Data:
            codes = self.encoder_.codes(drawn)
            return table.decode(codes, rows) if table else self.encoder_.schema.decode(codes)

        if where is None:
            return decode(source.draw(ends), every)

        def attempt(rows: Array) -> tuple[Array, Array]:
            drawn = source.draw(ends.take(rows))
            return drawn, read_mask(where(decode(drawn, rows)), len(rows))

        return decode(draws_for_each(attempt, len(every)), every)

    def _table_conditions(self, table: Given, n_samples: int) -> Ends:
        if n_samples not in (1, size := table.table.n_rows):
            raise ValueError(
                f"n_samples is {n_samples}, but one row is drawn for each of the {size} rows "
                "of given. Leave n_samples out and, for more draws, repeat the rows."
            )
        columns = (self.encoder_.recode(k, x) for k, x in enumerate(table.encode().T))
        return Ends.of_values(np.column_stack(list(columns)))
