"""The weights of a classifier's parts: a soft truncation of the class densities.

They are stacked as a multinomial logit on held-out scores. The scheme is our own.
"""

from typing import NamedTuple

import numpy as np

from .._core.stacking import Box, normal, stack
from .._data.class_folds import HeldOut
from .._model.classifier import capped, mean_log_probabilities
from .._utils.typing import Array
from .discriminant import SharedTerms

# Differences of score beyond about this many nats come from tails, and count for less. That bounds
# what one far row can do to the weights; without it the corpus loses 0.6% and the benchmark 1%.
SOFT_CAP = 8.0
# The prior mean of the vines' weights. A term of log odds is a probability already, so it counts in
# full, while the vines repeat much of it. A mean of 1/2 for it loses 1.6% on the corpus.
_VINES = 0.25
# The priors' precisions: of the step from one tree's weight to the next, of the vines' weights
# together, and of a shared term's. Three times any of them moves the corpus by about 1% at most.
_SMOOTHNESS, _PULL_OF_VINES, _PULL_OF_TERMS = 60.0, 30.0, 3.0
# The priors weaken as the held-out loss falls, down to this share of the loss without features.
_LEAST_LOSS = 0.03
# With so many rows the vines keep half of their weight. A few held-out rows do not show how badly
# a density of a few values fails in its tails.
_FEW_ROWS = 20


class Weights(NamedTuple):
    """Of the margins and each tree, and of each shared term.

    The scored rows of `held` get `log_probabilities`, as (row, class), and a total log `loss`.
    """

    trees: Array
    terms: Array
    held: HeldOut
    log_probabilities: Array
    loss: float


def stack_parts(vines: Array, shared: SharedTerms, held: HeldOut) -> Weights:
    """The weights of least log loss. `vines` has the scored rows' scores, as (row, class, tree).

    No weight is negative, and none sharpens a vine's evidence. It is the loss's logarithm that is
    weighed against the priors, so they hold where rows are noisy and give way where none is missed.
    """
    terms = capped(shared.scores, SOFT_CAP)
    n_vines, n_terms = sizes = vines.shape[2], terms.shape[3]
    plain_loss = held.log_loss(np.zeros(terms.shape[:3]))[0] + 1e-9

    def pooled(point: Array) -> Array:
        return terms @ point[n_vines:] + (vines @ point[:n_vines])[:, None]

    def relative_loss(point: Array) -> tuple[float, Array]:
        loss, excess = held.log_loss(pooled(point))
        slopes = np.tensordot(excess.sum(axis=1), vines, 2), np.tensordot(excess, terms, 3)
        share = loss / plain_loss + _LEAST_LOSS
        return plain_loss * np.log(share), np.concatenate(slopes) / share

    log_odds = shared.are_log_odds / max(shared.are_log_odds.sum(), 1)
    means = np.append(np.full(n_vines, _VINES), log_odds)
    steps = np.diff(np.eye(n_vines, n_vines + n_terms), axis=0)
    pulls = np.repeat([_PULL_OF_VINES / n_vines, _PULL_OF_TERMS], sizes)
    prior = normal(means, _SMOOTHNESS * steps.T @ steps + np.diag(pulls))
    best = stack(relative_loss, prior, Box(means, np.repeat([(0, 1), (0, np.inf)], sizes, axis=0)))
    best[:n_vines] /= 1 + _FEW_ROWS / held.sample.size
    held_out = mean_log_probabilities(pooled(best) + np.log(held.shares))
    return Weights(best[:n_vines], best[n_vines:], held, held_out, held.log_loss(pooled(best))[0])
