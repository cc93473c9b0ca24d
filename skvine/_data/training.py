"""From the arguments of `fit` to distinct rows of numbers, and what each is worth."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from .._columns import Schema, Table
from .._profile import ValueCounts, has_few_values
from .._rows import RowCounter, Sample
from .._utils.doubts import warn
from .._utils.text import listed
from .._utils.typing import Array

# Counts are seldom all this large in a table that lists its cells several times.
_SURVEY_WEIGHT = 10
# Rows that shrink by more than this factor as copies may be counts after all.
_COPIED = 20


@dataclass(frozen=True)
class Training:
    """The distinct rows of positive weight, in an order that does not depend on the user's.

    `positions` says where an example of each stood in the user's table. If constant columns are
    blank in the `matrix`, `constants` has their values, and 0 for the other columns.
    """

    schema: Schema
    matrix: Array
    y: Array
    sample: Sample
    positions: Array
    constants: Array | float = 0.0

    @classmethod
    def read(
        cls, table: Table, y: Array, y_is_label: bool, counter: RowCounter, feature_types: object
    ) -> Training:
        """Type the columns and merge repeated rows, which makes whole weights equal repeats."""
        # Copies must not pass for ties, nor hide an identifier, so they are found first.
        columns, labelled = table.as_codes()
        targets = [y_is_label] * (y.size // len(y))
        counts = counter.counts(np.column_stack([*columns, y]), [*labelled, *targets])
        schema = Schema.infer(table, counts, feature_types)
        matrix = schema.encode(table)
        labelled = [*(column.kind == "nominal" for column in schema.columns), *targets]
        rows, sample = counter.count(np.column_stack([matrix, y]), labelled)
        _warn_if_ambiguous(counter, sample)
        # Adding 0 turns -0.0 into 0.0, whichever example was taken.
        return cls(schema, np.asfortranarray(matrix[rows] + 0.0), y[rows] + 0.0, sample, rows)

    def take(self, rows: Array, sample: Sample) -> Training:
        """Some of the rows, or pieces of them, with what they are worth."""
        if np.array_equal(rows, np.arange(len(self.y))):
            return replace(self, sample=sample)
        matrix = np.asfortranarray(self.matrix[rows])
        y, positions = self.y[rows], self.positions[rows]
        return replace(self, matrix=matrix, y=y, sample=sample, positions=positions)

    def without_constants(self) -> Training:
        """Blank the constant columns, which say nothing about a target."""
        constant = np.array([column.kind == "constant" for column in self.schema.columns])
        values = np.where(constant, np.fmax.reduce(self.matrix), 0)
        self.matrix[:, constant] = np.nan
        return replace(self, constants=values)

    def describe(self, weights: Array) -> str:
        """What rows with these weights were taken to be worth, for a summary."""
        size, groups = self.sample.size, self.sample.groups
        text = f"{len(weights):,} rows"
        if groups is not None:
            text += f" in {len(np.unique(groups)):,} groups"
        text += f" of {len(self.schema.columns):,} columns, {self._missing()}"
        if len(self.y) == len(weights) == round(size):
            return f"{text}."
        counted = np.isclose(self.sample.counts.sum(), weights.sum(), rtol=0.01)
        how = "taken as counts" if counted else "counted only as far as chance explains them"
        return f"{text}.\nThey are worth {size:,.0f} observations: weights and repeats are {how}."

    def _missing(self) -> str:
        missing = np.isnan(self.matrix)
        columns = np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0))
        if not len(columns):
            return "with no missing value"
        share = np.average(missing[:, columns].any(axis=1), weights=self.sample.weights)
        names = listed([self.schema.columns[column].name for column in columns], 4)
        return f"{share:.1%} with a missing value (in {names})"

    def distinct(self, x: Array) -> ValueCounts:
        """The distinct values of a column on these rows."""
        return ValueCounts.of(*self.sample.of_column(x))

    def with_kinds(self, declared: Collection[int]) -> Training:
        """Decide which numbers are discrete. A copy, or a group's own value, is no tie."""
        columns = list(self.schema.columns)
        for index, (column, x) in enumerate(zip(self.schema.columns, self.matrix.T, strict=True)):
            numbers = column.levels is None and column.kind == "continuous"
            if numbers and not column.clock and index not in declared:
                kind = "ordinal" if has_few_values(self.distinct(x)) else "continuous"
                columns[index] = replace(column, kind=kind)
        return replace(self, schema=replace(self.schema, columns=tuple(columns)))


def _warn_if_ambiguous(counter: RowCounter, sample: Sample) -> None:
    """Nothing tells survey weights on a small table of categories from its counts."""
    weights = counter.weights
    unweighted = counter.weight_type == "auto" and np.all(weights == 1)
    if unweighted and len(weights) > _COPIED * sample.size:
        warn(
            f"The {len(weights):,} rows are taken for copies, worth {sample.size:,.0f} "
            "observations. If each was observed on its own, pass weight_type='frequency'; "
            "'relative' silences this."
        )
    listed_often = len(weights) >= 1.2 * len(sample.weights) and weights.min() >= _SURVEY_WEIGHT
    if counter.weight_type == "auto" and listed_often and sample.size > 10 * len(weights):
        warn(
            f"sample_weight is taken as counts, so the {len(weights):,} rows stand for "
            f"{sample.size:,.0f} observations. For survey weights, pass weight_type='relative'; "
            "for counts, 'frequency' silences this."
        )
