"""From a user's table to numbers that a copula can order, and back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._columns import Column, Data, Schema, Table, order_levels
from .._core.chance import chance_gain
from .._model.functions import nearest
from .._rows.level_effects import Shrinkage, held_out_means, level_means
from .._rows.order import by_first_row
from .._stored import stored
from .._utils.typing import Array

# A nominal feature with more levels is encoded by cross-fitted means of the target.
_FEW_LEVELS = 8
# Centred ranks have the variance 1/3. Directions with much less than this are not blown up.
_RIDGE = 0.02


@stored("encoder")
@dataclass(frozen=True, eq=False)
class Encoder:
    """A schema, with the number that stands for each level of a nominal column."""

    schema: Schema
    level_values: tuple[Array | None, ...]

    def __post_init__(self) -> None:
        sizes = [
            (len(c.levels or ()),) if c.kind == "nominal" else None for c in self.schema.columns
        ]
        shapes = [None if values is None else values.shape for values in self.level_values]
        if sizes != shapes or not all(v is None or np.isfinite(v).all() for v in self.level_values):
            raise ValueError("An encoder needs one number for each level of each nominal column.")

    @classmethod
    def plain(cls, schema: Schema) -> Encoder:
        """The encoder that keeps the schema's codes of the levels."""
        sizes = (len(c.levels or ()) if c.kind == "nominal" else None for c in schema.columns)
        return cls(schema, tuple(None if size is None else np.arange(1.0 * size) for size in sizes))

    @property
    def names(self) -> list[str]:
        """The columns' names."""
        return [column.name for column in self.schema.columns]

    def encode(self, table: Table, *, keep_constants: bool = False) -> Array:
        """The table as numbers. A column that was constant in fit says nothing about a target."""
        matrix = self.schema.encode(table)
        for index, column in enumerate(self.schema.columns):
            if column.kind == "constant" and not keep_constants:
                matrix[:, index] = np.nan
            elif column.kind == "nominal":
                matrix[:, index] = self.recode(index, matrix[:, index])
        return matrix

    def recode(self, index: int, codes: Array) -> Array:
        """One column's numbers, from the schema's."""
        values = self.level_values[index]
        return codes if values is None else _look_up(values, codes)

    def decode(self, matrix: Array) -> Data:
        """The user's own kind of table. The levels' numbers must be their ranks."""
        return self.schema.decode(self.codes(matrix))

    def codes(self, matrix: Array) -> Array:
        """The schema's numbers: the inverse of `recode`, where the levels' numbers are ranks."""
        matrix = matrix.copy()
        for index, ranks in enumerate(self.level_values):
            if ranks is not None:
                matrix[:, index] = _look_up(np.argsort(ranks), matrix[:, index].round())
        return matrix


@stored("decoder")
@dataclass(frozen=True, eq=False)
class Decoder:
    """Gives the features' numbers back as the user's kind of table, for the user's regressor.

    With `as_numbers` the table has the user's names, but levels and times stay numbers.
    """

    encoder: Encoder
    as_numbers: bool = False

    def table(self, matrix: Array) -> Data:
        """A number drawn for a missing level counts as the nearest level's."""
        matrix, schema = matrix.copy(), self.encoder.schema
        if self.as_numbers:
            numeric = tuple(Column(column.name, "continuous") for column in schema.columns)
            return replace(schema, columns=numeric).decode(matrix)
        for x, column, values in zip(
            matrix.T, schema.columns, self.encoder.level_values, strict=True
        ):
            if column.kind == "ignored":
                x[:] = np.nan
            elif values is not None:
                order = np.argsort(values)
                x[:] = order[nearest(values[order], x)]
        # Numbers stay floats: a column that was whole in fit need not be so later.
        columns = (c if c.levels or c.clock else Column(c.name, c.kind) for c in schema.columns)
        return replace(schema, columns=tuple(columns)).decode(matrix)


def order_nominals(schema: Schema, matrix: Array, weights: Array, profile: Array) -> Encoder:
    """Rank each nominal column's levels by their means of `profile`, and recode it in `matrix`.

    With an empty profile, a column's levels are ranked by the other columns.
    """
    nominal = [index for index, column in enumerate(schema.columns) if column.kind == "nominal"]
    ranks: list[Array | None] = [None] * len(schema.columns)
    # A covariance needs many rows for each column.
    most = min(len(matrix) // 20, 200)
    for index in nominal:
        traits = profile if profile.size else _other_columns(matrix, weights, nominal, index)
        n_levels = len(schema.columns[index].levels or ())
        if not profile.size and n_levels > _FEW_LEVELS and 0 < traits.shape[1] <= most:
            traits = _whitened(traits, weights)
        ranks[index] = order_levels(matrix[:, index], weights, traits, n_levels).astype(float)
    encoder = Encoder(schema, tuple(ranks))
    for index in nominal:
        matrix[:, index] = encoder.recode(index, matrix[:, index])
    return encoder


def encode_by_target(
    schema: Schema, matrix: Array, weights: Array, scores: Array, folds: Array
) -> tuple[Encoder, dict[int, Array], set[int]]:
    """As `order_nominals` for a target with the normal `scores`, but safe with many levels.

    Such a column becomes the shrunken mean score of each level. A training row gets the mean of
    the other folds, so that its own target cannot leak. What it would get as a new row is
    returned too, by column, and then the columns whose means differ by no more than chance.
    """
    codes = {index: matrix[:, index].copy() for index in many_levelled(schema)}
    values = list(order_nominals(schema, matrix, weights, scores[:, None]).level_values)
    as_new, by_chance = {}, set()
    for index, x in codes.items():
        known, ranks = ~np.isnan(x), np.asarray(values[index])
        rows = x[known].astype(np.intp), scores[known], weights[known]
        found = encode_levels(*rows, folds[known])
        # The ranks keep levels with equal means apart.
        values[index] = means = level_means(*rows, found.prior_rows, len(ranks)) + 1e-12 * ranks
        as_new[index], matrix[known, index] = _look_up(means, x), found.held_out
        by_chance |= {index} if found.gain <= chance_gain(len(codes)) else set()
    return Encoder(schema, tuple(values)), as_new, by_chance


class LevelEncoding(NamedTuple):
    """A `Shrinkage` of the levels' means, and each row's mean without its fold."""

    prior_rows: float
    gain: float
    held_out: Array


def encode_levels(codes: Array, scores: Array, weights: Array, folds: Array) -> LevelEncoding:
    """Cross-fit the levels' shrunken means of the `scores`."""
    # Summed in the order of their names, the levels would round differently once renamed.
    prior_rows, gain = Shrinkage.of_rows(by_first_row(codes), scores, weights)
    return LevelEncoding(
        prior_rows, gain, held_out_means(codes, scores, weights, prior_rows, folds)
    )


def many_levelled(schema: Schema) -> list[int]:
    """The nominal columns with too many levels for any order of them to mean much."""
    return [
        index
        for index, column in enumerate(schema.columns)
        if column.kind == "nominal" and len(column.levels or ()) > _FEW_LEVELS
    ]


def _other_columns(matrix: Array, weights: Array, nominal: list[int], index: int) -> Array:
    """Centred ranks of the numeric columns, and indicators of the nominal ones' main levels."""
    parts = [np.empty((len(matrix), 0))]
    for other, values in enumerate(matrix.T):
        known = ~np.isnan(values)
        if other == index or not known.any():
            continue
        _, first, codes = np.unique(values, return_index=True, return_inverse=True)
        totals = np.bincount(codes, weights * known) / (weights @ known)
        if other in nominal:
            parts.append(codes[:, None] == np.lexsort((first, -totals.round(9)))[:_FEW_LEVELS])
        else:
            parts.append((2 * known * (totals.cumsum() - totals / 2 - 0.5)[codes])[:, None])
    return np.hstack(parts)


def _whitened(profile: Array, weights: Array) -> Array:
    """Nearly uncorrelated columns, so a level is ranked by what the others do not explain."""
    centred = profile - np.average(profile, axis=0, weights=weights)
    variances, axes = np.linalg.eigh((centred.T * weights) @ centred / weights.sum())
    return centred @ (axes / np.sqrt(variances + _RIDGE)) @ axes.T


def _look_up(values: Array, codes: Array) -> Array:
    missing = np.isnan(codes)
    return np.where(missing, np.nan, values[np.where(missing, 0, codes).astype(np.intp)])
