"""A repeated row is a further observation, unless chance could not have produced it.

In a contingency table it could, and among orders of the same products. Rows that agree in
continuous columns and never differ in another are copies, or carry a survey weight. Every term
below is continuous in the copies. The rule and its constants are our own; `tests/rows` and
`benchmarks/sweep.py` hold them to tables whose true size is known. In `benchmarks/constants.py`,
halving or doubling `_SLACK` or `_LEAST_VARIETY` changes the share of misjudged sizes by at most 3.1
points, and any other constant of the rule by at most 1.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from .._profile import grid_share
from .._utils.typing import Array
from .order import mix

# Dependence between columns makes a row likelier than `_chances` finds, so a row may have this
# many times the count expected of it.
_SLACK = 6.0
# A small table has at most this many rows, and a column's variety is read from as many values.
_SMALL = 100
# Independent rows that agree in all other columns vary in a column at least this share as much as
# they would if it did not depend on those.
_LEAST_VARIETY = 1 / 3
# So many empty cells, with no light row beside them, show that the weights are no counts.
_EMPTY_CELLS = 5
# A survey's rows usually stand for more people than this, and a table's lightest cells for fewer.
_SURVEY_WEIGHT = 500
# So many rows may be point masses, such as a row of zeros, among rows that never recur.
_POINT_MASSES = 3
# Rows times levels, beyond which empty cells are not looked for: such a table is sparse anyway.
_MOST_CELLS = 20_000_000


def independent_counts(matrix: Array, labelled: Sequence[bool], copies: Array) -> Array:
    """How many of each distinct row's `copies`, at least 1 each, are observations of their own."""
    if copies.max() == 1 or len(copies) == 1:
        return copies
    codes = np.array([np.unique(x, return_inverse=True)[1] for x in matrix.T])
    chances, keys = _chances(matrix, codes, labelled, copies), _keys(codes)
    counts = np.maximum(copies / _survey_weight(codes, keys, chances, copies), 1)
    # Half a draw goes to rounding, so that where chance is remote a row counts exactly once.
    by_chance = 0.5 + _SLACK * chances * counts.sum()
    by_variety = 1 + min(_variety(codes, keys, counts) / _LEAST_VARIETY, 1) ** 2 * (counts - 1)
    as_point_mass = counts / np.sort(counts)[-min(_POINT_MASSES + 1, len(counts))] - 1
    return np.minimum(np.max([by_chance, by_variety, as_point_mass], axis=0), counts)


def _keys(codes: Array) -> Array:
    """For each column, a code of what each row has in all other columns."""
    hashes = mix(codes * len(codes) + np.arange(len(codes))[:, None])
    return np.array([np.unique(own, return_inverse=True)[1] for own in hashes.sum(axis=0) - hashes])


def _chances(matrix: Array, codes: Array, labelled: Sequence[bool], copies: Array) -> Array:
    """Roughly the probability that a new draw is exactly each row.

    It is the share of the longest run of columns that the row has in common with another, times
    the shares of its other values. A value that no other row has is drawn again only as far as
    its column fills a grid, and so never in a continuous column.
    """
    shares, columns = copies / copies.sum(), []
    for x, own, labels in zip(matrix.T, codes, labelled, strict=True):
        shared = np.bincount(own)[own] > 1
        recurs = 1.0 if labels or shared.mean() >= 0.5 else grid_share(np.unique(x))
        if not (recurs or shared.any()):
            return np.zeros(len(matrix))
        frequencies = np.bincount(own, shares)[own] * np.maximum(recurs, shared)
        columns.append((own, frequencies, recurs == 1))
    # Fine columns go first, as they often settle coarse ones: a town lies in one region. The
    # last is the target, or a constant in its place.
    columns[:-1] = sorted(columns[:-1], key=lambda column: -column[0].max())
    chances, prefix = np.ones(len(matrix)), np.zeros(len(matrix), dtype=np.intp)
    for place, (own, frequencies, _) in enumerate(columns):
        _, prefix, n_rows = np.unique(
            prefix * len(matrix) + own, return_inverse=True, return_counts=True
        )
        run_shares = np.bincount(prefix, shares)[prefix]
        chances = np.where(n_rows[prefix] > 1, run_shares, chances * frequencies)
        # A small, full table in which the other columns are functions of these.
        settled = len(n_rows) == len(matrix) <= _SMALL and chances.sum() > 0.5
        if settled and all(coarse for _, _, coarse in columns[place + 1 :]):
            break
    return chances


def _variety(codes: Array, keys: Array, counts: Array) -> float:
    """How often rows differ in one column alone, over how often independent rows would."""
    ratios = [0.0]
    for own, key in zip(codes, keys, strict=True):
        if seen := len(key) - key.max() - 1:
            sizes = np.bincount(key, counts)
            sizes = sizes[sizes > 1, None]
            # The commonest values, and then a new one at each further draw.
            shares = np.sort(np.bincount(own, counts))[::-1][:_SMALL] / counts.sum()
            values = (1 - (1 - shares) ** sizes).sum() + sizes.sum() * (1 - shares.sum())
            # Two more, so that one odd difference says little.
            ratios.append(seen / (values - len(sizes) + 2))
    return max(ratios)


def _survey_weight(codes: Array, keys: Array, chances: Array, copies: Array) -> float:
    """The copies that one draw has: 1, unless a table with empty cells has no light rows.

    Where chance has left cells empty, it has also left rows that were drawn just once.
    """
    light = min(np.quantile(copies, 0.25), copies.min() ** 2)
    evidence = 1 - _SLACK * chances.sum()
    if light > 1 and evidence < 1 and len(copies) * (codes.max(axis=1) + 1).sum() < _MOST_CELLS:
        sizes, empty = codes.max(axis=1) + 1, _n_empty_cells(codes, keys)
        if np.sum(sizes > 1) == 2:
            # A rule could excuse any empty cell of two columns, so only the weights' size tells.
            empty = (sizes.prod() - len(copies)) * min(light / _SURVEY_WEIGHT, 1) ** 4
        evidence = max(evidence, empty / _EMPTY_CELLS)
    return float(light ** np.clip(evidence, 0, 1))


def _n_empty_cells(codes: Array, keys: Array) -> float:
    """The cells one value away from a row that are empty, though each pair of their values occurs.

    So a rule between two columns, such as that no child is married, leaves none.
    """
    starts = np.append(0, (codes.max(axis=1) + 1).cumsum())
    places = (codes + starts[:-1, None]).T.ravel()
    flags = csr_array((np.ones(places.size), places, np.arange(0, places.size + 1, len(codes))))
    possible = (flags @ ((flags.T @ flags) > 0).astype(float)).toarray() >= len(codes) - 1
    empty = [0.0]
    for start, stop, key in zip(starts[:-1], starts[1:], keys, strict=True):
        # A column that the others settle has no empty cells, only impossible ones.
        if (n_rows := np.bincount(key)[key]).max() > 1:
            empty.append((possible[:, start:stop].sum(axis=1) / n_rows - 1).sum())
    return max(empty)
