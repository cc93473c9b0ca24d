"""The weights of the terms: a soft truncation of the class densities, chosen for classification.

They are fitted as a multinomial logit on held-out scores. The scheme is our own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from .._model.density.mixture import Mixture
from .._utils.typing import Array
from .folds import HeldOut

# Differences of score beyond about this many nats come from tails, and count for less. That bounds
# what one far row can do to the weights; without it the corpus loses 0.6% and the benchmark 1%.
_SOFT_CAP = 8.0
# The weights' prior means. The linear term is a probability already, so it counts in full, while
# the vines repeat much of it. A mean of 1/2 for it loses 1.6% on the corpus.
_VINES, _LINEAR = 0.25, 1.0
# The priors' precisions, each worth a few rows: of the step from one tree's weight to the next, of
# the vines' weights together, of a shared term's and of an intercept. A third or three times of
# any of them moves the corpus by under 1%.
_SMOOTHNESS, _PULL_OF_VINES, _PULL_OF_SHARED, _PULL_OF_SHIFTS = 60.0, 2.0, 1.0, 2.0


class Weights(NamedTuple):
    """Of the margins and each tree, and of each shared term; the intercepts; and their log loss."""

    trees: Array
    shared: Array
    shifts: Array
    loss: float


def capped(scores: Array) -> Array:
    """Scores of shape (..., class, term), with each class's lag behind the best softly capped."""
    return _SOFT_CAP * np.arcsinh((scores - scores.max(axis=-2, keepdims=True)) / _SOFT_CAP)


def averaged(scores: Array) -> Array:
    """Log probabilities from scores of shape (row, draw, class).

    It is the probabilities that are averaged: the mean score would be too sure.
    """
    return np.logaddexp.reduce(log_softmax(scores, axis=2), axis=1) - np.log(scores.shape[1])


def vine_terms(mixtures: Sequence[Mixture], matrix: Array, n_trees: int, n_draws: int) -> Array:
    """What the margins and then each tree add to the log densities, as (row, class, term)."""
    levels = [own.unconfined.log_density_by_level(matrix, n_trees, n_draws) for own in mixtures]
    return np.diff(capped(np.stack(levels, axis=1)), axis=2, prepend=0)


def fit_weights(vines: Array, shared: Array, held: HeldOut) -> Weights:
    """The weights of least log loss, from the terms of the rows that are judged.

    `vines` has the shape (row, class, term), and `shared` (row, draw, class, term). No weight is
    negative, and none sharpens a vine's evidence.
    """
    labels, weights = held.labels[held.judged], held.sample.weights[held.judged]
    log_shares, truth = np.log(held.shares), held.truth[held.judged, None]
    sizes = vines.shape[2], shared.shape[3], len(log_shares)
    means, ends = np.repeat([_VINES, 0, 0], sizes), np.cumsum(sizes[:2])
    means[ends[0] : ends[1]][:1] = _LINEAR
    steps = np.diff(np.eye(len(means))[: sizes[0]], axis=0)
    pulls = np.repeat([_PULL_OF_VINES / sizes[0], _PULL_OF_SHARED, _PULL_OF_SHIFTS], sizes)
    precision = _SMOOTHNESS * steps.T @ steps + np.diag(pulls)

    def log_loss(point: Array) -> tuple[float, Array]:
        of_trees, of_shared, shifts = np.split(point, ends)
        scores = shared @ of_shared + (vines @ of_trees + shifts + log_shares)[:, None]
        log_proba = log_softmax(scores, axis=2)
        own = log_proba[np.arange(len(labels)), :, labels]
        total = np.logaddexp.reduce(own, axis=1)
        # A draw counts by its share in the probability of the row's class.
        counts = weights[:, None] * np.exp(own - total[:, None])
        excess = (np.exp(log_proba) - truth) * counts[:, :, None]
        by_row = excess.sum(axis=1)
        slopes = np.tensordot(by_row, vines, 2), np.tensordot(excess, shared, 3), by_row.sum(axis=0)
        return weights @ (np.log(own.shape[1]) - total), np.concatenate(slopes)

    def penalised(point: Array) -> tuple[float, Array]:
        (value, slopes), pull = log_loss(point), precision @ (point - means)
        return value + pull @ (point - means) / 2, slopes + pull

    bounds = np.repeat([(0, 1), (0, np.inf), (-np.inf, np.inf)], sizes, axis=0)
    best = minimize(penalised, means, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11).x
    of_trees, of_shared, shifts = np.split(best, ends)
    return Weights(of_trees, of_shared, shifts, log_loss(best)[0])
