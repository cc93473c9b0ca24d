"""Information criteria and priors, as what a pair copula must pay in log-likelihood."""

from typing import get_args

import numpy as np

from .._utils.typing import Array, Criterion

CRITERIA = get_args(Criterion)
# mBICV's prior probability that a pair in tree t is dependent is this to the power t.
# The criterion is Nagler, Bumann and Czado's (2019), with the value that Vogelaere (2020) uses.
_PSI = 0.9
# Under families="auto", the weight of log(1 - rho^2) as the log prior of a Gaussian pair. It acts
# like twice as many rows with no correlation, and keeps binary pairs from separating. Without it,
# densities of 30 rows lose 0.06 a column on the corpus, and the classifier's log loss rises 9%.
PRIOR = 3.0
# A regression's truncation already guards against chance, and `PRIOR` would add 0.5% to its CRPS.
REGRESSION_PRIOR = 0.5
# Other families pay this times the prior's weight, over the rows. With 25, twenty rows of two equal
# flags get a family that all but rules out a disagreement.
_NO_PRIOR = 33


def parameter_cost(criterion: str, n_rows: float) -> float:
    """The cost of one parameter."""
    if criterion in ("bic", "mbicv"):
        return 0.5 * np.log(max(n_rows, 2))
    return 1.0 if criterion == "aic" else 0.0


def dependence_cost(criterion: str, tree: int) -> float:
    """The cost of any dependence at all in a tree, counted from 1."""
    return np.log1p(-(_PSI**tree)) - tree * np.log(_PSI) if criterion == "mbicv" else 0.0


def small_sample_penalty(prior: float, n_rows: Array | float) -> Array:
    """What other families pay for having no prior, where the Gaussian gives up likelihood to it."""
    return _NO_PRIOR * prior / np.maximum(n_rows, 1)
