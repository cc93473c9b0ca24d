"""From a user's rows, weights and groups to distinct rows and what each is worth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from .._utils.checks import MOST_COPIES
from .._utils.typing import Array
from .order import by_first_row, canonical_order
from .repeats import independent_counts
from .sample import Sample

WeightType: TypeAlias = Literal["auto", "frequency", "relative"]
WEIGHT_TYPES = get_args(WeightType)

# Rows with whole weights that stand in as a prior, so that one pair of equal rows decides nothing.
# Half or twice as many change the misjudged sizes of `benchmarks/constants.py` by about one point.
_FEW_ROWS = 10


@dataclass(frozen=True)
class RowCounter:
    """The user's positive weights, how to read them, and codes for each row's group and block.

    Without groups, the blocks stand for them. In the methods, `labelled` marks the columns
    that hold codes of labels.
    """

    weights: Array
    weight_type: WeightType = "auto"
    groups: Array | None = None
    blocks: Array | None = None

    def counts(self, matrix: Array, labelled: Sequence[bool]) -> Array:
        """The observations of each distinct row, on one example of it; 0 on its copies."""
        examples, sample = self._merge(*self._with_groups(matrix, labelled))
        return np.bincount(examples, sample.counts, len(matrix))

    def count(self, matrix: Array, labelled: Sequence[bool]) -> tuple[Array, Sample]:
        """The position of one example of each distinct row, and what those rows are worth.

        The rows come in an order that depends neither on the user's nor on the labels' names.
        """
        whole, labelled = self._with_groups(matrix, labelled)
        examples, sample = self._merge(whole, labelled)
        order = canonical_order(whole[examples], labelled, sample.counts, sample.weights)
        codes = [by_first_row(x[examples[order]]) for x in self._units]
        groups, blocks = (codes[0], codes[-1]) if codes else (None, None)
        return examples[order], replace(
            sample.take(order), groups=groups, blocks=blocks
        ).effective()

    @property
    def _units(self) -> list[Array]:
        """The groups and the blocks, where there are several: a single one says nothing."""
        return [x for x in (self.groups, self.blocks) if x is not None and np.ptp(x)]

    def _with_groups(self, matrix: Array, labelled: Sequence[bool]) -> tuple[Array, Sequence[bool]]:
        """Equal rows of two groups are two rows, and so are those of two blocks."""
        if not (units := self._units):
            return matrix, labelled
        return np.column_stack([*units, matrix]), [True] * len(units) + [*labelled]

    def _merge(self, matrix: Array, labelled: Sequence[bool]) -> tuple[Array, Sample]:
        (examples, merged), weights = _distinct_rows(matrix), self.weights
        if self.weight_type == "frequency":
            totals = np.bincount(merged, weights)
            counts = np.clip(totals.round(), 1, MOST_COPIES)
            return examples, Sample(totals, totals, counts.astype(np.int64))
        copies: Array = np.ones(len(weights))
        if self.weight_type == "auto":
            copies = weights.clip(1, MOST_COPIES) ** _as_counts(weights, merged)
        # Each copy has an equal part of its row's weight.
        weights = weights / weights.max()
        totals, squares, copies = (
            np.bincount(merged, x) for x in (weights, weights**2 / copies, copies)
        )
        counts = independent_counts(matrix[examples], labelled, copies)
        return examples, Sample(totals, squares * copies / counts, counts.round().astype(np.int64))


def _as_counts(weights: Array, merged: Array) -> float:
    """From 0 to 1, how far a weight stands for that many copies of its row.

    It does, unless equal rows are listed one by one with weights that are not whole: a table of
    counts would have added those up, and repeats would have made them whole.
    """
    listed_again = np.bincount(merged)[merged] > 1
    fractions = np.abs(weights - weights.round())[listed_again]
    # Fractions that fall anywhere average a quarter.
    return max(1 - 8 * fractions.sum() / (len(fractions) + _FEW_ROWS), 0.0)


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
