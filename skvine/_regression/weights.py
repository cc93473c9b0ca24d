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
# The plain chain is scored on held-out rows, and the best of the others was picked on these rows.
# From 2 to 8, this allowance leaves the corpus's CRPS level, and the sweep's loss falls by 2%.
_PICKED = 6.0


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


def plain_weight(plain: FittedChain, chains: Sequence[FittedChain], data: Dataset) -> float:
    """The weight of the plain chain beside the best of the others. It fades as rows are added."""
    best = max(chains, key=lambda chain: chain.lead)
    pool = QuantilePool(plain.lead - best.lead, _divergence(plain.logliks - best.logliks, plain))
    fading = 1 - small_sample_factor(data.sample.size) ** 1.5
    return float(fading * stack(pool, charges(np.array([_PICKED, 0])), 2)[1])


def pair_weights(first: FittedChain, second: FittedChain) -> Array:
    """The weights of two chains, on the rows that the second was fitted to."""
    leads = second.logliks - first.logliks[second.rows]
    lead, divergence = leads @ second.weights, _divergence(leads, second)
    if first.chain.location is None:
        return stack(QuantilePool(lead, divergence), charges(np.array([_HELD_OUT, 0])), 2)
    costs = np.array([0, (1 + _CLEAR) / 2 * divergence])
    return stack(QuantilePool(lead, (1 - _CLEAR) / 2 * divergence), charges(costs), 2)


def _divergence(leads: Array, chain: FittedChain) -> float:
    """How far two chains lie apart, from the `leads` of one on each of the `chain`'s rows."""
    deviations = (leads - np.average(leads, weights=chain.weights)).clip(-_FURTHEST, _FURTHEST)
    return float(chain.weights @ deviations**2 / 2 + _BY_CHANCE)
