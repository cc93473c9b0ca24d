"""From a table to the distinct rows of a `Dataset`, and to those of a regression."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._columns import Schema, Table
from .._core.measures import mean_scores
from .._profile import has_few_values
from .._rows import RowCounter, Sample
from .._rows.order import column_order
from .._utils.doubts import warn
from .._utils.typing import Array
from .dataset import Dataset
from .encoder import Encoder, encode_by_target

# Counts are seldom all this large in a table that lists its cells several times.
_SURVEY_WEIGHT = 10
# Rows that shrink by more than this factor as copies may be counts after all.
_COPIED = 20
# The folds of a level's mean, and of a term.
N_FOLDS = 10


def distinct_rows(
    table: Table, y: Array, y_is_label: bool, counter: RowCounter, feature_types: object
) -> Dataset:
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
    matrix, y = np.asfortranarray(matrix[rows] + 0.0), y[rows] + 0.0
    one_fold = np.zeros(len(y), np.intp)
    return Dataset(Encoder.plain(schema), matrix, np.isnan(matrix), y, sample, rows, one_fold)


def with_kinds(data: Dataset, declared: Collection[int]) -> Dataset:
    """Decide which numbers are discrete. A copy, or a value that a group shares, is no tie."""
    columns = list(data.schema.columns)
    for index, (column, x) in enumerate(zip(data.schema.columns, data.matrix.T, strict=True)):
        numbers = column.levels is None and column.kind == "continuous"
        if numbers and not column.clock and index not in declared:
            kind = "ordinal" if has_few_values(data.distinct(x)) else "continuous"
            columns[index] = replace(column, kind=kind)
    return replace(data, encoder=Encoder.plain(replace(data.schema, columns=tuple(columns))))


def without_constants(data: Dataset) -> Dataset:
    """Blank the constant columns, which say nothing about a target."""
    constant = np.array([column.kind == "constant" for column in data.schema.columns])
    values = np.where(constant, np.fmax.reduce(data.matrix), 0)
    data.matrix[:, constant] = np.nan
    return replace(data, constants=values, missing=data.missing | constant)


def for_regression(data: Dataset) -> Dataset:
    """Split the rows among folds, and number each nominal feature's levels by the target."""
    rows, folds, sample = data.sample.split(N_FOLDS, data.seed)
    data = replace(data.take(rows, sample), folds=folds)
    scores = mean_scores(data.response(data.target.margin))
    encoder, means, by_chance = encode_by_target(
        data.schema, data.matrix, sample.weights, scores, folds
    )
    return replace(
        data,
        encoder=encoder,
        level_means=means,
        by_chance=frozenset(by_chance),
        order=column_order(data.matrix),
    )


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
