"""Work through rows in pieces, so that memory does not grow with them beyond the result."""

from collections.abc import Callable

import numpy as np

from .typing import Array

# Arrays of this length stay in the processor's cache, yet make NumPy's overhead small.
CHUNK = 8192
# A piece holds at most about this many intermediate numbers.
_BUDGET = 4_000_000


def in_chunks(function: Callable[[slice], Array], n_rows: int, width: int = 1) -> Array:
    """Join the results of `function` on slices of rows, each row needing `width` numbers."""
    size = min(CHUNK, max(64, _BUDGET // max(width, 1)))
    first = function(slice(0, min(size, n_rows)))
    if n_rows <= size:
        return first
    result = np.empty((n_rows, *first.shape[1:]), first.dtype)
    result[:size] = first
    for start in range(size, n_rows, size):
        result[start : start + size] = function(slice(start, min(start + size, n_rows)))
    return result
