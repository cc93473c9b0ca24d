"""On a table of categories with a discrete target, each cell's observed frequencies of its values.

They are shrunk towards the chains by a Dirichlet prior, so the chains decide in a cell of few rows
and give way in one of many.
"""

from dataclasses import replace

import numpy as np

from .._data.dataset import Dataset
from .._model.regression.pool import Regression
from .._rows.dirichlet import prior_strength
from .effects import cell_candidates

# The table is kept only up to this many cells times values.
_MOST_ENTRIES = 100_000


def with_cell_shares(model: Regression, data: Dataset) -> Regression:
    """The model with the cells' frequencies, if they add to it and it reads only levels."""
    if not model.target.is_discrete or data.censored_share:
        return model
    first = model.chains[0]
    used = (
        list(model.drawn) if first.location else [c for c in first.columns if c < model.n_columns]
    )
    candidates, sample = cell_candidates(data, model.margins, used), data.sample
    if not used or set(used) - set(candidates.levels):
        return model
    factor, (values, codes) = candidates.factor(tuple(used)), np.unique(data.y, return_inverse=True)
    if not 0 < (size := len(factor.cells) * len(values)) <= _MOST_ENTRIES:
        return model
    scale, chain = model.conditional(candidates.matrix, candidates.missing)
    expected = chain.forward(scale.encode(data.y)).mass
    # Rows of one group repeat its cell, so they count as in the feature that groups fix most.
    weights = sample.weights * min(sample.efficiency(candidates.matrix[:, c], data.y) for c in used)
    places = factor.codes * len(values) + codes
    counts, sums = (np.bincount(places, weights * x, size)[:size] for x in (1, expected))
    table, seen = counts.reshape(-1, len(values)), counts > 0
    strength = prior_strength(counts[seen], sums[seen] / counts[seen], table.sum(axis=1))
    if np.isinf(strength):
        return model
    shares = factor.table(table / (table.sum(axis=1, keepdims=True) + strength))
    return replace(model, cell_shares=shares, cell_values=values)
