"""The weights of a classifier's parts: a soft truncation of the class densities.

They are stacked as a multinomial logit on held-out scores. The scheme is our own.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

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
# The priors' precisions, each worth a few rows: of the step from one tree's weight to the next, of
# the vines' weights together, of a shared term's and of an intercept. A third or three times of
# any of them moves the corpus by under 1%.
_SMOOTHNESS, _PULL_OF_VINES, _PULL_OF_TERMS, _PULL_OF_INTERCEPTS = 60.0, 2.0, 1.0, 2.0


class Weights(NamedTuple):
    """Of the margins and each tree, and of each shared term, with an intercept for each class.

    The held-out rows get the `log_probabilities`, as (row, class), and the total log `loss`.
    """

    trees: Array
    terms: Array
    intercepts: Array
    log_probabilities: Array
    loss: float


def stack_parts(vines: Array, shared: SharedTerms, held: HeldOut) -> Weights:
    """The weights of least log loss. `vines` has the scored rows' scores, as (row, class, tree).

    No weight is negative, and none sharpens a vine's evidence.
    """
    labels, weights = held.labels[held.scored], held.sample.weights[held.scored]
    log_shares, truth = np.log(held.shares), held.truth[held.scored, None]
    terms = capped(shared.scores, SOFT_CAP)
    sizes = vines.shape[2], terms.shape[3], len(log_shares)
    ends = np.cumsum(sizes[:2])

    def pooled(point: Array) -> Array:
        of_trees, of_terms, intercepts = np.split(point, ends)
        return terms @ of_terms + (vines @ of_trees + intercepts + log_shares)[:, None]

    def log_loss(point: Array) -> tuple[float, Array]:
        log_proba = log_softmax(pooled(point), axis=2)
        of_label = log_proba[np.arange(len(labels)), :, labels]
        total = np.logaddexp.reduce(of_label, axis=1)
        # A draw counts by its share in the probability of the row's class.
        counts = weights[:, None] * np.exp(of_label - total[:, None])
        excess = (np.exp(log_proba) - truth) * counts[:, :, None]
        by_row = excess.sum(axis=1)
        slopes = np.tensordot(by_row, vines, 2), np.tensordot(excess, terms, 3), by_row.sum(axis=0)
        return weights @ (np.log(of_label.shape[1]) - total), np.concatenate(slopes)

    means = np.repeat([_VINES, 0, 0], sizes)
    means[ends[0] : ends[1]] = shared.are_log_odds / max(shared.are_log_odds.sum(), 1)
    steps = np.diff(np.eye(len(means))[: sizes[0]], axis=0)
    pulls = np.repeat([_PULL_OF_VINES / sizes[0], _PULL_OF_TERMS, _PULL_OF_INTERCEPTS], sizes)
    prior = normal(means, _SMOOTHNESS * steps.T @ steps + np.diag(pulls))
    bounds = np.repeat([(0, 1), (0, np.inf), (-np.inf, np.inf)], sizes, axis=0)
    best = stack(log_loss, prior, Box(means, bounds))
    of_trees, of_terms, intercepts = np.split(best, ends)
    held_out = mean_log_probabilities(pooled(best))
    return Weights(of_trees, of_terms, intercepts, held_out, log_loss(best)[0])
