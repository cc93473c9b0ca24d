"""The imputer."""

from __future__ import annotations

import zlib
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags

from .._columns import Data, convert, is_missing, read_table
from .._data.arguments import FitArguments
from .._model.density.completion import Centre, central_values
from .._model.density.simulation import draw_missing
from .._rows import WeightType
from .._stored import stored
from .._synthetic.fit_error import FitError
from .._utils.checks import as_generator, check_integer, check_option
from .._utils.doubts import warn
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
from .parameters import Count, FeatureBounds, FeatureTypes, Margins

_STRATEGIES = ("median", "mean", "sample")
_INDICATOR = "missingindicator_"


@stored("VineImputer")
@with_shared_docs
class VineImputer(OneToOneFeatureMixin, TransformerMixin, JointEstimator):
    """Fill a mixed table's missing values from its joint distribution, given the rest of each row.

    Parameters
    ----------
    strategy : {"median", "mean", "sample"}, default="median"
        What a missing value gets of its distribution. Categories get the likeliest level or a draw.
        Medians and draws keep the column's step; means of floats are not rounded.
    add_indicator : bool, default=False
        Append a column for each one that was incomplete in `fit`, which says where it was missing.
    %(structure)s
        "auto" is `Dissmann()`.
    n_components : int or "auto", default="auto"
        The most vines to mix, one for each cluster of the rows. "auto" blends such a mixture with a
        single vine, which is steadier than choosing between them. That vine has level effects, as
        in `VineDensity`, if any column's levels shift the others.
    %(feature_bounds)s
    %(shared)s

    Attributes
    ----------
    indicator_features_ : ndarray of int
        Positions of the columns that get an indicator.
    %(joint)s
    %(inputs)s

    References
    ----------
    * Rubin (1987). Multiple Imputation for Nonresponse in Surveys. Wiley. For values that are
      missing at random, and for pooling the results of `sample`. The method of drawing is our own.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.datasets import load_iris
    >>> from skvine import VineImputer
    >>> imputer = VineImputer().fit(load_iris().data)
    >>> imputer.transform([[5.0, 3.4, 1.5, np.nan]]).tolist()
    [[5.0, 3.4, 1.5, 0.2]]
    """

    indicator_features_: Array
    fit_error_: FitError | None
    # What `set_output` was told. scikit-learn keeps that too, but has no public way to read it.
    _library: str | None = None

    def __init__(
        self,
        strategy: Literal["median", "mean", "sample"] = "median",
        *,
        add_indicator: bool = False,
        structure: Structure = "auto",
        n_components: Count = "auto",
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
        self.strategy = strategy
        self.add_indicator = add_indicator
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

    def transform(self, X: TableLike) -> Data:
        """Fill the missing values.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Rows with missing values. A level not seen in `fit` stays, and says nothing.

        Returns
        -------
        array or data frame of shape (n_rows, n_features_out)
            A copy of `X`, with its index, labels and dtypes, and then any indicators. It is an
            array if `fit` was given one.
        """
        matrix = self._settled(X)
        check_option("strategy", self.strategy, _STRATEGIES)
        if self.strategy == "sample":
            return self._output(X, self._drawn(X, matrix, 1, self._generator(matrix))[0])
        columns = self.encoder_.schema.columns
        centres: list[Centre] = [self.strategy if c.levels is None else "mode" for c in columns]
        means = [k for k, c in enumerate(columns) if centres[k] == "mean" and not c.clock]
        filled = matrix.copy()
        for model, rows in self._models_for(X, matrix):
            filled[rows] = central_values(model, matrix[rows], centres)
        return self._output(X, self.rules_.repair(filled, np.isnan(matrix), None, means))

    def sample(self, X: TableLike, n_samples: int = 1, random_state: Seed = None) -> list[Data]:
        """Multiple imputations: several completed tables, each with its own draws.

        The tables differ by the error of the fit too, as Rubin's rules for pooling them need.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Rows with missing values.
        n_samples : int, default=1
            Number of tables.
        random_state : int, RandomState or Generator, optional
            The seed. By default the draws repeat for the same `X`, and differ for another.

        Returns
        -------
        list of arrays or data frames
            Tables like that of `transform`.
        """
        matrix = self._settled(X)
        check_integer("n_samples", n_samples, 1)
        rng = self._generator(matrix) if random_state is None else as_generator(random_state)
        return [self._output(X, own, "default") for own in self._drawn(X, matrix, n_samples, rng)]

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """The names of the columns that `transform` gives.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the columns of `X`. They must agree with those seen in `fit`.

        Returns
        -------
        ndarray of str
            Those names, and then ``missingindicator_`` with the name for each indicator.
        """
        names = super().get_feature_names_out(input_features)
        more = [_INDICATOR + name for name in names[self.indicator_features_]]
        return np.array([*names, *more], dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` gives. Each column keeps its dtype.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, optional
            "default" is the container of `X`. None changes nothing.

        Returns
        -------
        self
            The imputer.
        """
        if transform is not None:
            self._library = transform
        return super().set_output(transform=transform)

    def __sklearn_clone__(self) -> Self:
        return super().__sklearn_clone__().set_output(transform=self._library)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        assert tags.transformer_tags is not None
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _fit(self, given: FitArguments) -> None:
        check_option("strategy", self.strategy, _STRATEGIES)
        check_option("add_indicator", self.add_indicator, (True, False))
        data = self._joint_training(given)
        fitter = self._fitter(data)
        self._warn_of_far_values(data, fitter.profiles)
        self._fit_model(data, fitter, blend=self.n_components == "auto")
        # Scoring incomplete rows for the summary would take about as long as filling them.
        self._quality_ = ""
        self.fit_error_ = FitError.fit(fitter.pooled, data.matrix, data.sample)
        incomplete = self._incomplete_columns(data, given.X)
        self.indicator_features_ = incomplete if self.add_indicator else incomplete[:0]
        for column, raw in zip(data.schema.columns, read_table(given.X).columns(), strict=True):
            if column.kind == "ignored" and all(map(is_missing, raw.values)):
                warn(
                    f"{column.subject} has no value to learn from, so it will stay empty. Drop it."
                )

    def _settled(self, X: TableLike) -> Array:
        matrix = self._read(X)
        return self.rules_.complete(matrix)

    def _generator(self, matrix: Array) -> np.random.Generator:
        """Seeded by the rows too: batches that shared their random numbers would all err alike."""
        cells = np.where(np.isnan(matrix), np.inf, matrix + 0.0).astype("<f8")
        return np.random.default_rng([self._seed(), zlib.crc32(cells.tobytes())])

    def _drawn(
        self, X: TableLike, matrix: Array, n_tables: int, rng: np.random.Generator
    ) -> list[Array]:
        missing, size = np.isnan(matrix), max(n_tables, 2 if self.fit_error_ else 1)
        # A row's copies follow one another, so that they share its work.
        drawn = matrix.repeat(size, axis=0)
        for model, rows in self._models_for(X, matrix):
            drawn[rows.repeat(size)] = draw_missing(model, drawn[rows.repeat(size)], rng)
        if self.fit_error_ and missing.any():
            tables = [drawn[k::size].copy() for k in range(size)]
            for k in range(n_tables):
                drawn[k::size] = self.fit_error_.added(tables[k], tables[k - 1], missing, rng)
        drawn = self.rules_.repair(drawn, missing.repeat(size, axis=0), rng)
        return [drawn[k::size] for k in range(n_tables)]

    def _output(self, X: TableLike, matrix: Array, library: str | None = None) -> Data:
        """`X` with its empty cells filled from `matrix`, and indicators, as `set_output` asks."""
        table, schema = read_table(X), self.encoder_.schema
        filled = schema.fill(table, self.encoder_.codes(matrix))
        raws, columns = list(table.columns()), schema.columns
        marks = {
            _INDICATOR + columns[k].name: columns[k].is_empty(raws[k])
            for k in self.indicator_features_
        }
        filled = type(table)(filled).with_flags(marks) if marks else filled
        # scikit-learn would convert a frame through one array, and lose its dtypes.
        if (library := library or self._library or get_config()["transform_output"]) != "default":
            return convert(filled, library)
        # A frame's names would not be those of `get_feature_names_out`.
        return np.asarray(filled) if schema.container == "numpy" else filled

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        marked = self.indicator_features_
        if marked.dtype.kind != "i" or not np.isin(marked, range(self.n_features_in_)).all():
            raise ValueError("its indicator_features_ are no columns")
        if self.fit_error_ and not set(self.fit_error_.columns) <= set(range(self.n_features_in_)):
            raise ValueError("its fit_error_ does not fit the model")
        return super()._shapes() | {"indicator_features_": (marked.size,)}
