"""A common prior for the tails of one tree's pairs.

Few rows fall in a pair's corners, so alone it can seldom tell Student's copula from the Gaussian.
A tree can. The prior of 1 / nu, which is 0 for the Gaussian, is estimated from all the tree's pairs
by EM, and each takes its posterior mean. This use of empirical Bayes is our own.

References
----------
Laird (1978). Nonparametric maximum likelihood estimation of a mixing distribution. Journal of the
American Statistical Association 73, 805-811.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from .._core.intervals import SCORE_LIMIT, Intervals, clip_scores
from .._utils.typing import Array
from .families import FAMILIES
from .families.gaussian import residual_scale
from .families.student import cond_of_reduced, log_density_of_reduced, reduced
from .gaussians import GAUSSIAN, climb
from .parametric import Fit

STUDENT = FAMILIES["student"]
# The likelihood is smooth in 1 / nu. It is computed at the nodes, and interpolated on the grid.
_NODES = np.array([0, 1 / 12, 1 / 5, 1 / 2])
_GRID = np.linspace(0, 1 / 2, 51)
_INTERPOLATION = CubicSpline(_NODES, np.eye(len(_NODES)))(_GRID)
# For the nodes, a table with this step in normal scores is quicker than the family's splines.
_STEP = 0.004
# EM starts with half of the prior on the Gaussian, and the rest mostly on mild tails.
_START = np.append(1, np.exp(-5 * _GRID[1:]) / np.exp(-5 * _GRID[1:]).sum()) / 2
# Run to its end, EM would leave a few spikes.
_EM_ROUNDS = 20
# Estimated margins blur the scores most in the tails, which beside a small residual variance looks
# like Student's copula. In simulations this charge keeps Gaussian ranks Gaussian up to rho = 0.99.
_RANK_NOISE = 60.0

# The normal scores of a pair's two arguments, the rows' weights, and the Gaussian's correlation.
Scores = tuple[Array, Array, Array, float]


def tail_slopes(x: Array, y: Array, weights: Array, rho: Array) -> Array:
    """The log-likelihood's slope in 1 / nu at the Gaussian, for scores of shape (pair, row).

    Under the Gaussian its mean is 0, and its variance about the number of rows.
    """
    rho, scale = rho[:, None], residual_scale(rho)[:, None] ** 2
    xx, yy, xy = x * x, y * y, rho * x * y
    of_x, of_y = (xx - xy) / scale, (yy - xy) / scale
    distance = of_x + of_y
    terms = distance * (distance - 5) + xx * (3 - of_x) + yy * (3 - of_y) + 2
    return (terms * weights).sum(axis=1) / 4


def tail_weights(pairs: Sequence[Scores]) -> tuple[Array, float]:
    """Each pair's posterior mean of 1 / nu, and what the prior gains over Gaussians alone."""
    logliks = np.array([_profile(*pair) for pair in pairs])
    logliks = (logliks - logliks[:, :1]) @ _INTERPOLATION.T
    logliks[:, 1:] -= [[_RANK_NOISE * rho**2 / (1 - rho**2) / w.sum()] for *_, w, rho in pairs]
    best = logliks.max(axis=1, keepdims=True)
    likelihoods, prior = np.exp(logliks - best), _START
    for _ in range(_EM_ROUNDS):
        prior = prior * (likelihoods.T @ (1 / (likelihoods @ prior))) / len(pairs)
    evidence = likelihoods @ prior
    return likelihoods @ (prior * _GRID) / evidence, float(np.log(evidence).sum() + best.sum())


def fit_student(pair: Scores, nu: float, prior: float) -> tuple[Fit, tuple[Intervals, Intervals]]:
    """Student's copula with `nu` held, and each argument given the other.

    The correlation has the Gaussian's `prior`.
    """
    x, y, weights, start = pair
    s, t = reduced(x, nu), reduced(y, nu)

    def loglik(rho: Array, _: Array) -> Array:
        return (log_density_of_reduced(s, t, rho, nu) @ weights)[:, None]

    (rho,), (value,) = climb(loglik, np.arctanh([start]), np.zeros(1, int), prior)
    fit = Fit(STUDENT, 0, np.array([rho, nu]), 2, float(value - prior * np.log1p(-rho * rho)))
    first, second = clip_scores(cond_of_reduced(np.array([t, s]), np.array([s, t]), rho, nu))
    return fit, (Intervals(first, first), Intervals(second, second))


def _profile(x: Array, y: Array, weights: Array, rho: float) -> Array:
    """The log-likelihood at each of the nodes."""
    positions = (np.array([x, y]) + SCORE_LIMIT) / _STEP
    (values, rises), knots = _reduced_at_nodes(), positions.astype(np.intp)
    s, t = (values.take(knots, 1) + rises.take(knots, 1) * (positions - knots)).swapaxes(0, 1)
    students = log_density_of_reduced(s, t, np.asarray(rho), 1 / _NODES[1:, None])
    return np.append(GAUSSIAN.logpdf(x, y, (rho,)) @ weights, students @ weights)


@cache
def _reduced_at_nodes() -> tuple[Array, Array]:
    """The reduced t variables as (node, knot), and their rise to the next knot."""
    values = reduced(np.arange(-SCORE_LIMIT, SCORE_LIMIT + 3 * _STEP, _STEP), 1 / _NODES[1:])
    return values, np.diff(values)
