"""An order of the rows, and of the columns, that only their content decides.

Folds and subsamples follow it, so they do not change with the user's order of the rows or the
columns, the names of levels, or a column's unit or direction.
"""

from collections.abc import Sequence

import numpy as np

from .._utils.typing import Array

# Rounds of colour refinement. Rows that it leaves tied are, in practice, interchangeable.
_ROUNDS = 3


def canonical_order(
    matrix: Array, labelled: Sequence[bool], counts: Array, weights: Array
) -> Array:
    """The positions of distinct rows, sorted by a hash of how each relates to the others."""
    colours = _colours(matrix, labelled, counts)
    order = np.argsort(colours, kind="stable")
    # Weights have rounding errors, so they count only where they tell tied rows apart.
    shares, tied = (weights / weights.max()).round(9), np.diff(colours[order]) == 0
    if np.diff(shares[order])[tied].any():
        ranks = np.unique(shares, return_inverse=True)[1]
        return np.argsort(_colours(matrix, labelled, colours + mix(ranks)), kind="stable")
    return order


def _colours(matrix: Array, labelled: Sequence[bool], start: Array) -> Array:
    """A hash of each row, from a whole number for each to `start` with."""
    columns: list[tuple[Array, Array, Array]] = []
    for x, labels in zip(matrix.T, labelled, strict=True):
        values, codes, n_rows = np.unique(x, return_inverse=True, return_counts=True)
        if len(values) > 1:
            known = ~np.isnan(values)
            # A label is known only by its rows, and a number by its place from the middle rank.
            places = (2 * np.arange(len(values)) - known.sum() + 1) * (known & (not labels))
            columns.append((codes, places, mix(2 * n_rows + known)))

    colours = mix(start)
    for step in range(_ROUNDS):
        refined = colours.copy()
        for codes, places, own in columns:
            # After one round the colours give each column a direction, which mirrors with it.
            direction = np.sign(places[codes] @ (colours >> np.uint64(50)).astype(np.int64))
            around = mix(own + mix(direction * places if step else np.abs(places)))
            np.add.at(around, codes, colours)
            # A column is known by the sum of its values' colours, not by its position.
            refined += mix(around + mix(around).sum(keepdims=True))[codes]
        colours = mix(refined)
        if len(np.unique(colours)) == len(colours):
            break
    return colours


def column_order(matrix: Array) -> list[int]:
    """The columns that have a value, by a hash of their ranks. The rows must be in their order."""
    marks = (mix(np.arange(len(matrix))) >> np.uint64(44)).astype(np.int64)
    hashes = {}
    for column, x in enumerate(matrix.T):
        if (known := ~np.isnan(x)).any():
            values, codes = np.unique(x[known], return_inverse=True)
            # Computed values, such as levels' means, tie only up to rounding.
            ranks = np.append(0, np.cumsum(np.diff(values / 2) > 1e-14 * np.abs(values).max()))
            places = 2 * ranks[codes] - ranks[-1]
            hashes[column] = abs(int(places @ marks[known])) + marks @ ~known
    return sorted(hashes, key=hashes.__getitem__)


def mix(values: Array) -> Array:
    """The output function of the SplitMix64 generator, as a hash of whole numbers."""
    bits = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))


def by_first_row(labels: Array) -> Array:
    """A code for each label, in the order in which they come up. Each NaN gets its own."""
    _, first, codes = np.unique(labels, return_index=True, return_inverse=True, equal_nan=False)
    return np.argsort(np.argsort(first))[codes]
