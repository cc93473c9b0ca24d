"""What the vine estimators share: the parameters of their vines and margins."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Protocol

from numpy.typing import ArrayLike

from .._columns import Schema
from .._data.margins import fit_margins
from .._data.reader import TableEstimator
from .._margins import Margin, MarginChoice, Method, read_method
from .._pair.criteria import parameter_cost
from .._pair.selection import PairSelector
from .._profile import Profile
from .._utils.checks import check_option
from .._utils.typing import (
    Criterion,
    Estimation,
    Families,
    Nonconstant,
    TableLike,
    Truncation,
)
from .._vine.copula import TitledVine
from .._vine.learner import StructureLearner
from .._vine.options import Options, Structure
from .parameters import Margins


class Model(Protocol):
    """The fitted model behind an estimator."""

    @property
    def n_columns(self) -> int: ...


class VineEstimator(TableEstimator):
    """The base of the estimators."""

    structure: Structure
    families: Families
    criterion: Criterion
    truncation: Truncation
    estimation: Estimation
    independence_level: float | None
    nonconstant: Nonconstant
    margins: Margins
    n_jobs: int | None
    verbose: int
    model_: Model
    # How well the model fits, in words.
    _quality_: str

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
        self, schema: Schema, profiles: Sequence[Profile], fit: Callable[..., Margin]
    ) -> tuple[Margin, ...]:
        """Call `fit` with each column's profile and its method."""
        return fit_margins(schema, profiles, self._margin_methods(schema), fit, self.n_jobs)

    def _described(self, margins: Sequence[Margin]) -> dict[str, str]:
        columns = zip(self.encoder_.schema.columns, margins, strict=True)
        return {column.name: margin.describe() for column, margin in columns}

    def _heading(self) -> str:
        """The first lines of a summary."""
        return "\n".join(filter(None, [type(self).__name__, self._evidence_, self._quality_]))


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
