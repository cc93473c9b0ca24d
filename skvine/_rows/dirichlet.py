"""How far to trust a table's own counts over a model's probabilities."""

import numpy as np
from scipy.special import gammaln

from .._utils.typing import Array

_STRENGTHS = np.geomspace(0.5, 1e6, 43)
# The counts must be this much likelier, in log-likelihood, than under the model as it is.
_THRESHOLD = 1.0
# A model that was fitted to the same counts seems to fit better than it does. In a table this
# well filled, it is worth at most so many rows an outcome, which costs under 0.01 nats a row.
_MOST_AN_OUTCOME = 20


def prior_strength(counts: Array, expected: Array, totals: Array) -> float:
    """The rows that the model is worth as a Dirichlet prior; infinite if it fits as it is.

    `counts` are those of the outcomes seen, `expected` their probabilities under the model, and
    `totals` the sizes of the multinomial samples. The strength maximises the marginal likelihood.
    """
    strengths, expected = _STRENGTHS[:, None], np.maximum(expected, 1e-300)
    logliks = (gammaln(counts + strengths * expected) - gammaln(strengths * expected)).sum(axis=1)
    logliks -= (gammaln(totals + strengths) - gammaln(strengths)).sum(axis=1)
    better = logliks.max() > counts @ np.log(expected) + _THRESHOLD
    strength = float(_STRENGTHS[logliks.argmax()]) if better else np.inf
    if counts.mean() < _MOST_AN_OUTCOME:
        return strength
    return min(strength, _MOST_AN_OUTCOME * len(counts) / len(totals))
