"""Weigh two chains that start differently: from the target's ranks, or from a location.

Ranks follow any monotone curve, but blur a formula that least squares gets exactly. Where the two
are close, neither is right, and their average is steadier than a choice between them.
"""

import numpy as np

# The lead in log-likelihood a row at which one chain has all the weight, and the lead in all that
# is added for few rows. On the corpus, leads from 0.1 to 0.5 give the same CRPS to 0.5%.
_DECISIVE, _DECISIVE_IN_ALL = 0.3, 6.0
# On the sweep's tables of 30 rows, an allowance from 4 to 12 lowers the loss by 1%.
_HELD_OUT = 6.0
# The share of a decisive lead that is clear. The tests of trends hold with it.
_CLEAR = 0.25


def linear_weight(lead: float, n_rows: float) -> float:
    """The weight of the chain from least squares, by its `lead` in penalised log-likelihood.

    Its errors are held out, where the other's are not, and among few rows that makes them larger.
    """
    return float(np.clip((1 + _in_decisive_leads(lead + _HELD_OUT, n_rows)) / 2, 0, 1))


def ranks_weight(lead: float, n_rows: float) -> float:
    """The weight of the chain on the target's ranks, beside one on a chosen location's residual.

    Only a residual follows a trend, so the ranks get none until they have a clear `lead`.
    """
    return float(np.clip((_in_decisive_leads(lead, n_rows) - _CLEAR) / 2, 0, 1))


def _in_decisive_leads(lead: float, n_rows: float) -> float:
    return lead / (_DECISIVE * n_rows + _DECISIVE_IN_ALL)
