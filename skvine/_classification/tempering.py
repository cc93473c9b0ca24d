"""Tree weights: a soft truncation of the class densities, chosen for classification.

They are fitted as a multinomial logit on held-out log densities, along with random effects of the
cells and gaps that the densities miss. The scheme is our own.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from .._rows.cell_effects import Candidates, CellTable, Factor
from .._utils.typing import Array

# Differences of log density beyond about this many nats come from tails, and count for less.
SOFT_CAP = 8.0
# Where the classes separate, any weight would do. Tempering never sharpens a vine's evidence.
_MOST_SHARED = 3.0
# Each penalty is worth a few rows. They were set on the accuracy benchmark.
_SMOOTHNESS, _PULL_TO_HALF, _PULL_TO_PRIOR = 60.0, 2.0, 2.0
_MOST_FACTORS = 12


def tempered_terms(by_level: Array, shared: Array, cap: float = SOFT_CAP) -> Array:
    """The terms that get weights: the margins', each tree's, and last the shared model's.

    `by_level` holds log densities by (row, class, truncation level), and `shared` by (row, class).
    """
    logs = np.dstack([by_level, shared])
    capped = cap * np.arcsinh((logs - logs.max(axis=1, keepdims=True)) / cap)
    return np.dstack([np.diff(capped[:, :, :-1], axis=2, prepend=0), capped[:, :, -1]])


def bluntness(weights: Array, hidden: Array) -> Array:
    """The factor on each row's terms that undoes their sharpening, as far as its gaps require.

    Weights that add up to more than 1 sharpen the boundary between whole rows. Averaged over gaps
    that hide the squared distance v, the logit grows by 1 + v/4 and has the variance v + v²/4, and
    the probit approximation to the logistic function gives the rest.
    """
    total = max(weights[0] + weights[-1], 1.0)
    growth = 1 + hidden / 4
    factors = growth / np.sqrt(1 + np.pi / 8 * total**2 * hidden * growth)
    return factors.clip(1 / total, 1)[:, None, None]


def fit_tempering(
    terms: Array, hidden: Array, labels: Array, prior: Array, candidates: Candidates
) -> tuple[Array, Array, tuple[CellTable, ...]]:
    """The weights of the terms, corrections to the log `prior`, and the effects of least loss."""
    weights, truth = candidates.sample.weights, np.eye(len(prior))[labels]
    factors: list[Factor] = []
    variances: list[float] = []
    if hidden.any():
        terms = terms * bluntness(_fit(terms, truth, weights, prior, [], [])[0], hidden)
    while True:
        scales, shifts, effects, proba = _fit(terms, truth, weights, prior, factors, variances)
        if len(factors) == _MOST_FACTORS or not len(labels):
            break
        information = proba * (1 - proba)
        if not (found := candidates.best(truth - proba, information)):
            break
        factors.append(found[0])
        variances.append(found[1])
    return scales, shifts, tuple(map(Factor.table, factors, effects))


def least_loss(terms: Array, labels: Array, weights: Array, prior: Array) -> float:
    """The log loss, summed over the rows, that weights on these terms can reach."""
    proba = _fit(terms, np.eye(len(prior))[labels], weights, prior, [], [])[3]
    return float(-weights @ np.log(proba[np.arange(len(labels)), labels] + 1e-300))


def _fit(
    terms: Array,
    truth: Array,
    weights: Array,
    prior: Array,
    factors: Sequence[Factor],
    variances: Sequence[float],
) -> tuple[Array, Array, list[Array], Array]:
    """The non-negative weights, the shifts, each factor's effects, and the probabilities.

    Light penalties keep neighbouring weights close, and keep everything finite where the classes
    separate.
    """
    _, n_classes, n_terms = terms.shape
    steps = np.diff(np.eye(n_terms)[:-1], axis=0)
    pulls = np.append(np.full(n_terms - 1, 1 / (n_terms - 1)), 1.0)
    bend = _SMOOTHNESS * steps.T @ steps + _PULL_TO_HALF * np.diag(pulls)
    # The search sees each effect in units of about its standard error, relative to a shift's.
    units = [np.sqrt(weights.sum() / (1 + own.sums(weights[:, None]))) for own in factors]
    ends = np.cumsum([n_terms, n_classes, *(len(own.cells) * n_classes for own in factors)])

    def unpack(point: Array) -> tuple[Array, Array, list[Array], Array]:
        scales, shifts, *parts = np.split(point, ends[:-1])
        effects = [
            unit * part.reshape(-1, n_classes) for unit, part in zip(units, parts, strict=True)
        ]
        scores = terms @ scales + shifts + np.log(prior) + sum(map(Factor.spread, factors, effects))
        return scales, shifts, effects, log_softmax(scores, axis=1)

    def loss(point: Array) -> tuple[float, Array]:
        scales, shifts, effects, log_proba = unpack(point)
        excess = (np.exp(log_proba) - truth) * weights[:, None]
        pull = np.append(bend @ (scales - 0.5), _PULL_TO_PRIOR * shifts)
        value = 0.5 * pull @ np.append(scales - 0.5, shifts) - weights @ (truth * log_proba).sum(1)
        slopes = [pull + np.append(np.tensordot(excess, terms, 2), excess.sum(axis=0))]
        for factor, own, variance, unit in zip(factors, effects, variances, units, strict=True):
            value += 0.5 * (own**2).sum() / variance
            slopes.append((unit * (factor.sums(excess) + own / variance)).ravel())
        return value, np.concatenate(slopes)

    start = np.append(np.full(n_terms, 0.25), np.zeros(ends[-1] - n_terms))
    bounds = [(0.0, 1.0)] * (n_terms - 1) + [(0.0, _MOST_SHARED)]
    bounds += [(-np.inf, np.inf)] * (ends[-1] - n_terms)
    result = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11)
    scales, shifts, effects, log_proba = unpack(result.x)
    return scales, shifts, effects, np.exp(log_proba)
