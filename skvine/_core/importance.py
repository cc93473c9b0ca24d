"""Adaptive importance sampling, for many scenarios at once.

Each scenario has a weight that is a function of a few standard normal coordinates. A normal
proposal is moved to where that weight lies, by the cross-entropy method. Quasi-random points from
it then give the mean weight, or are resampled.

References
----------
Rubinstein and Kroese (2004). The Cross-Entropy Method. Springer.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from .._utils.chunks import in_chunks
from .._utils.typing import Array
from .unit_cube import random_scores

# From scenarios and their points, as (scenario, point, coordinate), to (scenario, point).
LogWeight = Callable[[Array, Array], Array]

# A proposal stops moving once this share of its points is effective, or after so many rounds.
_GOOD_SHARE, _MOST_ROUNDS = 0.4, 8
# Weights are flattened until this share is effective, so that no move rests on a few points.
_LEAST_SHARE = 0.15
# The proposal's coordinates are sinh(a z) / a for normal z: tails that keep every weight bounded.
_STRETCH = 0.25
# The spread among so many blocks of the points gives a mean's standard error.
_BLOCKS = 8
# Resampling wants so many effective points for each draw, and so many more.
_SPARE, _LEAST_EFFECTIVE = 4, 20
# It tries at most this many times that number, for so many draws at a time.
_MOST_EFFORT, _MOST_DRAWS = 32, 8192
# A proposal that started from a smaller effective share has moved far, and may have missed a mode.
_FAR_SHARE = 0.01


class Proposal:
    """A distribution of `size` coordinates for each of some `scenarios`, fitted to their weights.

    Each round of the fit takes about `effort` points for each coordinate.
    """

    def __init__(
        self,
        log_weight: LogWeight,
        scenarios: Array,
        size: int,
        effort: int,
        rng: np.random.Generator,
    ) -> None:
        self.log_weight, self.scenarios, self.size = log_weight, scenarios, size
        self.means = np.zeros((len(scenarios), size))
        self.factors = np.tile(np.eye(size), (len(scenarios), 1, 1))
        # The effective share of the last round's points, and the least share in any round.
        self.shares, self.least_shares = np.ones((2, len(scenarios)))
        n_points, active = _power_of_two(effort * (size + 1)), np.arange(len(scenarios))
        # All rounds are drawn at once, so that no scenario's points depend on the others.
        for scores in np.split(_sobol(n_points * _MOST_ROUNDS, size, rng), _MOST_ROUNDS):
            points, logs = self.weighted_points(active, scores)
            self.shares[active] = effective_size(logs) / n_points
            self.least_shares = np.minimum(self.least_shares, self.shares)
            self._move(active, points, _flattened(logs))
            if not len(active := active[self.shares[active] < _GOOD_SHARE]):
                break

    def weighted_points(self, places: Array, scores: Array) -> tuple[Array, Array]:
        """Points and their log weights, for the scenarios at some places.

        `scores` are standard normal, of shape (point, coordinate) or with the scenario before that.
        """
        factors, stretched = self.factors[places], np.sinh(_STRETCH * scores) / _STRETCH
        points = self.means[places, None] + stretched @ factors.transpose(0, 2, 1)
        logs = (0.5 * (scores**2 - points**2) + np.log(np.cosh(_STRETCH * scores))).sum(axis=2)
        logs += np.log(factors.diagonal(axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        return points, logs + self.log_weight(self.scenarios[places], points)

    def _move(self, places: Array, points: Array, weights: Array) -> None:
        """Match the weighted moments, as far as their effective number of points supports."""
        n_points = 1 / (weights * weights).sum(axis=1)[:, None, None]
        means = weights[:, None] @ points
        centred = points - means
        covariances = (centred * weights[:, :, None]).transpose(0, 2, 1) @ centred
        # Measured against the old proposal, there are many more correlations than variances to
        # estimate, so they are shrunk the more.
        factors, identity = self.factors[places], np.eye(self.size)
        inverses = np.linalg.inv(factors)
        change = inverses @ covariances @ inverses.transpose(0, 2, 1) - identity
        trust = n_points / (n_points + np.where(identity, 5, 5 + self.size**2))
        self.means[places] = means[:, 0]
        self.factors[places] = factors @ np.linalg.cholesky(identity + trust * change)


def integrate(
    log_weight: LogWeight,
    n_scenarios: int,
    size: int,
    seed: int,
    limits: tuple[int, int],
    tolerance: Callable[[Array], Array | float],
) -> tuple[Array, Array]:
    """The log of each scenario's mean weight, and the mean's relative standard error.

    The points are doubled within their `limits`, until the error is within the `tolerance` for that
    log mean. All scenarios have the same points, so a result does not depend on the others.
    """
    if not size:
        logs = log_weight(np.arange(n_scenarios), np.empty((n_scenarios, 1, 0)))
        return logs[:, 0], np.zeros(n_scenarios)
    least, most = (max(_power_of_two(n), _BLOCKS) for n in (min(limits), limits[1]))
    scores = np.empty((0, size))

    def piece(rows: slice) -> Array:
        nonlocal scores
        scenarios = np.arange(n_scenarios)[rows]
        effort = max(least // 16, 8)
        proposal = Proposal(log_weight, scenarios, size, effort, np.random.default_rng(seed))
        blocks, results = np.full((len(scenarios), _BLOCKS), -np.inf), np.empty((len(scenarios), 2))
        active, n_used = np.arange(len(scenarios)), 0
        while len(active) and n_used < most:
            first, n_used = n_used, max(2 * n_used, least)
            if len(scores) < n_used:
                scores = _sobol(n_used, size, np.random.default_rng(seed + 1))
            new = _block_sums(proposal, active, scores[first:n_used])
            blocks[active] = np.logaddexp(blocks[active], new)
            logs = logsumexp(blocks[active], axis=1) - np.log(n_used)
            errors = softmax(blocks[active], axis=1).std(axis=1, ddof=1) * np.sqrt(_BLOCKS)
            results[active] = np.column_stack([logs, errors])
            active = active[errors > tolerance(logs)]
        return results

    logs, errors = in_chunks(piece, n_scenarios, 200 * (size + 1) ** 2).T
    return logs, errors


def resample(
    log_weight: LogWeight, scenarios: Array, size: int, n_draws: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points in proportion to their weights, as (scenario, draw, coordinate).

    Also returned is the effective number of points from which each scenario's were picked. For one
    that lies far out it is the cautious figure that counts the noise of picking too, which is
    always under `n_draws`.
    """
    picked, effective = np.empty((len(scenarios), n_draws, size)), np.zeros(len(scenarios))
    if not size:
        return picked, effective + np.inf
    for rows in _slices(len(scenarios), 100 * (size + 1) ** 2):
        proposal = Proposal(log_weight, scenarios[rows], size, 8 if n_draws == 1 else 64, rng)
        for first in range(0, n_draws, _MOST_DRAWS):
            draws = picked[rows, first : first + _MOST_DRAWS]
            wanted = _SPARE * draws.shape[1] + _LEAST_EFFECTIVE
            # In steps of a square root of 2, so that many scenarios have one number of points.
            efforts = np.ceil(-2 * np.log2(proposal.shares.clip(1 / _MOST_EFFORT))) / 2
            for effort in np.unique(efforts):
                n_points, alike = int(wanted * 2**effort), np.flatnonzero(efforts == effort)
                for part in _slices(len(alike), n_points * size):
                    places = alike[part]
                    draws[places], logs = _pick(proposal, places, n_points, draws.shape[1], rng)
                    effective[rows][places] += effective_size(logs)
        effective[rows] /= 1 + (proposal.least_shares < _FAR_SHARE) * effective[rows] / n_draws
    return picked, effective


def effective_size(log_weights: Array) -> Array:
    """Kish's effective number of the points along the last axis."""
    return 1 / (softmax(log_weights, axis=-1) ** 2).sum(axis=-1)


def _pick(
    proposal: Proposal, places: Array, n_points: int, n_draws: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Systematic resampling: the points picked, and the log weights of all."""
    # A shift of its own makes each scenario's points independent of the others'.
    shifts = rng.random((len(places), 1, proposal.size))
    shares = (ndtr(_sobol(n_points, proposal.size, rng)) + shifts) % 1
    # Evenly spaced picks along a Sobol sequence would follow its pattern.
    shares = shares[:, rng.permutation(n_points)]
    points, logs = proposal.weighted_points(places, ndtri(shares.clip(1e-12)))
    marks = (rng.permutation(n_draws) + rng.random((len(places), 1))) / n_draws
    rows = np.arange(len(places))[:, None]
    return points[rows, choose(softmax(logs, axis=1), rows, marks)], logs


def choose(shares: Array, rows: Array, marks: Array) -> Array:
    """For each of the `rows` of `shares`, which add up to 1, the place that holds its mark."""
    ends = shares.cumsum(axis=1).clip(max=1) + 2 * np.arange(len(shares))[:, None]
    places = ends.ravel().searchsorted(marks.clip(1e-9, 1 - 1e-9) + 2 * rows)
    return places - rows * shares.shape[1]


def _block_sums(proposal: Proposal, places: Array, scores: Array) -> Array:
    """The log of the weights' sum in each block of the points, as (scenario, block)."""
    parts = _slices(len(places), scores.size)
    logs = (proposal.weighted_points(places[rows], scores)[1] for rows in parts)
    return np.vstack([logsumexp(part.reshape(len(part), _BLOCKS, -1), axis=2) for part in logs])


def _flattened(log_weights: Array) -> Array:
    """Weights that add up to 1, each row's raised to a power that leaves enough effective."""
    logs = log_weights.copy()
    least = max(_LEAST_SHARE * logs.shape[1], 5)
    for _ in range(40):
        if not (sharp := effective_size(logs) < least).any():
            break
        logs[sharp] *= 0.7
    return softmax(logs, axis=1)


def _slices(n_rows: int, width: int) -> list[slice]:
    """Slices of rows that each hold about a million numbers, or one row."""
    step = max(2**20 // width, 1)
    return [slice(first, first + step) for first in range(0, n_rows, step)]


def _sobol(n_points: int, size: int, rng: np.random.Generator) -> Array:
    return random_scores(n_points, size, rng, quasi=True).T


def _power_of_two(least: int) -> int:
    return 1 << (int(least) - 1).bit_length()
