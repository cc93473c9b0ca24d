"""The base of all that `fit` a table: reading it, and an all-or-nothing fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._columns import Schema, Table, check_names, declared_kinds, feature_names, read_table
from .._margins import Method, suited_to
from .._profile import Profile
from .._rows import WEIGHT_TYPES, RowCounter, WeightType
from .._utils.checks import as_generator, check_lengths, check_option, read_weights
from .._utils.doubts import warn
from .._utils.parallel import single_threaded
from .._utils.progress import progress_bar
from .._utils.typing import Array, FeatureTypes, Seed, TableLike
from .arguments import FitArguments, read_groups, totals_rows
from .blocks import read_blocks
from .dataset import Dataset
from .encoder import Encoder
from .margins import for_column
from .profiles import read_feature_bounds, warn_of_far_values
from .reading import distinct_rows, for_regression, with_kinds, without_constants


class TableEstimator(BaseEstimator, ABC):
    """Reads the user's table into a `Dataset`, and new rows in the same way."""

    feature_types: FeatureTypes
    weight_type: WeightType
    random_state: Seed
    encoder_: Encoder
    n_effective_: float
    # A constant column says nothing about a target, but it is part of a joint distribution.
    _keeps_constants = False
    # What `fit` took the rows to be worth, in words.
    _evidence_: str
    # Groups that are routed to a splitter must not be refused here for want of a request.
    __metadata_request__fit: ClassVar = {"groups": True}

    def fit(
        self,
        X: TableLike,
        y: ArrayLike | None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model. If that fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Columns of numbers, text or categories, with missing values allowed.
        y : array-like of shape (n_rows,)
            The target. A regressor's may be `censored`.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts; see `weight_type`.
        groups : array-like of shape (n_rows,), optional
            Labels, such as a subject's, of rows that are not independent. They count for
            less in relations between groups, and share a fold unless `cv` says otherwise.

        Returns
        -------
        self
            The fitted estimator.
        """
        trial = object.__new__(type(self))
        trial.__dict__ = {k: v for k, v in vars(self).items() if not k.endswith("_")}
        with single_threaded(), progress_bar(getattr(self, "verbose", 0)):
            trial._fit(FitArguments(X, y, sample_weight, groups).without_empty_rows(read_table(X)))
        self.__dict__ = trial.__dict__
        return self

    @property
    def feature_types_(self) -> dict[str, str]:
        """The kind of each column, by name."""
        check_is_fitted(self)
        return {column.name: column.kind for column in self.encoder_.schema.columns}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        # As in histogram boosting, `categorical` stays off: it marks estimators of codes alone.
        tags.input_tags.allow_nan = True
        return tags

    @abstractmethod
    def _fit(self, given: FitArguments) -> None:
        """Set the fitted attributes."""

    def _dataset(
        self, given: FitArguments, y: Array | None, y_may_be_total: bool = False
    ) -> Dataset:
        """Read the table, with the target as numbers, and count its rows."""
        check_option("weight_type", self.weight_type, WEIGHT_TYPES)
        table = read_table(given.X)
        self.n_features_in_ = table.n_columns
        if names := feature_names(given.X):
            self.feature_names_in_ = np.array(names, dtype=object)
        target = np.zeros(table.n_rows) if y is None else y
        check_lengths(table.n_rows, len(target))
        weights = read_weights(given.sample_weight, table.n_rows)
        groups, kept = read_groups(given.groups, table.n_rows), np.flatnonzero(weights)
        declared = declared_kinds(self.feature_types, table)
        numbers = _undeclared_numbers(_rows_of(table, kept), declared)
        numbers |= _by_name(target[kept]) if y_may_be_total else {}
        kept = np.delete(kept, totals_rows(numbers, kept))
        blocks = read_blocks(getattr(self, "cv", None), given, target, is_classifier(self))
        units = (None if codes is None else codes[kept] for codes in (groups, blocks))
        counter = RowCounter(weights[kept], self.weight_type, *units)
        data = distinct_rows(
            _rows_of(table, kept), target[kept], is_classifier(self), counter, self.feature_types
        )
        data = with_kinds(
            replace(data, positions=kept[data.positions], seed=self._seed()), declared
        )
        self.n_effective_, self._evidence_ = data.sample.size, data.describe(counter.weights)
        return data if self._keeps_constants else without_constants(data)

    def _for_regression(self, data: Dataset) -> Dataset:
        """The rows, which have their target, with folds, encoded levels and the profiles."""
        data = for_regression(data)
        self.encoder_, profiles = data.encoder, self._profiles(data, continuous=data.level_means)
        self._warn_of_far_values(data, profiles)
        return replace(data, profiles=profiles, methods=self._margin_methods(data.schema))

    def _margin_methods(self, schema: Schema) -> list[Method]:
        """The method for each column's margin."""
        return ["auto"] * len(schema.columns)

    def _profiles(
        self, data: Dataset, continuous: Collection[int] = (), feature_bounds: object = None
    ) -> list[Profile]:
        """Each encoded column's profile. The `continuous` are so whatever their kind."""
        bounds = read_feature_bounds(feature_bounds, data.schema, data.matrix)
        methods, profiles = self._margin_methods(data.schema), []
        for index, (column, x) in enumerate(zip(data.schema.columns, data.matrix.T, strict=True)):
            discrete = column.kind != "continuous" and index not in continuous
            profile = Profile(data.distinct(x), discrete, bounds.get(index), column.levels is None)
            profiles.append(for_column(column.name, suited_to, profile, methods[index]))
        return profiles

    def _warn_of_far_values(self, data: Dataset, profiles: Sequence[Profile]) -> None:
        declared = [data.schema.index(key, "feature_types") for key in self.feature_types or ()]
        for index, (column, x) in enumerate(zip(data.schema.columns, data.matrix.T, strict=True)):
            if index not in declared:
                cure = f"pass feature_types={{{column.name!r}: {column.kind!r}}}"
                warn_of_far_values(column.subject, profiles[index], x, data.positions, cure)

    def _seed(self) -> int:
        return int(
            as_generator(0 if self.random_state is None else self.random_state).integers(2**31)
        )

    def _read(self, X: TableLike) -> Array:
        """The numbers of a table like the one seen in `fit`."""
        check_is_fitted(self)
        table = read_table(X)
        self._check_columns(table, feature_names(X))
        return self.encoder_.encode(table, keep_constants=self._keeps_constants)

    def _check_columns(self, table: Table, names: list[str] | None) -> None:
        """Compare the columns with those of `fit`, in the words of scikit-learn's `validate_data`.

        That function checks no names but text, and its older releases cannot read newer frames.
        """
        name, schema = type(self).__name__, self.encoder_.schema
        fitted = list(getattr(self, "feature_names_in_", ()))
        if names and not fitted:
            warn(f"X has feature names, but {name} was fitted without feature names", UserWarning)
        elif fitted and not names:
            warn(
                f"X does not have valid feature names, but {name} was fitted with feature names",
                UserWarning,
            )
        renamed = self.encoder_.names != list(map(str, table.names))
        if fitted and names:
            check_names(fitted, names)
        elif renamed and "numpy" not in (schema.container, table.container):
            check_names(schema.names, table.labels)
        if table.n_columns != self.n_features_in_:
            raise ValueError(
                f"X has {table.n_columns} features, but {name} is expecting {self.n_features_in_} "
                "features as input."
            )


def read_rows(model: TableEstimator, X: TableLike) -> Array:
    """The rows as the numbers that a fitted estimator's model takes."""
    return model._read(X)


def _rows_of(table: Table, rows: Array) -> Table:
    return table.take(rows) if len(rows) < table.n_rows else table


def _by_name(targets: Array) -> dict[str, Array]:
    if targets.ndim == 1:
        return {"the target": targets}
    return {f"target {index}": column for index, column in enumerate(targets.T)}


def _undeclared_numbers(table: Table, declared: Collection[int]) -> dict[str, Array]:
    columns = enumerate(zip(table.names, table.columns(), strict=True))
    return {
        f"column {name!r}": raw.values.astype(float)
        for index, (name, raw) in columns
        if index not in declared and raw.values.dtype.kind in "iuf" and not raw.clock
    }
