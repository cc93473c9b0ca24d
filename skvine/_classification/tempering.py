"""Tree weights: a soft truncation of the class densities, chosen for classification."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from .._utils.typing import Array

# Differences of log density beyond about this many nats come from tails, and count for less.
_SOFT_CAP = 8.0
# Where the classes separate, any weight would do. Tempering never sharpens a vine's evidence.
_MOST_SHARED = 3.0
_SMOOTHNESS, _PULL_TO_HALF, _PULL_TO_PRIOR = 10.0, 0.5, 0.5


def tempered_terms(by_level: Array, shared: Array) -> Array:
    """The terms that get weights: the margins', each tree's, and last the shared model's.

    `by_level` holds log densities by (row, class, truncation level), and `shared` by (row, class).
    """
    logs = np.dstack([by_level, shared])
    capped = _SOFT_CAP * np.arcsinh((logs - logs.max(axis=1, keepdims=True)) / _SOFT_CAP)
    return np.dstack([np.diff(capped[:, :, :-1], axis=2, prepend=0), capped[:, :, -1]])


def fit_weights(terms: Array, labels: Array, weights: Array, prior: Array) -> tuple[Array, Array]:
    """The non-negative weights of the terms, and corrections to the log `prior`, of least loss.

    Light penalties keep neighbouring weights close, and keep everything finite where the classes
    separate.
    """
    _, n_classes, n_terms = terms.shape
    truth = np.eye(n_classes)[labels] * weights[:, None]
    steps = np.diff(np.eye(n_terms)[:-1], axis=0)
    pulls = np.append(np.full(n_terms - 1, 1 / (n_terms - 1)), 1.0)
    bend = _SMOOTHNESS * steps.T @ steps + _PULL_TO_HALF * np.diag(pulls)

    def loss(point: Array) -> tuple[float, Array]:
        scales, shifts = np.split(point, [n_terms])
        log_proba = log_softmax(terms @ scales + shifts + np.log(prior), axis=1)
        excess = np.exp(log_proba) * weights[:, None] - truth
        pull = np.append(bend @ (scales - 0.5), _PULL_TO_PRIOR * shifts)
        value = 0.5 * pull @ np.append(scales - 0.5, shifts) - (truth * log_proba).sum()
        return value, pull + np.append(np.tensordot(excess, terms, 2), excess.sum(axis=0))

    start = np.append(np.full(n_terms, 0.25), np.zeros(n_classes))
    bounds = [(0.0, 1.0)] * (n_terms - 1) + [(0.0, _MOST_SHARED)] + [(-np.inf, np.inf)] * n_classes
    point = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return point[:n_terms], point[n_terms:]
