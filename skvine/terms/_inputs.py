"""Choose and standardise the inputs of the terms."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from .._core.moments import moments
from .._model.compositions import Encoding
from .._model.functions import Linear
from .._rows.order import column_order
from .._utils.typing import Array

# Ranks are interpolated between this many quantiles.
_N_KNOTS = 65
# A standardised value counts as at most this far out in a distance between rows.
_CLIP = 4.0
# A line is followed for this many standard deviations, which keeps its square from overflow.
_FURTHEST = 1e12


def fit_encoding(matrix: Array, weights: Array, nominal: Collection[int], fill: Array) -> Encoding:
    """An input for each feature of the complete `matrix` that varies, or for each of its levels.

    The result's function is 0 until a term replaces it.
    """
    shares, sources = weights / weights.sum(), list[tuple[int, float]]()
    varies = matrix.min(axis=0) < matrix.max(axis=0)
    for column in (c for c in column_order(matrix) if varies[c]):
        levels = np.unique(matrix[:, column]).tolist() if column in nominal else []
        sources += [(column, level) for level in (levels if len(levels) > 2 else [np.nan])]
    # The offset keeps a level from falling exactly on a step, where rounding would decide.
    steps = np.linspace(0, 1, _N_KNOTS) - 1e-9
    table = np.empty((len(sources), 4 + 2 * _N_KNOTS))
    for row, (column, level) in zip(table, sources, strict=True):
        x = matrix[:, column] if np.isnan(level) else 1.0 * (matrix[:, column] == level)
        centre, spread = moments(x, shares)
        if np.isnan(level):
            values, codes = np.unique(x, return_inverse=True)
        else:
            values, codes = np.arange(2.0), x.astype(np.intp)
        masses = np.bincount(codes, shares)
        chosen = masses.cumsum()[:-1].searchsorted(steps)
        chosen[-1] = len(values) - 1
        ranks = (masses.cumsum() - masses / 2)[chosen]
        row[:] = column, level, centre, spread, *(values[chosen] - centre) / spread, *ranks
    knots, ranks = np.hsplit(table[:, 4:], 2)
    return Encoding(
        fill=fill,
        limits=np.outer([-np.inf, np.inf], np.ones(len(fill))),
        effects=(),
        columns=table[:, 0].astype(np.int64),
        levels=table[:, 1],
        centres=table[:, 2],
        spreads=table[:, 3],
        knots=knots,
        ranks=ranks,
        clip=_CLIP,
        furthest=_FURTHEST,
        function=Linear.constant(0.0),
    )


def keep_inputs(encoding: Encoding, chosen: Array) -> Encoding:
    """The encoding of only the inputs that a mask marks."""
    names = "columns", "levels", "centres", "spreads", "knots", "ranks"
    return replace(encoding, **{name: getattr(encoding, name)[chosen] for name in names})
