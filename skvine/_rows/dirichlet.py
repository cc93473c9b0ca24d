"""How far to trust a table's own counts over a model's probabilities.

This is `level_effects` for counts: the model is a prior that is worth some rows, and their number
is averaged under the marginal likelihood, so that it moves smoothly with the data.
"""

import numpy as np
from scipy.special import gammaln

from .._utils.typing import Array

# From a prior that is worth less than a row to one that no table overrules.
_STRENGTHS = np.geomspace(0.5, 1e6, 22)
# A model that was fitted to the same counts seems to fit better than it does, so it is worth at
# most k rows an outcome. Where it is right, that costs at most 1 / (8k) nats a row. Without the
# limit, a table of 2,000 rows a cell has shares that are off by more than their standard errors.
_MOST_AN_OUTCOME = 20
# Leaving out counts that have no more than this share costs at most as many nats a row.
_NEGLIGIBLE = 0.01


def prior_strength(counts: Array, expected: Array, totals: Array) -> float:
    """The rows that the model is worth as a Dirichlet prior; infinite if counts hardly matter.

    `counts` are those of the outcomes seen, `expected` their probabilities under the model, and
    `totals` the sizes of the multinomial samples.
    """
    if not len(counts):
        return np.inf
    strengths, expected = _STRENGTHS[:, None], np.maximum(expected, 1e-200)
    logliks = (gammaln(counts + strengths * expected) - gammaln(strengths * expected)).sum(axis=1)
    logliks -= (gammaln(totals + strengths) - gammaln(strengths)).sum(axis=1)
    # The counts' share in the sample of a typical row. Its posterior mean predicts best.
    size, posterior = totals @ totals / totals.sum(), np.exp(logliks - logliks.max())
    share = posterior @ (size / (size + _STRENGTHS)) / posterior.sum()
    n_outcomes = counts @ (1 / expected) / totals.sum()  # those not seen included
    share = max(share, size / (size + _MOST_AN_OUTCOME * n_outcomes))
    return float(size / share - size) if share > _NEGLIGIBLE else np.inf
