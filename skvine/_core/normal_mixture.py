"""A mixture of normal distributions on normal scores, conditioned row by row.

Every row may lack other columns. This is the one EM and the one conditional sampler: it models a
table's missing values, finds its clusters, and serves a vine as an importance proposal.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from .._stored import stored
from .._utils.chunks import in_chunks
from .._utils.typing import Array

# Components are doubled up to this number, for as long as BIC improves.
_MOST_COMPONENTS = 8
# Rounds of EM at each size. A rough fit serves, and every regression pays for it.
_ROUNDS = 10
# A fit has settled when so many rounds gain less than this for each row.
_TOLERANCE = 0.01
# Exact formulas would make a covariance singular.
_LEAST_VARIANCE = 1e-4
# Points that are no normal scores are clipped here, within what a stored mixture may hold.
FURTHEST = 20.0
_LOG_2PI = np.log(2 * np.pi)


class _Gaps(NamedTuple):
    """Rows that lack equally many values. Those that lack the same ones share a pattern."""

    rows: Array
    absent: Array  # (row, place): the columns
    patterns: Array  # (pattern, place): the distinct rows of `absent`
    kinds: Array  # (row,): each row's pattern


class _Conditional(NamedTuple):
    """The distributions of the missing values of some `gaps`."""

    gaps: _Gaps
    means: Array  # (component, row, place)
    covariances: Array  # (component, pattern, place, place)
    log_joint: Array  # (component, row): the share times the density of the known columns


@stored("normal_mixture")
@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Arrays of scores have shape (row, column), with NaN for a missing value."""

    shares: Array
    means: Array  # (component, column)
    covariances: Array  # (component, column, column)

    def __post_init__(self) -> None:
        if not (
            self.means.ndim == 2
            and self.shares.shape == self.means.shape[:1]
            and self.covariances.shape == (*self.means.shape, self.means.shape[1])
            and np.all(self.shares > 0)
            and abs(self.shares.sum() - 1) < 1e-6
            and np.all(np.abs(np.append(self.means, self.covariances)) < 1e3)
            and np.array_equal(self.covariances, self.covariances.mT)
            and np.all(np.linalg.eigvalsh(self.covariances) > 1e-12)
        ):
            raise ValueError("A normal mixture needs shares, means and covariances that agree.")

    @classmethod
    def fit(cls, scores: Array, weights: Array) -> NormalMixture:
        """Fit by EM, for values that are missing at random. `weights` count observations."""
        size, n_rows = scores.shape[1], weights.sum()
        cost = np.log(max(n_rows, 2)) / 2 * (size + 1) * (size + 2) / 2
        rounds = 2 * _ROUNDS if np.isnan(scores).any() else 1
        best, loglik = cls.standard(size).improved(scores, weights, rounds)
        while (n_parts := len(best.shares)) < _MOST_COMPONENTS and n_rows > 20 * n_parts * size:
            mixture, reached = best._split(n_parts).improved(scores, weights, _ROUNDS)
            if reached < loglik + cost * n_parts:
                break
            best, loglik = mixture, reached
        return best

    @classmethod
    def grow(cls, scores: Array, weights: Array, sizes: Iterable[int]) -> Iterator[NormalMixture]:
        """A mixture of each of the rising `sizes`, split from the last, for complete rows.

        Covariances are shrunk towards that of all the rows, so that clusters keep sharp relations.
        """
        size = scores.shape[1]
        pooled = np.cov(scores.T, aweights=weights, ddof=0) + _LEAST_VARIANCE * np.eye(size)
        mixture = cls.standard(size)._em_step(scores, weights, pooled)
        for size in sizes:
            while (n_more := size - len(mixture.shares)) > 0:
                mixture = mixture._split(n_more)._settled(scores, weights, pooled)
            yield mixture

    def draw(self, scores: Array, points: Array, spread: float = 1.0) -> tuple[Array, Array]:
        """Complete each row once for each point, as (row, point, column).

        `points` are normal scores of shape (point, 1 + column), or one such array for each row;
        the first picks the component. Standard deviations are multiplied by `spread`. The log
        densities of the draws, given the known columns, are returned too.
        """
        points = np.broadcast_to(points, (len(scores), *points.shape[-2:]))
        filled = np.repeat(scores[:, None], points.shape[1], axis=1)
        log_densities = np.zeros(points.shape[:2])
        for (rows, absent, _, kinds), means, covariances, log_joint in self._conditionals(scores):
            if not (n_absent := absent.shape[1]):
                continue
            log_shares = (log_joint - np.logaddexp.reduce(log_joint))[:, :, None]
            chosen = (np.exp(log_shares).cumsum(axis=0)[:-1] < ndtr(points[rows, :, 0])).sum(axis=0)
            roots = spread * np.linalg.cholesky(covariances)
            roots, inverses = roots[:, kinds], np.linalg.inv(roots)[:, kinds]
            options = means[:, :, None] + points[rows, :, 1 : n_absent + 1] @ roots.mT
            (values,) = np.take_along_axis(options, chosen[None, :, :, None], axis=0)
            filled[rows[:, None], :, absent] = values.mT
            distances = (((values - means[:, :, None]) @ inverses.mT) ** 2).sum(axis=3)
            volumes = np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2, keepdims=True)
            terms = log_shares - volumes - (distances + n_absent * _LOG_2PI) / 2
            log_densities[rows] = np.logaddexp.reduce(terms)
        return filled, log_densities

    def log_density(self, scores: Array) -> Array:
        """Of each row's known scores, but for a constant that depends on their number."""
        return np.logaddexp.reduce(self.log_joint(scores))

    def log_joint(self, scores: Array) -> Array:
        """The same for each component, times its share, as (component, row)."""
        result = np.empty((len(self.shares), len(scores)))
        for part in self._conditionals(scores):
            result[:, part.gaps.rows] = part.log_joint
        return result

    def draw_once(self, scores: Array, rng: np.random.Generator) -> Array:
        """The scores with a random draw for each that is missing."""

        def piece(rows: slice) -> Array:
            points = rng.standard_normal((len(scores[rows]), 1, 1 + scores.shape[1]))
            return self.draw(scores[rows], points)[0][:, 0]

        return in_chunks(piece, len(scores), self.covariances.size)

    def moves(self, scores: Array, drawn: Array, other: NormalMixture) -> Array:
        """How many standard deviations the `drawn` cells would move, had they come from `other`.

        Both must have one component.
        """
        moves, known = np.zeros(scores.shape), np.where(drawn, np.nan, scores)
        for own, new in zip(self._conditionals(known), other._conditionals(known), strict=True):
            rows, absent, _, kinds = own.gaps
            if absent.size:
                cells = rows[:, None], absent
                first, second = (np.linalg.cholesky(x.covariances[0])[kinds] for x in (own, new))
                points = np.linalg.solve(first, (scores[cells] - own.means[0])[..., None])
                moved = new.means[0] + (second @ points)[..., 0]
                moves[cells] = (moved - scores[cells]) / np.linalg.norm(first, axis=2)
        return moves

    @classmethod
    def standard(cls, size: int) -> NormalMixture:
        """One standard normal distribution, from which a fit starts."""
        return cls(np.ones(1), np.zeros((1, size)), np.eye(size)[None])

    @cached_property
    def _precisions(self) -> Array:
        return np.linalg.inv(self.covariances)

    def _conditionals(
        self, scores: Array, all_gaps: Sequence[_Gaps] | None = None
    ) -> Iterator[_Conditional]:
        """Condition through the precision matrix, of which each row needs only a block."""
        missing = np.isnan(scores)
        centred = scores - self.means[:, None]
        centred[:, missing] = 0
        pulls = centred @ self._precisions
        volumes = np.linalg.slogdet(self.covariances)[1][:, None]
        distances = np.einsum("krc,krc->kr", centred, pulls) + volumes
        log_shares = np.log(self.shares)[:, None]
        for gaps in all_gaps or _gaps_of(missing):
            rows, absent, patterns, kinds = gaps
            means, deviance = np.empty((len(self.shares), *absent.shape)), distances[:, rows]
            covariances = means[..., None]
            if absent.size:
                blocks = self._precisions[:, patterns[:, :, None], patterns[:, None]]
                covariances, pull = np.linalg.inv(blocks), pulls[:, rows[:, None], absent]
                moves = np.einsum("krab,krb->kra", covariances[:, kinds], pull)
                means = self.means[:, absent] - moves
                deviance -= np.einsum("kra,kra->kr", moves, pull)
                deviance += np.linalg.slogdet(blocks)[1][:, kinds]
            yield _Conditional(gaps, means, covariances, log_shares - deviance / 2)

    def improved(
        self, scores: Array, weights: Array, rounds: int, target: Array | None = None
    ) -> tuple[NormalMixture, float]:
        """The mixture after some rounds of EM, and its log-likelihood but for a constant."""
        mixture, all_gaps = self, _gaps_of(np.isnan(scores))
        for _ in range(rounds):
            mixture = mixture._em_step(scores, weights, target, all_gaps)
        return mixture, float(mixture.log_density(scores) @ weights)

    def _settled(self, scores: Array, weights: Array, target: Array) -> NormalMixture:
        mixture, reached = self, -np.inf
        for _ in range(_ROUNDS):
            mixture, loglik = mixture.improved(scores, weights, _ROUNDS, target)
            if loglik < reached + _TOLERANCE * weights.sum():
                break
            reached = loglik
        return mixture

    def _em_step(
        self,
        scores: Array,
        weights: Array,
        target: Array | None,
        all_gaps: Sequence[_Gaps] | None = None,
    ) -> NormalMixture:
        """Covariances are shrunk towards the `target`, which is by default independence."""
        n_parts, size = self.means.shape
        filled, members = np.repeat(scores[None], n_parts, axis=0), np.empty((n_parts, len(scores)))
        scatter, parts = np.zeros((n_parts, size, size)), np.arange(n_parts)[:, None]
        for gaps, means, covariances, log_joint in self._conditionals(scores, all_gaps):
            rows, absent, patterns, kinds = gaps
            odds = np.exp(log_joint - log_joint.max(axis=0))
            members[:, rows] = odds = odds * (weights[rows] / odds.sum(axis=0))
            if absent.size:
                filled[:, rows[:, None], absent] = means
                of_patterns = np.bincount((parts * len(patterns) + kinds).ravel(), odds.ravel())
                terms = of_patterns.reshape(n_parts, -1, 1, 1) * covariances
                places = parts * size**2 + (patterns[:, :, None] * size + patterns[:, None]).ravel()
                scatter += np.bincount(places.ravel(), terms.ravel(), scatter.size).reshape(
                    scatter.shape
                )
        totals = members.sum(axis=1) + 1e-6
        means = (members[:, None] @ filled)[:, 0] / totals[:, None]
        filled -= means[:, None]
        scatter += (filled.mT * members[:, None]) @ filled
        # Rows' worth of the target, so that few rows of many columns do not seem to fix a value.
        prior = 0.3 + size**2 / totals[:, None, None].clip(1) + 1e-6 * totals.sum()
        scatter += prior * (np.eye(size) if target is None else target)
        covariances = scatter / (totals[:, None, None] + prior)
        return NormalMixture(totals / totals.sum(), means, (covariances + covariances.mT) / 2)

    def _split(self, count: int) -> NormalMixture:
        """The `count` widest components each as two, along its longest axis. The moments stay."""
        variances, axes = np.linalg.eigh(self.covariances)
        spreads = np.sqrt(variances[:, -1])
        chosen = np.argsort(-self.shares * spreads, kind="stable").argsort() < count
        steps = 0.9 * (chosen * spreads)[:, None] * axes[:, :, -1]
        shares = self.shares / (1 + chosen)
        narrowed = self.covariances - steps[:, :, None] * steps[:, None]
        return NormalMixture(
            np.append(shares, shares[chosen]),
            np.vstack([self.means - steps, (self.means + steps)[chosen]]),
            np.vstack([narrowed, narrowed[chosen]]),
        )


def rows_by_pattern(missing: Array) -> Iterator[tuple[Array, Array]]:
    """The rows that lack each number of values, and the columns that they lack, as (row, place)."""
    counts = missing.sum(axis=1)
    for count in np.unique(counts):
        rows = np.flatnonzero(counts == count)
        yield rows, np.nonzero(missing[rows])[1].reshape(len(rows), count)


def _gaps_of(missing: Array) -> list[_Gaps]:
    """The rows by their number of missing values, and within that by pattern."""
    all_gaps = []
    for rows, absent in rows_by_pattern(missing):
        first, kinds = np.zeros(1, np.intp), np.zeros(len(rows), np.intp)
        if absent.size:
            keys = np.ascontiguousarray(absent).view(f"V{absent[0].nbytes}")[:, 0]
            _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
        all_gaps.append(_Gaps(rows, absent, absent[first], kinds))
    return all_gaps


@lru_cache(maxsize=64)
def fixed_points(n_points: int, size: int) -> Array:
    """Quasi-random normal scores, the same at every call, so that a row's result repeats.

    They are a Sobol sequence moved to the middles of its strata, with each coordinate scaled to
    unit variance. `n_points` must be a power of two.
    """
    strata = np.floor(qmc.Sobol(size, seed=0).random(n_points) * n_points)
    points = ndtri((strata + 0.5) / n_points)
    points[:, 1:] /= points[:, 1:].std(axis=0)
    points.setflags(write=False)
    return points
