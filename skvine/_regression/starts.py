"""Weigh two chains that start differently: from the target's ranks, or from a location.

Ranks follow any monotone curve, but blur a formula that least squares gets exactly. Where the two
are close, neither is right, and their average is steadier than a choice between them.

To second order, the best weight is (1 + lead / D) / 2, where the lead is in log-likelihood and D is
the divergence between the two models: half the variance of the rows' leads, times their number. A
true model leads by D, and so gets all the weight.
"""

import numpy as np

from .._utils.typing import Array

# A row's lead counts as at most this far from the mean, so that a few rows cannot even the weights
# out. Without the limit, the corpus's CRPS is 1.1% higher.
_FURTHEST = 2.0
# Added to D, for the chance in a lead among few rows. From 6 to 15, the corpus's CRPS is level.
_BY_CHANCE = 15.0
# On the sweep's tables of 30 rows, an allowance from 4 to 12 lowers the loss by 1%.
_HELD_OUT = 6.0
# The share of D that is a clear lead. The tests of trends hold with it.
_CLEAR = 0.25


def linear_weight(leads: Array, weights: Array) -> float:
    """The weight of the chain from least squares, by its rows' `leads` in penalised likelihood.

    Its errors are held out, where the other's are not, and among few rows that makes them larger.
    """
    return float(
        np.clip((1 + (leads @ weights + _HELD_OUT) / _divergence(leads, weights)) / 2, 0, 1)
    )


def ranks_weight(leads: Array, weights: Array) -> float:
    """The weight of the chain on the target's ranks, beside one on a chosen location's residual.

    Only a residual follows a trend, so the ranks get none until they have a clear lead.
    """
    return float(
        np.clip((leads @ weights / _divergence(leads, weights) - _CLEAR) / (1 - _CLEAR), 0, 1)
    )


def _divergence(leads: Array, weights: Array) -> float:
    deviations = (leads - np.average(leads, weights=weights)).clip(-_FURTHEST, _FURTHEST)
    return float(weights @ deviations**2 / 2 + _BY_CHANCE)
