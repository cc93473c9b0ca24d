"""The weights of a regression's chains, by stacking their penalised log-likelihoods.

Ranks follow any monotone curve, but blur a formula that least squares gets exactly. Where the two
are close, neither is right, and their average is steadier than a choice between them.
"""

from collections.abc import Sequence

import numpy as np

from .._core.chance import chance_gain, small_sample_factor
from .._core.stacking import QuantilePool, charges, stack
from .._data.dataset import Dataset
from .._utils.typing import Array
from .chain import FittedChain

# A row's lead counts as at most this far from the mean, so that a few rows cannot even the weights
# out. Without the limit, the corpus's CRPS is 1.1% higher.
_FURTHEST = 2.0
# Added to a divergence, for the chance in a lead among few rows. From 6 to 15, the corpus's CRPS
# is level.
_BY_CHANCE = 15.0
# Least squares is scored on held-out errors, where the chain on ranks is not. On the sweep's tables
# of 30 rows, an allowance from 4 to 12 for that lowers the loss by 1%.
_HELD_OUT = 6.0
# Only a location follows a trend, so the ranks get no weight beside the user's until they lead by
# this share of the divergence.
_CLEAR = 0.25


def chain_weights(chains: Sequence[FittedChain], data: Dataset) -> Array:
    """The weights of one or two chains, and of the target's bare margin if that comes last."""
    fitted = [chain for chain in chains if not chain.is_bare]
    weights = pair_weights(*fitted) if len(fitted) > 1 else np.ones(1)
    if len(fitted) == len(chains):
        return weights
    # A search over features and families often finds a little in noise, and a tail-dependent pair
    # makes much of that on far rows. So all weight takes twice the lead that chance would give.
    chance = chance_gain(len(data.order)) * small_sample_factor(data.sample.size) ** 2
    lead = max(chain.lead for chain in fitted)
    of_margin, of_chains = stack(QuantilePool(lead, chance), charges(np.array([0, chance])), 2)
    return np.append(of_chains * weights, of_margin)


def pair_weights(first: FittedChain, second: FittedChain) -> Array:
    """The weights of two chains, on the rows that the second was fitted to."""
    leads, weights = second.logliks - first.logliks[second.rows], second.weights
    deviations = (leads - np.average(leads, weights=weights)).clip(-_FURTHEST, _FURTHEST)
    lead, divergence = leads @ weights, weights @ deviations**2 / 2 + _BY_CHANCE
    if first.chain.location is None:
        return stack(QuantilePool(lead, divergence), charges(np.array([_HELD_OUT, 0])), 2)
    costs = np.array([0, (1 + _CLEAR) / 2 * divergence])
    return stack(QuantilePool(lead, (1 - _CLEAR) / 2 * divergence), charges(costs), 2)
