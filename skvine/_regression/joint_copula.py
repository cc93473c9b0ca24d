"""Fit the copula of several targets, given each one's own regression."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from .._core.intervals import Intervals
from .._core.measures import correlation_matrix, mean_scores, mid_ranks, score_moments
from .._core.unit_cube import golden_shares
from .._pair.gaussians import batches, fit_gaussians
from .._rows import Sample
from .._utils.typing import Array
from .._vine.copula import VineCopula, vine_from_links
from .._vine.options import Options
from .joint_factors import with_factors

# A weak prior keeps the correlation of two flags that always agree away from 1.
_PRIOR_ROWS = 0.5
# So many points within the intervals give their ranks to about 0.001.
_POINTS = 4096


def fit_copula(
    transforms: Sequence[Intervals],
    sample: Sample,
    options: Options,
    names: Sequence[str],
    seed: int,
) -> VineCopula:
    """The vine of the training rows' probability transforms.

    A model fits its own rows too well, which draws their transforms towards the middle but hardly
    changes their order. So their ranks serve as well as transforms from other folds would.
    """
    rng = np.random.default_rng(seed)
    columns = [_ranked(intervals, sample.weights, rng) for intervals in transforms]

    def select(truncation: int | str | None) -> VineCopula:
        rules = replace(options, truncation=truncation)
        trees = rules.fit_trees(columns, sample.weights, rng, sample.pair_efficiency)
        return vine_from_links(trees, range(len(columns)), names)

    vine = select(options.truncation)
    if len(columns) < 3 or "gaussian" not in options.selector.families:
        return vine
    scores = list(map(mean_scores, columns))
    n_rows = sample.size * float(np.mean([sample.efficiency(x, x) for x in scores]))
    # A row counts for a correlation by the shares of the two scores that their intervals show.
    shown = [np.sum(sample.weights * score_moments(x)[1]) / sample.size for x in columns]
    n_rows = max(n_rows * float(np.mean(shown)) ** 2, 1)
    corr = _latent_correlations(columns, scores, sample.weights)
    return with_factors(vine, corr, n_rows, lambda n_trees: select(n_trees).structure)


def _latent_correlations(
    columns: Sequence[Intervals], scores: Sequence[Array], weights: Array
) -> Array:
    """The correlations of a Gaussian copula, which the mean `scores` of intervals understate."""
    corr = correlation_matrix(scores, weights)
    is_exact = [column.all_points for column in columns]
    pairs = [(a, b) for a, b in combinations(range(len(corr)), 2) if not is_exact[a] & is_exact[b]]
    for batch in batches([(is_exact[a], is_exact[b]) for a, b in pairs], len(weights)):
        rows, others = np.transpose([pairs[place] for place in batch])
        x, y = (Intervals.stack([columns[c] for c in side]) for side in (rows, others))
        known = weights * ~(x.missing | y.missing)
        corr[rows, others] = corr[others, rows] = fit_gaussians(x, y, known, _PRIOR_ROWS)[0]
    # Estimates that are made pair by pair need not agree with any one distribution.
    values, axes = np.linalg.eigh(corr)
    covariance = (axes * values.clip(0)) @ axes.T
    return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))


def _ranked(intervals: Intervals, weights: Array, rng: np.random.Generator) -> Intervals:
    """The intervals, moved so that random points in them are uniform."""
    # A row that stands for many needs many points, or its one draw would move all the others.
    counts = np.ceil(_POINTS * weights / weights.sum()).astype(int)
    rows = np.arange(len(counts)).repeat(counts)
    shares = (rng.random(len(counts))[rows] + golden_shares(np.arange(len(rows)))) % 1
    scores = intervals[rows].inner(shares)
    knots, first = np.unique(scores, return_index=True)
    ranks = mid_ranks(scores, (weights / counts)[rows])[first]
    moves = ndtri((ranks + 0.5) / (weights.sum() + 1)) - knots
    return Intervals(
        *(end + np.interp(end, knots, moves) for end in (intervals.lower, intervals.upper))
    )
