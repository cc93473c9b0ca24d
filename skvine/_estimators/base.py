"""What the estimators share: parameters, reading tables, and an all-or-nothing fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import ClassVar, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_classifier
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._columns import Schema, Table, check_names, declared_kinds, feature_names, read_table
from .._data.arguments import FitArguments, read_groups, totals_rows
from .._data.encoder import Encoder
from .._data.profiles import read_feature_bounds, warn_of_far_values
from .._data.training import Training
from .._margins import Margin, MarginChoice, Method, read_method, suited_to
from .._pair.criteria import parameter_cost
from .._pair.selection import PairSelector
from .._profile import Profile
from .._rows import WEIGHT_TYPES, RowCounter, WeightType
from .._utils.checks import as_generator, check_lengths, check_option, read_weights
from .._utils.doubts import warn
from .._utils.parallel import run_all, single_threaded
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
from .._vine.copula import TitledVine
from .._vine.learner import StructureLearner
from .._vine.options import Options, Structure
from .parameters import FeatureTypes, Margins

_Result = TypeVar("_Result")


class Model(Protocol):
    """The fitted model behind an estimator."""

    @property
    def n_columns(self) -> int: ...


class VineEstimator(BaseEstimator, ABC):
    """The base of the estimators."""

    structure: Structure
    families: Families
    criterion: Criterion
    truncation: Truncation
    estimation: Estimation
    independence_level: float | None
    nonconstant: Nonconstant
    margins: Margins
    feature_types: FeatureTypes
    weight_type: WeightType
    n_jobs: int | None
    random_state: Seed
    verbose: int
    encoder_: Encoder
    model_: Model
    n_effective_: float
    # A constant column says nothing about a target, but it is part of a joint distribution.
    _keeps_constants = False
    # What `fit` took the rows to be worth, and how well they fit, in words.
    _evidence_: str
    _quality_: str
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
            Labels, such as a subject's, of rows that are not independent. They share a fold in
            every cross-fit, and count for less in relations between groups.

        Returns
        -------
        self
            The fitted estimator.
        """
        trial = object.__new__(type(self))
        trial.__dict__ = {k: v for k, v in vars(self).items() if not k.endswith("_")}
        with single_threaded():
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

    @abstractmethod
    def _vines(self, X: TableLike | None, y: ArrayLike | None) -> list[TitledVine]:
        """The model's vines, with the intervals of raw data if `X` is given."""

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the estimator's own fitted arrays, by name."""
        return {}

    def _options(self, default: StructureLearner) -> Options:
        selector = PairSelector.checked(
            self.families,
            self.criterion,
            self.estimation,
            self.independence_level,
            self.nonconstant,
        )
        return Options.checked(
            self.structure, default, selector, self.truncation, self.n_jobs, self.verbose
        )

    def _training(
        self, given: FitArguments, y: Array | None, y_may_be_total: bool = False
    ) -> Training:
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
        counter = RowCounter(
            weights[kept], self.weight_type, None if groups is None else groups[kept]
        )
        data = Training.read(
            _rows_of(table, kept), target[kept], is_classifier(self), counter, self.feature_types
        )
        data = replace(data, positions=kept[data.positions]).with_kinds(declared)
        self.n_effective_, self._evidence_ = data.sample.size, data.describe(counter.weights)
        return data if self._keeps_constants else data.without_constants()

    def _profiles(
        self, data: Training, continuous: Collection[int] = (), feature_bounds: object = None
    ) -> list[Profile]:
        """Each encoded column's profile. The `continuous` are so whatever their kind."""
        bounds = read_feature_bounds(feature_bounds, data.schema, data.matrix)
        methods, profiles = self._margin_methods(data.schema), []
        for index, (column, x) in enumerate(zip(data.schema.columns, data.matrix.T, strict=True)):
            discrete = column.kind != "continuous" and index not in continuous
            profile = Profile(data.distinct(x), discrete, bounds.get(index), column.levels is None)
            profiles.append(_for_column(column.name, suited_to, profile, methods[index]))
        return profiles

    def _warn_of_far_values(self, data: Training, profiles: Sequence[Profile]) -> None:
        declared = [data.schema.index(key, "feature_types") for key in self.feature_types or ()]
        for index, (column, x) in enumerate(zip(data.schema.columns, data.matrix.T, strict=True)):
            if index not in declared:
                cure = f"pass feature_types={{{column.name!r}: {column.kind!r}}}"
                warn_of_far_values(column.subject, profiles[index], x, data.positions, cure)

    def _seed(self) -> int:
        return int(
            as_generator(0 if self.random_state is None else self.random_state).integers(2**31)
        )

    def _method(self, choice: MarginChoice) -> Method:
        return read_method(choice, partial(parameter_cost, self.criterion))

    def _margin_methods(self, schema: Schema) -> list[Method]:
        """What `margins` asks for, column by column. One method is for the continuous ones."""
        if not isinstance(self.margins, Mapping):
            if self.margins is None or isinstance(self.margins, str | Real):
                check_option("margins", self.margins, ("auto", "kde", "empirical"))
            method = self._method(self.margins)
            return [method if c.kind == "continuous" else "auto" for c in schema.columns]
        chosen = {schema.index(key, "margins"): method for key, method in self.margins.items()}
        return [self._method(chosen.get(index, "auto")) for index in range(len(schema.columns))]

    def _fit_margins(
        self,
        schema: Schema,
        profiles: Sequence[Profile],
        fit: Callable[..., Margin],
        *more: Iterable[object],
    ) -> tuple[Margin, ...]:
        """Call `fit` with each column's profile, its method, and its item of each of `more`."""
        parts = zip(schema.columns, profiles, self._margin_methods(schema), *more, strict=True)
        tasks = [(column.name, fit, *arguments) for column, *arguments in parts]
        return tuple(run_all(_for_column, tasks, self.n_jobs))

    def _described(self, margins: Sequence[Margin]) -> dict[str, str]:
        columns = zip(self.encoder_.schema.columns, margins, strict=True)
        return {column.name: margin.describe() for column, margin in columns}

    def _heading(self) -> str:
        """The first lines of a summary."""
        return "\n".join(filter(None, [type(self).__name__, self._evidence_, self._quality_]))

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
        own, schema = type(self).__name__, self.encoder_.schema
        fitted = list(getattr(self, "feature_names_in_", ()))
        if names and not fitted:
            warn(f"X has feature names, but {own} was fitted without feature names", UserWarning)
        elif fitted and not names:
            warn(
                f"X does not have valid feature names, but {own} was fitted with feature names",
                UserWarning,
            )
        renamed = self.encoder_.names != list(map(str, table.names))
        if fitted and names:
            check_names(fitted, names)
        elif renamed and "numpy" not in (schema.container, table.container):
            check_names(schema.names, table.labels)
        if table.n_columns != self.n_features_in_:
            raise ValueError(
                f"X has {table.n_columns} features, but {own} is expecting {self.n_features_in_} "
                "features as input."
            )


def check_state(estimator: VineEstimator) -> None:
    """Refuse fitted attributes, read from a file, that do not belong together."""
    if not any(name.endswith("_") for name in vars(estimator)):
        return
    n_columns, shapes = len(estimator.encoder_.schema.columns), estimator._shapes()
    if hasattr(estimator, "feature_names_in_"):
        shapes["feature_names_in_"] = (n_columns,)
    if not n_columns == estimator.model_.n_columns == estimator.n_features_in_:
        raise ValueError("its parts disagree on the number of columns")
    for name, shape in shapes.items():
        if getattr(estimator, name).shape != shape:
            raise ValueError(f"its {name} does not fit the model")


def _rows_of(table: Table, rows: Array) -> Table:
    return table.take(rows) if len(rows) < table.n_rows else table


def _by_name(targets: Array) -> dict[str, Array]:
    if targets.ndim == 1:
        return {"the target": targets}
    return {f"target {index}": own for index, own in enumerate(targets.T)}


def _undeclared_numbers(table: Table, declared: Collection[int]) -> dict[str, Array]:
    columns = enumerate(zip(table.names, table.columns(), strict=True))
    return {
        f"column {name!r}": raw.values.astype(float)
        for index, (name, raw) in columns
        if index not in declared and raw.values.dtype.kind in "iuf" and not raw.clock
    }


def _for_column(name: str, function: Callable[..., _Result], *arguments: object) -> _Result:
    try:
        return function(*arguments)
    except (TypeError, ValueError) as error:
        raise type(error)(f"margins, for column {name!r}: {error}") from None
