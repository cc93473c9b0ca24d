"""From a user's rows, weights and groups to distinct rows and what each is worth."""

from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

import numpy as np

from .._utils.typing import Array
from .order import canonical_order
from .repeats import independent_draws
from .sample import Sample

WeightType: TypeAlias = Literal["auto", "frequency", "relative"]
WEIGHT_TYPES = get_args(WeightType)

# Whole weights beyond this are no counts: no table has that many rows.
_MOST_COPIES = 2**40


def count_rows(
    matrix: Array,
    labelled: Sequence[bool],
    weights: Array,
    weight_type: WeightType = "auto",
    groups: Array | None = None,
) -> tuple[Array, Sample]:
    """The position of one example of each distinct row, and what those rows are worth.

    `labelled` marks the columns that hold codes of labels, and all `weights` are positive. The
    rows come in an order that depends neither on the user's nor on the labels' names.
    """
    if groups is not None and groups.min() < groups.max():
        matrix, labelled = np.column_stack([groups, matrix]), [True, *labelled]
    else:
        groups = None
    examples, merged = _distinct_rows(matrix)
    distinct = matrix[examples]

    whole = np.all(weights == weights.round()) and weights.max() < _MOST_COPIES
    if weight_type == "frequency":
        totals = squares = np.bincount(merged, weights)
        draws = np.clip(totals.round(), 1, _MOST_COPIES)
    else:
        # A whole weight is that many copies of weight 1; any other row is one copy.
        counted = whole and weight_type == "auto"
        weights = weights if counted else weights / weights.max()
        copies = np.bincount(merged, weights if counted else None)
        totals = np.bincount(merged, weights)
        draws = independent_draws(distinct, labelled, copies)
        squares = np.bincount(merged, weights if counted else weights**2) * copies / draws

    order = canonical_order(distinct, labelled, draws)
    codes = None if groups is None else _by_first_row(groups[examples[order]])
    sample = Sample(totals[order], squares[order], draws[order].astype(np.int64), codes)
    return examples[order], sample.effective()


def _distinct_rows(matrix: Array) -> tuple[Array, Array]:
    """An example of each distinct row, in lexicographic order, and which of them each row is."""
    merged, n_distinct = np.zeros(len(matrix), dtype=np.int64), 1
    for column in matrix.T:
        # One continuous column usually tells all rows apart, and the rest need no sorting.
        if n_distinct == len(matrix):
            break
        values, codes = np.unique(column, return_inverse=True)
        if n_distinct > 1:
            values, codes = np.unique(merged * len(values) + codes, return_inverse=True)
        merged, n_distinct = codes, len(values)
    examples = np.empty(n_distinct, dtype=np.intp)
    examples[merged] = np.arange(len(matrix))
    return examples, merged


def _by_first_row(codes: Array) -> Array:
    """The codes, renumbered in the order in which they first come up."""
    _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[codes]
