"""Ties in columns that are taken as continuous."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._utils.doubts import warn
from .._utils.text import listed
from .._utils.typing import Array

# The 5% point of Kolmogorov's distribution.
_KOLMOGOROV = 1.36


def warn_of_ties(
    subject: str, names: Sequence[str], columns: Iterable[Array], weights: Array, cure: str
) -> None:
    """Name the columns whose ties can pass for dependence. NaN ties with nothing."""
    tied = [name for name, x in zip(names, columns, strict=True) if _is_tied(x, weights)]
    if tied:
        warn(
            f"{subject} has many ties in column{'s' * (len(tied) > 1)} {listed(tied)}. Taken as "
            f"continuous, tied values can show a dependence that is not there. {cure}"
        )


def _is_tied(x: Array, weights: Array) -> bool:
    """Whether a tie moves the distribution function further from uniform than sampling does."""
    known = ~np.isnan(x) & (weights > 0)
    _, codes, counts = np.unique(x[known], return_inverse=True, return_counts=True)
    if not 1 < len(counts) < len(codes):
        return False
    totals = np.bincount(codes, weights[known])
    # Weights count observations in a table of frequencies, where every value recurs. Elsewhere
    # they may be a survey's, and would make a chance tie look large.
    size = totals.sum() if counts.min() > 1 else len(codes)
    return bool(totals[counts > 1].max() / totals.sum() > _KOLMOGOROV / np.sqrt(size))
