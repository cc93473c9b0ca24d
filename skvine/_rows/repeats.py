"""A repeat is further evidence only as far as chance could have produced it.

In a contingency table it could, so counts are counts. Rows that agree in continuous columns are
copies of one observation, or carry a survey weight. The rule and its constants are our own;
`tests/rows` and `benchmarks/sweep.py` hold them to tables whose true size is known.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from .._utils.typing import Array

# Dependence between columns makes a row likelier than `_chances` finds, so a row may have this
# many times the draws expected of it.
_SLACK = 6.0
# A column with at most this many values, or this many on an even grid, has them by design.
_FEW_VALUES, _FEW_ON_A_GRID = 10, 100
# A table is sparse if its rows hold less of the probability than the first share. Under the
# second it still has holes, which say something if it has many rows, all with several copies.
_SPARSE, _HOLED = 0.5, 0.97
_MANY_ROWS, _SEVERAL_COPIES = 40, 5
# Rules between columns, such as which grades a department has, also leave holes. A small table
# that holds this share is read so, unless it could be a survey by its size and its lightest rows.
_RULED, _TOO_FEW_FOR_A_SURVEY, _SURVEY_WEIGHT = 0.1, 16, 100
# At most this many rows, with this many times any other's copies, are taken for point masses.
_MOST_HEAPS, _HEAP_CONTRAST = 3, 5


def independent_draws(matrix: Array, labelled: Sequence[bool], copies: Array) -> Array:
    """How many of each distinct row's `copies` are observations of their own."""
    if copies.max() == 1:
        return copies
    chances = _chances(matrix, labelled, copies)
    counts = copies / _copies_a_draw(chances, copies)
    draws = np.minimum(counts, 1 + _SLACK * chances * counts.sum())
    if len(copies) > _MOST_HEAPS:
        heaps = copies >= _HEAP_CONTRAST * np.sort(copies)[-_MOST_HEAPS - 1]
        draws[heaps] = copies[heaps] * np.median(draws / copies)
    return np.clip(np.floor(draws + 1e-6), 1, copies)


def _chances(matrix: Array, labelled: Sequence[bool], copies: Array) -> Array:
    """Roughly the probability that a new draw is exactly each row.

    It is the share of the longest run of columns that the row has in common with another, times
    the shares of its other values. A value of a continuous column that no other row has is
    never drawn again.
    """
    shares, columns = copies / copies.sum(), []
    most_on_a_grid = len(matrix) if copies.min() == 1 else _FEW_ON_A_GRID
    for x, labels in zip(matrix.T, labelled, strict=True):
        values, codes, n_rows = np.unique(x, return_inverse=True, return_counts=True)
        shared = n_rows[codes] > 1
        coarse = labels or shared.mean() >= 0.5 or _is_designed(values, most_on_a_grid)
        if not (coarse or shared.any()):
            return np.zeros(len(matrix))
        columns.append((codes, np.bincount(codes, shares)[codes] * (coarse | shared), coarse))
    # Fine columns go first, as they often settle coarse ones: a town lies in one region. The
    # last is the target, or a constant in its place.
    columns[:-1] = sorted(columns[:-1], key=lambda column: -column[0].max())

    chances, prefix = np.ones(len(matrix)), np.zeros(len(matrix), dtype=np.intp)
    for place, (codes, frequencies, _) in enumerate(columns):
        _, prefix, n_rows = np.unique(
            prefix * len(matrix) + codes, return_inverse=True, return_counts=True
        )
        run_shares = np.bincount(prefix, shares)[prefix]
        chances = np.where(n_rows[prefix] > 1, run_shares, chances * frequencies)
        # A small, full table in which the other columns are functions of these.
        settled = len(n_rows) == len(matrix) <= _FEW_ON_A_GRID and chances.sum() > _SPARSE
        if settled and all(coarse for _, _, coarse in columns[place + 1 :]):
            break
    return chances


def _is_designed(values: Array, most_on_a_grid: int) -> bool:
    """Whether sorted values are few, or fill most of an even grid, as counts and doses do."""
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < _FEW_VALUES:
        return True
    return len(steps) < most_on_a_grid and bool(np.median(steps) < 1.01 * steps.min())


def _copies_a_draw(chances: Array, copies: Array) -> float:
    """1 for plain counts; more where even the rarest rows have many copies, as in a survey.

    Where chance has left holes in a table, it has also left rows that were drawn just once.
    """
    covered, light = chances.sum(), float(np.quantile(copies, 0.1, method="lower"))
    if light == 1:
        return 1.0
    # A small common factor means copies of the whole table; a large one, a balanced design.
    factor = np.gcd.reduce(copies.astype(np.int64))
    copied = factor if factor < _SEVERAL_COPIES and len(copies) >= _FEW_VALUES else 1
    surveyed = light >= _SURVEY_WEIGHT and len(copies) > _TOO_FEW_FOR_A_SURVEY
    if covered < _SPARSE and (surveyed or covered < _RULED or len(copies) > _FEW_ON_A_GRID):
        return max(copies.sum() / _draws_to_see(chances), 1.0)
    several = len(copies) >= _MANY_ROWS and (copies.min() >= _SEVERAL_COPIES or factor > 1)
    if _SPARSE <= covered < _HOLED and (several or surveyed):
        return min(float(np.median(copies)) if surveyed else light, 2 * copies.min())
    return float(copied)


def _draws_to_see(chances: Array) -> float:
    """The number of draws that rows with these chances add up to, given that each was seen."""

    def excess(n_draws: float) -> float:
        expected = np.maximum(n_draws * chances, 1e-9)
        return float(np.sum(expected / -np.expm1(-expected)) - n_draws)

    return brentq(excess, len(chances) / 2, 2 * len(chances) / (1 - _SPARSE), rtol=1e-12)
