"""From the arguments of `fit` to distinct rows of numbers, and what each is worth."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._columns import Schema, Table, has_few_values, is_missing
from .._rows import RowCounter, Sample
from .._rows.strays import stray_rows, totals_rows
from .._utils.text import listed
from .._utils.typing import Array, TableLike

# The chance that a clean power tail is taken for a slip: in the target, and in any feature.
_TARGET_LEVEL, _FEATURES_LEVEL = 3e-3, 1e-3
# Counts are seldom all this large in a table that lists its cells several times.
_SURVEY_WEIGHT = 10
# Rows that shrink by more than this factor as copies may be counts after all.
_COPIED = 20


class FitArguments(NamedTuple):
    """The arguments of `fit`, as the user gave them."""

    X: TableLike
    y: ArrayLike | None
    sample_weight: ArrayLike | None
    groups: ArrayLike | None


@dataclass(frozen=True)
class Training:
    """The distinct rows of positive weight, in an order that does not depend on the user's.

    `positions` says where an example of each stood in the user's table.
    """

    schema: Schema
    matrix: Array
    y: Array
    sample: Sample
    positions: Array

    @classmethod
    def read(
        cls, table: Table, y: Array, y_is_label: bool, counter: RowCounter, feature_types: object
    ) -> Training:
        """Type the columns and merge repeated rows, which makes whole weights equal repeats."""
        # Copies must not pass for ties, nor hide an identifier, so they are found first.
        columns, labelled = table.as_codes()
        draws = counter.draws(np.column_stack([*columns, y]), [*labelled, y_is_label])
        schema = Schema.infer(table, draws, feature_types)
        matrix = schema.encode(table)
        labelled = [*(column.kind == "nominal" for column in schema.columns), y_is_label]
        rows, sample = counter.count(np.column_stack([matrix, y]), labelled)
        _warn_if_ambiguous(counter, sample)
        # Adding 0 turns -0.0 into 0.0, whichever example was taken.
        return cls(schema, np.asfortranarray(matrix[rows] + 0.0), y[rows] + 0.0, sample, rows)

    def take(self, rows: Array, sample: Sample) -> Training:
        """Some of the rows, or pieces of them, with what they are worth."""
        matrix = np.asfortranarray(self.matrix[rows])
        return Training(self.schema, matrix, self.y[rows], sample, self.positions[rows])

    def describe(self, weights: Array) -> str:
        """What rows with these weights were taken to be worth, for a summary."""
        size, groups = self.sample.size, self.sample.groups
        text = f"{len(weights):,} rows"
        if groups is not None:
            text += f" in {len(np.unique(groups)):,} groups"
        text += f" of {len(self.schema.columns):,} columns, {self._gaps()}"
        if len(self.y) == len(weights) == round(size):
            return f"{text}."
        counted = np.isclose(self.sample.draws.sum(), weights.sum(), rtol=0.01)
        how = "taken as counts" if counted else "counted only as far as chance explains them"
        return f"{text}.\nThey are worth {size:,.0f} observations: weights and repeats are {how}."

    def _gaps(self) -> str:
        gaps = np.isnan(self.matrix)
        columns = np.flatnonzero(gaps.any(axis=0) & ~gaps.all(axis=0))
        if not len(columns):
            return "with no gaps"
        share = np.average(gaps[:, columns].any(axis=1), weights=self.sample.weights)
        names = listed([self.schema.columns[column].name for column in columns], 4)
        return f"{share:.1%} with gaps (in {names})"

    def with_kinds_by_group(self, declared: Collection[int]) -> Training:
        """Decide again which numbers are discrete, for a group's own value is no tie."""
        columns = list(self.schema.columns)
        for index, column in enumerate(columns):
            numeric = (
                column.levels is None
                and not column.clock
                and column.kind in ("continuous", "ordinal")
            )
            if numeric and index not in declared:
                x, _, draws = self.sample.of_column(self.matrix[:, index])
                kind = "ordinal" if has_few_values(x, draws.astype(float)) else "continuous"
                columns[index] = replace(column, kind=kind)
        return replace(self, schema=replace(self.schema, columns=tuple(columns)))

    def without_strays(self, features: Sequence[int], target: str | None) -> Training:
        """Leave out a totals row, a mistyped target or a mistyped cell, with a warning.

        `features` are the columns to screen, and `target` the target's name if it is screened.
        """
        columns = {f"column {self.schema.columns[j].name!r}": self.matrix[:, j] for j in features}
        levels = [_FEATURES_LEVEL / max(len(features), 1)] * len(features)
        if target is not None:
            columns[target], levels = self.y, [*levels, _TARGET_LEVEL]
        found: dict[int, list[str]] = {}
        for (name, x), level in zip(columns.items(), levels, strict=False):
            draws = self.sample.draws
            for row in np.union1d(stray_rows(x, draws, level), totals_rows(x, draws)).tolist():
                found.setdefault(row, []).append(name)
        kept = np.ones(len(self.y), dtype=bool)
        for row, names in sorted(found.items(), key=lambda item: self.positions[item[0]]):
            kept[row] = len(names) == 1 and names != [target]
            values = ", ".join(f"{columns[name][row]:g} in {name}" for name in names[:3])
            setting = "target_margin" if names == [target] else "margins"
            warnings.warn(
                f"The row at position {self.positions[row]} has {values}, far beyond all other "
                f"rows, like a total or a slip. {'The value' if kept[row] else 'The row'} is left "
                f"out of the fit. Correct it or, if it is real, keep it with {setting}='kde'.",
                stacklevel=2,
            )
            columns[names[0]][row] = np.nan
        return self if kept.all() else self.take(kept, self.sample.take(kept).effective())


def _warn_if_ambiguous(counter: RowCounter, sample: Sample) -> None:
    """Nothing tells survey weights on a small table of categories from its counts."""
    weights = counter.weights
    unweighted = counter.weight_type == "auto" and np.all(weights == 1)
    if unweighted and len(weights) > _COPIED * sample.size:
        warnings.warn(
            f"The {len(weights):,} rows are taken for copies, worth {sample.size:,.0f} "
            "observations. If each was observed on its own, pass weight_type='frequency'; "
            "'relative' silences this.",
            stacklevel=2,
        )
    listed_often = len(weights) >= 1.2 * len(sample.weights) and weights.min() >= _SURVEY_WEIGHT
    if counter.weight_type == "auto" and listed_often and sample.size > 10 * len(weights):
        warnings.warn(
            f"sample_weight is taken as counts, so the {len(weights):,} rows stand for "
            f"{sample.size:,.0f} observations. For survey weights, pass weight_type='relative'; "
            "for counts, 'frequency' silences this.",
            stacklevel=2,
        )


def read_groups(groups: ArrayLike | None, n_rows: int) -> Array | None:
    """A code for each row's group, which does not depend on the order of the rows."""
    if groups is None:
        return None
    labels = np.asarray(groups, dtype=object)
    labels = labels[:, 0] if labels.shape == (n_rows, 1) else labels
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups must have shape ({n_rows},), one label a row; got {labels.shape}."
        )
    codes = {label: code for code, label in enumerate(sorted(set(labels), key=repr))}
    for label in codes:
        if is_missing(label):
            row = next(row for row, other in enumerate(labels) if other is label)
            raise ValueError(
                f"groups is missing at position {row}. Give such a row a label of its own."
            )
    return np.array([codes[label] for label in labels], dtype=float)
