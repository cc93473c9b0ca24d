"""Soft clusters of the rows, one for each component of a mixture of vines.

They come from a Gaussian mixture that grows by splitting, so each size starts from the last.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._margins import Margin
from .._rows import Sample
from .._utils.chunks import in_chunks
from .._utils.typing import Array

_SIZES = (1, 2, 3, 5, 8, 12, 18)
_MOST_ROWS = 10_000
# One of this many folds is held out to choose among the sizes.
N_FOLDS = 4
# Vines need fewer components than normals do, so the least size with this share of the gain serves.
_SHARE_OF_GAIN = 0.95
# Smaller memberships are dropped, so that a component is fitted to a fraction of the rows.
_LEAST_MEMBERSHIP = 0.02
# Rough clusters serve: EM stops when a round gains less than this for each row.
_TOLERANCE, _LEAST_ROUNDS, _MOST_ROUNDS = 1e-3, 8, 100
_LEAST_VARIANCE = 1e-4


class _Normals(NamedTuple):
    """A Gaussian mixture. Points have the shape (column, row)."""

    shares: Array
    means: Array
    covariances: Array

    @classmethod
    def of(cls, points: Array, weights: Array) -> _Normals:
        """The M-step, from each row's weight in each component."""
        totals = weights.sum(axis=1) + 1e-9
        means = weights @ points.T / totals[:, None]
        moments = (weights[:, None] * points).reshape(-1, points.shape[1]) @ points.T
        scatters = moments.reshape(len(totals), len(points), -1)
        scatters -= totals[:, None, None] * means[:, :, None] * means[:, None]
        # One row's worth of the pooled covariance steadies a small cluster.
        covariances = (scatters + scatters.sum(axis=0) / totals.sum()) / (totals + 1)[:, None, None]
        return cls(
            totals / totals.sum(), means, covariances + _LEAST_VARIANCE * np.eye(len(points))
        )

    def posterior(self, points: Array) -> tuple[Array, Array]:
        """The E-step: each component's share of each row, and the rows' log densities."""
        roots = np.linalg.inv(np.linalg.cholesky(self.covariances))
        white = (roots.reshape(-1, len(points)) @ points).reshape(len(roots), *points.shape)
        white -= roots @ self.means[:, :, None]
        offsets = np.log(self.shares) + np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        logs = offsets[:, None] - 0.5 * np.einsum("kcr,kcr->kr", white, white)
        most = logs.max(axis=0)
        shares = np.exp(np.maximum(logs - most, -300))
        total = shares.sum(axis=0)
        return shares / total, most + np.log(total)

    def split(self, points: Array, weights: Array, count: int) -> _Normals:
        """Cut in two, across its longest axis, each of the `count` components that spread most."""
        variances, axes = np.linalg.eigh(self.covariances)
        own = self.posterior(points)[0] * weights
        chosen = np.argsort(-self.shares * np.sqrt(variances[:, -1]), kind="stable")[:count]
        directions = axes[chosen, :, -1]
        above = directions @ points > (directions * self.means[chosen]).sum(axis=1, keepdims=True)
        halves = own[chosen] * above
        own[chosen] -= halves
        return self.of(points, np.vstack([own, halves]))

    def improved(self, points: Array, weights: Array) -> _Normals:
        """Run EM."""
        normals, reached = self, -np.inf
        for done in range(_MOST_ROUNDS):
            shares, logs = normals.posterior(points)
            normals, score = self.of(points, shares * weights), logs @ weights / weights.sum()
            if score < reached + _TOLERANCE and done >= _LEAST_ROUNDS:
                break
            reached = score
        return normals


def memberships(
    margins: Sequence[Margin], matrix: Array, sample: Sample, size: int, least: float
) -> Array:
    """Each row's share in the clusters of a Gaussian mixture, as (cluster, row).

    A cluster of under `least` rows is merged into the others.
    """
    points = _standardised(margins, matrix)
    *_, normals = _grow(points, sample, [k for k in _SIZES if k < size] + [size])
    shares = in_chunks(
        lambda rows: normals.posterior(points[rows].T)[0].T, len(points), normals.means.size
    ).T
    totals = shares @ sample.weights
    shares = shares[totals >= min(least, totals.max())]
    shares *= shares >= _LEAST_MEMBERSHIP * shares.max(axis=0)
    return shares / shares.sum(axis=0)


def count_clusters(
    margins: Sequence[Margin], matrix: Array, sample: Sample, least: float, seed: int
) -> int:
    """How many clusters, of `least` rows or more, best predict held-out rows."""
    rows, folds, pieces = sample.deal(N_FOLDS, seed)
    held = folds == 0
    sizes = [k for k in _SIZES if k * least <= pieces.take(~held).size]
    if len(sizes) < 2 or not held.any():
        return 1
    points = _standardised(margins, _jittered(margins, matrix[rows], seed))
    tested, weights = _thinned(points[held], pieces.take(held))
    logs: list[Array] = []
    for normals in _grow(points[~held], pieces.take(~held), sizes):
        logs.append(normals.posterior(tested)[1])
        gains = held_out_gains(logs, weights)
        if len(gains) > gains.argmax() + 2:
            break
    return sizes[np.argmax(gains >= _SHARE_OF_GAIN * gains.max())]


def held_out_gains(logs: Sequence[Array], weights: Array) -> Array:
    """What each model's log densities gain on the first's. One far-out row must not decide."""
    scores = np.maximum(logs, np.quantile(logs[0], 0.01) - 10) @ weights
    return scores - scores[0]


def _grow(points: Array, sample: Sample, sizes: Sequence[int]) -> Iterator[_Normals]:
    """A mixture of each of the rising `sizes`."""
    points, weights = _thinned(points, sample)
    normals = _Normals.of(points, weights[None])
    for size in sizes:
        while (count := min(size - len(normals.shares), len(normals.shares))) > 0:
            normals = normals.split(points, weights, count).improved(points, weights)
        yield normals


def _thinned(points: Array, sample: Sample) -> tuple[Array, Array]:
    """No more points than clusters need, as (column, row), and their weights."""
    if len(points) <= _MOST_ROWS:
        return points.T.copy(), sample.weights
    rows = sample.evenly(_MOST_ROWS)
    return points[rows].T.copy(), np.ones(len(rows))


def _jittered(margins: Sequence[Margin], matrix: Array, seed: int) -> Array:
    """Atoms spread out, or a component would gain without bound by sitting on one."""
    matrix, rng = matrix.copy(), np.random.default_rng(seed)
    for margin, x in zip(margins, matrix.T, strict=True):
        if len(margin.atoms) and margin.n_params:
            low, high = margin.quantile(np.array([-2.0, 2.0]))
            step = np.median(np.diff(margin.atoms)) if margin.is_discrete else (high - low) / 4
            x += margin.encode(x).wide * step * rng.normal(size=len(x)) / 3
    return matrix


def _standardised(margins: Sequence[Margin], matrix: Array) -> Array:
    """Standardised values, which keep linear relations, with far tails drawn in."""
    points = np.zeros(matrix.shape)
    for column, (margin, x) in enumerate(zip(margins, matrix.T, strict=True)):
        low, centre, high = margin.quantile(np.array([-2.0, 0.0, 2.0]))
        if high > low:
            points[:, column] = np.nan_to_num(4 * np.arcsinh((x - centre) / (high - low)))
    return points
