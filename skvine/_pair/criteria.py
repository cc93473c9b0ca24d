"""Information criteria, as what a pair copula must pay in log-likelihood."""

from typing import get_args

import numpy as np

from .._utils.typing import Criterion

CRITERIA = get_args(Criterion)
# mBICV's prior probability that a pair in tree t is dependent is this to the power t.
# The criterion is Nagler, Bumann and Czado's (2019), with the value that Vogelaere (2020) uses.
_PSI = 0.9


def parameter_cost(criterion: str, n_rows: float) -> float:
    """The cost of one parameter."""
    if criterion in ("bic", "mbicv"):
        return 0.5 * np.log(max(n_rows, 2))
    return 1.0 if criterion == "aic" else 0.0


def dependence_cost(criterion: str, tree: int) -> float:
    """The cost of any dependence at all in a tree, counted from 1."""
    return np.log1p(-(_PSI**tree)) - tree * np.log(_PSI) if criterion == "mbicv" else 0.0
