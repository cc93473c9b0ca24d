"""Weigh two chains that start differently: from the target's ranks, or from a location.

Ranks follow any monotone curve, but blur a formula that least squares gets exactly. Where the two
are close, neither is right, and their average is steadier than a choice between them.
"""

import numpy as np

# The lead in log-likelihood a row at which one chain has all the weight, and the lead in all that
# is added for few rows. On the corpus, leads from 0.1 to 0.5 give the same CRPS to 0.5%.
_DECISIVE, _DECISIVE_IN_ALL = 0.3, 6.0


def second_weight(lead: float, n_rows: float, handicapped: bool = False) -> float:
    """The weight of the second chain, from its `lead` in penalised log-likelihood over the first.

    If `handicapped`, it gets none until it has a decisive lead.
    """
    decisive = _DECISIVE * n_rows + _DECISIVE_IN_ALL
    return float(np.clip(lead / decisive / 2 + (-0.125 if handicapped else 0.5), 0, 1))
