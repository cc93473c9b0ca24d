"""What the estimators share: parameters, reading tables, and an all-or-nothing fit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._columns import Schema, merge_duplicates, read_table
from .._margins import Margin, fit_margin
from .._pair.selection import PairSelector
from .._utils.checks import as_generator, check_lengths, check_option, check_weights
from .._utils.parallel import run_all, single_threaded
from .._utils.text import table
from .._utils.typing import Array
from .._vine.copula import TitledVine
from .._vine.learner import StructureLearner
from .._vine.options import Options
from .encoder import Encoder


@dataclass
class Training:
    """The distinct rows of positive weight, in an order that does not depend on the user's."""

    schema: Schema
    matrix: Array
    y: Array
    weights: Array
    seed: int


class VineEstimator(BaseEstimator, ABC):
    """The base of the estimators."""

    structure: Any
    families: Any
    criterion: Any
    truncation: Any
    estimation: Any
    independence_level: Any
    nonconstant: Any
    margins: Any
    feature_types: Any
    n_jobs: Any
    random_state: Any
    verbose: Any
    encoder_: Encoder
    model_: Any
    # A constant column says nothing about a target, but it is part of a joint distribution.
    _keeps_constants = False

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model. If that fails or is interrupted, the estimator stays as it was.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            Columns of numbers, text or categories, with missing values allowed.
        y : array-like of shape (n_rows,)
            The target.
        sample_weight : array-like of shape (n_rows,), optional
            Whole numbers count rows; other weights are relative.

        Returns
        -------
        self
            The fitted estimator.
        """
        trial = object.__new__(type(self))
        trial.__dict__ = {k: v for k, v in vars(self).items() if not k.endswith("_")}
        with single_threaded():
            trial._fit(X, y, sample_weight)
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
    def _fit(self, X: Any, y: Any, sample_weight: Any) -> None:
        """Set the fitted attributes."""

    @abstractmethod
    def _vines(self, X: Any, y: Any) -> list[TitledVine]:
        """The model's vines, with the cells of raw data if `X` is given."""

    @abstractmethod
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the estimator's own fitted arrays, by name."""

    def _check_state(self) -> None:
        """Refuse fitted attributes, read from a file, that do not belong together."""
        if not any(name.endswith("_") for name in vars(self)):
            return
        n_columns, shapes = len(self.encoder_.schema.columns), self._shapes()
        if hasattr(self, "feature_names_in_"):
            shapes["feature_names_in_"] = (n_columns,)
        if not n_columns == self.model_.n_columns == self.n_features_in_:
            raise ValueError("its parts disagree on the number of columns")
        for name, shape in shapes.items():
            if getattr(self, name).shape != shape:
                raise ValueError(f"its {name} does not fit the model")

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

    def _training(self, X: Any, y: Array | None, sample_weight: Any) -> Training:
        """Read the table. Merging repeated rows makes weights equal repeats, and stops leaks."""
        rng = as_generator(0 if self.random_state is None else self.random_state)
        data = read_table(X)
        validate_data(self, X, skip_check_array=True)
        if y is not None:
            check_lengths(data.n_rows, len(y))
        weights = check_weights(sample_weight, data.n_rows)
        target = np.zeros(data.n_rows) if y is None else y
        if not weights.all():
            data, target, weights = (
                data.take(weights > 0),
                target[weights > 0],
                weights[weights > 0],
            )
        schema = Schema.infer(data, weights, self.feature_types)
        matrix = schema.encode(data)
        if not self._keeps_constants:
            matrix[:, [column.kind == "constant" for column in schema.columns]] = np.nan
        rows, weights = merge_duplicates(np.column_stack([matrix, target]), weights)
        rows = np.asfortranarray(rows)
        return Training(schema, rows[:, :-1], rows[:, -1], weights, int(rng.integers(2**31)))

    def _margin_methods(self, schema: Schema) -> list[Any]:
        """What `margins` asks for, column by column. One method is for the continuous ones."""
        if not isinstance(self.margins, Mapping):
            if self.margins is None or isinstance(self.margins, str | Real):
                check_option("margins", self.margins, ("auto", "kde", "empirical"))
            return [self.margins if c.kind == "continuous" else "auto" for c in schema.columns]
        chosen = {schema.index(key, "margins"): method for key, method in self.margins.items()}
        return [chosen.get(index, "auto") for index in range(len(schema.columns))]

    def _fit_margins(
        self, data: Training, continuous: list[int] | None = None
    ) -> tuple[Margin, ...]:
        methods = self._margin_methods(data.schema)
        tasks = [
            (
                column.name,
                x,
                data.weights,
                column.kind != "continuous" and i not in (continuous or ()),
                methods[i],
            )
            for i, (column, x) in enumerate(zip(data.schema.columns, data.matrix.T, strict=True))
        ]
        return tuple(run_all(_column_margin, tasks, self.n_jobs))

    def _read(self, X: Any) -> Array:
        """The numbers of a table like the one seen in `fit`."""
        check_is_fitted(self)
        data = read_table(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        return self.encoder_.encode(data, keep_constants=self._keeps_constants)

    def _columns_table(self, **more: Any) -> str:
        """A table of the columns' names and kinds, and further entries for each."""
        columns = self.encoder_.schema.columns
        rows = zip(
            (c.name for c in columns), (c.kind for c in columns), *more.values(), strict=True
        )
        return table(["column", "kind", *more], rows)


def _column_margin(name: str, x: Array, weights: Array, discrete: bool, method: Any) -> Margin:
    try:
        return fit_margin(x, weights, discrete=discrete, method=method)
    except (TypeError, ValueError) as error:
        raise type(error)(f"margins, for column {name!r}: {error}") from None
